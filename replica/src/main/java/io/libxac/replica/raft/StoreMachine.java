package io.libxac.replica.raft;

import io.libxac.replica.entries.Bundle;
import io.libxac.replica.entries.Entry;
import io.libxac.replica.entries.Verdict;
import io.libxac.replica.state.Replica;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import org.apache.ratis.proto.RaftProtos.LogEntryProto;
import org.apache.ratis.protocol.ClientId;
import org.apache.ratis.protocol.Message;
import org.apache.ratis.protocol.RaftClientRequest;
import org.apache.ratis.protocol.RaftGroupId;
import org.apache.ratis.server.RaftServer;
import org.apache.ratis.server.protocol.TermIndex;
import org.apache.ratis.server.storage.RaftStorage;
import org.apache.ratis.statemachine.SnapshotInfo;
import org.apache.ratis.statemachine.StateMachineStorage;
import org.apache.ratis.statemachine.TransactionContext;
import org.apache.ratis.statemachine.impl.BaseStateMachine;
import org.apache.ratis.thirdparty.com.google.protobuf.ByteString;
import org.apache.ratis.thirdparty.com.google.protobuf.UnsafeByteOperations;
import org.apache.ratis.util.LifeCycle;
import org.jspecify.annotations.Nullable;

/**
 * What Ratis calls: to vet an entry before the log, to apply it, and to take or load a snapshot.
 */
final class StoreMachine extends BaseStateMachine {
  /** In the refusal of an entry that may be sent again. */
  static final String HELD_UP = "another update has priority";

  /** In the refusal of an entry whose sender has to stop. */
  static final String STRANGER = "the sender has another cluster's data";

  /** In a refusal that passes in a moment, unless the leader's folder has been emptied. */
  static final String NO_ORIGIN = "this node has commits, but the leader has none";

  final Followers followers;
  final SyncedIndex synced = new SyncedIndex();

  private final Replica replica;
  private final Snapshots snapshots;
  private final PriorityGate gate = new PriorityGate();
  private final AtomicInteger pauses = new AtomicInteger();
  private final long syncedAtStart;
  private volatile @Nullable Throwable failure;

  /** Whether Ratis has paused it for a snapshot that it has not loaded yet. */
  private volatile boolean paused;

  StoreMachine(Replica replica, Snapshots snapshots, Followers followers, long syncedAtStart) {
    this.syncedAtStart = syncedAtStart;
    this.followers = followers;
    this.replica = replica;
    this.snapshots = snapshots;
  }

  /** What stopped this node from applying entries, if anything has. */
  @Nullable Throwable failure() {
    return failure;
  }

  long origin() {
    return replica.timeline().origin();
  }

  long timestamp() {
    return replica.timeline().newest();
  }

  boolean isInstalling() {
    return failure == null && (paused || replica.isInstalling());
  }

  int pauses() {
    return pauses.get();
  }

  /** Ratis never resumes a machine that it paused for a snapshot which it then failed to move. */
  void failIfPausedSince(int pausesBefore, Throwable cause) {
    if (pauses() != pausesBefore) {
      notifyLogFailed(cause, null);
    }
  }

  void failAsStranger() {
    failure = replica.folder().ofAnotherCluster();
  }

  @Override
  public void initialize(RaftServer server, RaftGroupId group, RaftStorage storage)
      throws IOException {
    super.initialize(server, group, storage);
    synced.open(storage.getStorageDir().getRoot().toPath(), syncedAtStart);
    snapshots.init(storage);
    load();
  }

  @Override
  public CompletableFuture<Void> flush(long index) {
    return synced.beforeSync(index);
  }

  @Override
  public CompletableFuture<Void> truncate(long index) {
    try {
      return synced.beforeTruncation(index);
    } catch (UncheckedIOException e) {
      notifyLogFailed(e, null);
      throw e;
    }
  }

  @Override
  public void notifyLogFailed(Throwable cause, @Nullable LogEntryProto entry) {
    if (failure == null) {
      failure = new LogFailure(cause);
    }
  }

  /** Ratis could not write its log. */
  static final class LogFailure extends IOException {
    private static final long serialVersionUID = 1;

    LogFailure(Throwable cause) {
      super(RaftNode.rootOf(cause), cause);
    }
  }

  @Override
  public void pause() {
    snapshots.expectNew();
    paused = true;
    pauses.incrementAndGet();
    if (getLifeCycle().compareAndTransition(LifeCycle.State.RUNNING, LifeCycle.State.PAUSING)) {
      getLifeCycle().transition(LifeCycle.State.PAUSED);
    }
  }

  @Override
  public void reinitialize() throws IOException {
    load();
  }

  private void load() throws IOException {
    try {
      getLifeCycle().transition(LifeCycle.State.STARTING);
      SnapshotInfo snapshot = snapshots.load();
      if (snapshot != null) {
        setLastAppliedTermIndex(snapshot.getTermIndex());
      }
      getLifeCycle().transition(LifeCycle.State.RUNNING);
    } catch (Throwable e) {
      failure = e;
      throw e;
    } finally {
      paused = false;
      snapshots.finishLoading();
    }
  }

  @Override
  public StateMachineStorage getStateMachineStorage() {
    return snapshots;
  }

  /**
   * Every refusal is made here. For one made in {@link #preAppendTransaction}, Ratis would never
   * give back the request's place in its queue, and after 4,096 the leader would take no more.
   */
  @Override
  public TransactionContext startTransaction(RaftClientRequest request) throws IOException {
    TransactionContext context = super.startTransaction(request);
    long origin = origin();
    if (Sender.hasOtherOrigin(request.getClientId(), origin)) {
      return context.setException(new IOException(origin == 0 ? NO_ORIGIN : STRANGER));
    }
    try {
      Entry[] entries = read(request.getMessage().getContent());
      return gate.admits(entries, System.nanoTime())
          ? context.setStateMachineContext(entries)
          : context.setException(new IOException(HELD_UP));
    } catch (IllegalArgumentException malformed) {
      return context.setException(malformed);
    }
  }

  /** The leader calls this in the order of the log. */
  @Override
  public TransactionContext preAppendTransaction(TransactionContext context) {
    for (Entry entry : entriesOf(context)) {
      gate.noteAppended(entry);
    }
    return context;
  }

  /** An exception from here makes Ratis stop this node, which is better than skipping an entry. */
  @Override
  public CompletableFuture<Message> applyTransaction(TransactionContext context) {
    LogEntryProto logged = context.getLogEntry();
    RaftClientRequest request = context.getClientRequest(); // Only the leader has it.
    if (request != null) {
      followers.announce(request.getClientId(), logged.getIndex());
    }
    try {
      ClientId sender = ClientId.valueOf(logged.getStateMachineLogEntry().getClientId());
      if (Sender.hasOtherOrigin(sender, origin())) {
        throw replica.folder().ofAnotherCluster();
      }
      List<Verdict> verdicts = new ArrayList<>();
      for (Entry entry : entriesOf(context)) {
        verdicts.add(replica.apply(logged.getIndex(), entry));
      }
      updateLastAppliedTermIndex(TermIndex.valueOf(logged));
      snapshots.noteApplied(logged.getSerializedSize());
      return CompletableFuture.completedFuture(
          Message.valueOf(UnsafeByteOperations.unsafeWrap(Verdict.toBytes(verdicts))));
    } catch (IOException e) {
      failure = e;
      throw new UncheckedIOException(e);
    } catch (RuntimeException | Error e) {
      failure = e;
      throw e;
    }
  }

  private static Entry[] read(ByteString bytes) {
    return Bundle.read(bytes.asReadOnlyByteBuffer()).toArray(Entry[]::new);
  }

  /** The leader has parsed them already. */
  private static Entry[] entriesOf(TransactionContext context) {
    return context.getStateMachineContext() instanceof Entry[] known
        ? known
        : read(context.getLogEntry().getStateMachineLogEntry().getLogData());
  }

  @Override
  public long takeSnapshot() throws IOException {
    try {
      return snapshots.takeIfDue(getLastAppliedTermIndex());
    } catch (RuntimeException e) {
      failure = e;
      throw e;
    }
  }
}
