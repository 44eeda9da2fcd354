package io.libxac.transactions;

import io.libxac.CommitUnknownException;
import io.libxac.accessors.AccessContext;
import io.libxac.accessors.Failures;
import io.libxac.control.Health;
import io.libxac.engine.Committer;
import io.libxac.engine.Engine;
import io.libxac.files.DataFile;
import io.libxac.replication.Replicator;
import io.libxac.shim.BusErrors;
import io.libxac.windows.StoreWindows;
import io.libxac.windows.TransactionWindows;
import io.libxac.workspace.Changes;
import io.libxac.workspace.Snapshot;
import io.libxac.workspace.Workspace;
import org.jspecify.annotations.Nullable;

/** The memory and the slot that an outermost transaction needs. One after another reuses them. */
public final class TransactionContext extends AccessContext {
  final Engine engine;
  public final TransactionWindows windows;

  /** Made beforehand, for when there is no stack or heap left to make a better one. */
  final CommitUnknownException unknownOutcome = new CommitUnknownException(UpdateCommit.CUT_SHORT);

  /** Null unless the store is a node of a cluster. */
  final @Nullable ReplicatedTransactions replicated;

  /** Where the pool expects it back. */
  int keptPlace = ContextPool.NO_PLACE;

  private final ContextPool home;
  private final int policy;
  private final Health health;
  private final Runnable settleAppends;

  private Workspace.Kind kind = Workspace.Kind.QUERY;

  private @Nullable TransactionHandle reusedQuery;
  private boolean abandoned;
  private long age;
  private long grant;

  TransactionContext(Engine engine, StoreWindows storeWindows, ContextPool home) {
    super(engine);
    this.windows = new TransactionWindows(storeWindows, this);
    this.engine = engine;
    this.home = home;
    this.policy = engine.policy();
    this.health = engine.shared().health;

    this.settleAppends = appends::settleAll;
    Replicator replicator = engine.replicator();
    this.replicated = replicator == null ? null : new ReplicatedTransactions(replicator, this);
  }

  /**
   * A retry first waits for its turn. With a grant of priority it neither makes nor meets claims.
   */
  void begin(Workspace.Kind newKind, TransactionWindows.Start start, @Nullable Retries retry) {
    if (kind != newKind) {
      kind = newKind;
    }

    abandoned = false;
    grant = 0;
    windows.begin(
        kind, start, retry == null && policy == Snapshot.OPTIMISTIC && replicated == null);
    try {
      if (retry != null) {
        grant = retry.awaitTurn();
      }
      boolean claims = kind == Workspace.Kind.UPDATE && policy != Snapshot.OPTIMISTIC;
      age = retry != null ? retry.age() : claims ? engine.shared().priority.nextTicket() : 0;
      health.checkReadable();
      if (replicated != null) {
        replicated.beforeSnapshot(kind, start);
      }
      do {
        long deadline = 0;
        while (!workspace.begin(kind, grant != 0 ? Snapshot.OPTIMISTIC : policy, age)) {
          deadline = home.awaitSlot(deadline);
        }
      } while (replicated != null && !replicated.acceptSnapshot(kind));
    } catch (RuntimeException e) {
      throw translate(e);
    }
  }

  /** The transaction object, with its memory, that one thread's {@code Store.read} calls reuse. */
  TransactionHandle reusedQuery() {
    if (reusedQuery == null || !reusedQuery.turns.isMine()) {
      reusedQuery =
          new TransactionHandle(
              this, Workspace.Kind.QUERY, TransactionWindows.Start.CALLBACK, null);
    }
    return reusedQuery;
  }

  /** For when the caller may keep the transaction object, which must then stay ended. */
  void stopReusingQuery() {
    reusedQuery = null;
  }

  /** Dooms the transaction on purpose, so that running it again would be pointless. */
  void abandon() {
    abandoned = true;
    workspace.fail();
  }

  boolean isAbandoned() {
    return abandoned;
  }

  long age() {
    return age;
  }

  /** Needs {@link Lifetime#call}. */
  void commitUpdate(Committer.Progress progress) {
    if (replicated != null) {
      replicated.commit(grant, progress);
    } else {
      engine.committer().commit(workspace, settleAppends, grant, progress);
    }
  }

  /** Ends a query's accesses, and throws if what it read cannot be believed. */
  Changes finishReads() {
    Changes reads = workspace.finish();
    lifetime.checkAfterAccess();
    BusErrors.deliver();
    health.checkReadable();
    return reads;
  }

  /** If a failure is the JVM's error for a SIGBUS, returns an exception that names the cause. */
  @Nullable RuntimeException explainBusError(Throwable failure) {
    try {
      if (BusErrors.isOne(failure) && !lifetime.isEnded()) {
        engine.explainBusError();
      }
      return null;
    } catch (RuntimeException e) {
      RuntimeException lost = Failures.translate(e);
      lost.addSuppressed(failure);
      return lost;
    }
  }

  /** Releases all that the transaction holds. Says whether the context can be used again. */
  boolean end(long committedAt) {
    releasePriority();
    appends.clear();
    boolean reusable = workspace.end();
    windows.release(replicated == null ? committedAt : 0); // A window knows only the local clock.
    return reusable;
  }

  ThreadBinding binding() {
    return home.binding();
  }

  Identifiers identifiers() {
    return home.identifiers;
  }

  /** After {@link #end}: passes the context on to another transaction, or frees its memory. */
  void recycle(boolean reusable) {
    if (reusable) {
      home.put(this);
    } else {
      home.forget(this);
      workspace.freeMemory();
    }
  }

  /** As {@link #end}, from any state that a failure can leave. The context is not used again. */
  void discard() {
    releasePriority();
    workspace.discard();
    windows.discard();
    home.forget(this);
  }

  private void releasePriority() {
    if (grant != 0) {
      Retries.release(engine, grant);
    }
  }

  DataFile dataFile(FileHandle file) {
    return file.in(engine);
  }
}
