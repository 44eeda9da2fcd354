package io.libxac.replica.raft;

import io.libxac.CorruptStoreException;
import io.libxac.MappedFile;
import io.libxac.StoreFullException;
import io.libxac.XacException;
import io.libxac.replica.NodeStatus;
import io.libxac.replica.UnavailableException;
import io.libxac.replica.entries.Entry;
import io.libxac.replica.entries.EntryWriter;
import io.libxac.replica.entries.Verdict;
import io.libxac.replica.state.ClusterFiles;
import io.libxac.replica.state.Replica;
import io.libxac.replica.state.Timeline;
import io.libxac.replication.Effects;
import io.libxac.replication.Replicator;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.SecureRandom;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Turns what a node's store asks for into entries, and their verdicts into its answers. */
public final class ClusterReplicator implements Replicator {
  private static final long LOOK_NANOS = 100_000_000;
  private static final long READY_NANOS = 1_000_000;

  private final LeaderLink link;
  private final Supplier<NodeStatus> status;
  private final Barriers barriers;
  private final Timeline timeline;
  private final ClusterFiles files;
  private final Path folder;
  private final int guardFile;
  private final long timeoutNanos;
  private final Runnable closeNode;

  /** Ids are odd, so none is 0, and start at random, so no two runs of any nodes share one. */
  private final AtomicLong ids = new AtomicLong(new SecureRandom().nextLong() | 1);

  /** The newest commit that was acknowledged here before this node had applied it. */
  private final AtomicLong acknowledged = new AtomicLong();

  /** The grants of priority that no commit has used. */
  private final Set<Long> grants = ConcurrentHashMap.newKeySet();

  @SuppressWarnings("ThreadLocalUsage") // A thread chooses for each node.
  private final ThreadLocal<boolean[]> local = ThreadLocal.withInitial(() -> new boolean[1]);

  public ClusterReplicator(RaftNode raft, Replica replica, Runnable closeNode) {
    this.link = raft.link;
    this.status = raft::status;
    this.barriers = new Barriers(link);
    this.timeline = replica.timeline();
    this.files = replica.files();
    this.folder = replica.folder().path();
    this.guardFile = replica.stateFileNumber();
    this.timeoutNanos = raft.cluster.timeout().toNanos();
    this.closeNode = closeNode;
  }

  @Override
  public void catchUp() {
    catchUpWithin(timeoutNanos);
  }

  private void catchUpWithin(long nanos) {
    Deadline deadline = new Deadline(nanos);
    require(timeline.reaching(barriers.newestTimestamp(deadline)), deadline);
  }

  /**
   * A node that cannot append may have every commit all the same. So this also waits until it has
   * applied the barrier itself, and has no trouble.
   */
  public void awaitReady(long nanos) {
    Deadline deadline = new Deadline(nanos);
    catchUpWithin(nanos);
    long barrier = link.answeredIndex();
    while (true) {
      String trouble = status.get().health().trouble();
      if (trouble == null && link.appliedIndex() >= barrier) {
        return;
      }
      if (link.isStopped()) {
        throw link.stopped();
      }
      if (deadline.hasPassed()) {
        String why = trouble == null ? "it is catching up" : trouble;
        throw new UnavailableException(
            "node " + link.division.getId() + " was not ready in " + deadline + ": " + why, null);
      }
      deadline.sleep(READY_NANOS);
    }
  }

  private void require(CompletableFuture<?> progress, Deadline deadline) {
    if (!await(progress, deadline)) {
      throw link.isStopped()
          ? link.stopped()
          : new UnavailableException(
              "node "
                  + link.division.getId()
                  + " did not catch up with the cluster in "
                  + deadline
                  + "; nothing was committed",
              null);
    }
  }

  private boolean await(CompletableFuture<?> progress, Deadline deadline) {
    while (!progress.isDone() && !deadline.hasPassed() && !link.isStopped()) {
      deadline.await(progress, LOOK_NANOS);
    }
    return progress.isDone();
  }

  public <T extends @Nullable Object> T locally(Supplier<T> queries) {
    boolean[] flag = local.get();
    boolean before = flag[0];
    try {
      flag[0] = true;
      return queries.get();
    } finally {
      flag[0] = before;
    }
  }

  @Override
  public boolean readsLocally() {
    boolean locally = local.get()[0];
    if (locally && timeline.newest() < acknowledged.get()) {
      require(timeline.reaching(acknowledged.get()), new Deadline(timeoutNanos));
    }
    return locally;
  }

  @Override
  public boolean isWhole(long snapshot) {
    return timeline.isWhole(snapshot);
  }

  @Override
  public void awaitWhole() {
    require(timeline.becomingWhole(), new Deadline(timeoutNanos));
  }

  @Override
  public int guardFile() {
    return guardFile;
  }

  @Override
  public long timestampOf(long snapshot) {
    return timeline.timestampOf(snapshot);
  }

  @Override
  public long commit(long snapshot, Consumer<Effects> update, long grant) {
    EntryWriter entry =
        EntryWriter.commit(ids.addAndGet(2), timeline.newest(), timestampOf(snapshot), grant);
    update.accept(new Encoder(entry));
    long timestamp = change(entry.finish());
    if (grant != 0) {
      grants.remove(grant); // The leader ends a grant when it takes its commit.
    }
    return timestamp;
  }

  /**
   * Sends an entry that changes the store, and waits until this node has applied it too. If only
   * the wait fails, the commit stands all the same.
   */
  private long change(ByteBuffer entry) {
    Delivery delivery = new Delivery(link, entry, true, new Deadline(timeoutNanos));
    Verdict verdict = delivery.deliver();
    CompletableFuture<?> applied = timeline.reaching(verdict.timestamp());
    return switch (verdict.kind()) {
      case DONE -> {
        if (!await(applied, delivery.deadline())) {
          acknowledged.accumulateAndGet(verdict.timestamp(), Math::max);
        }
        yield verdict.timestamp();
      }
      case CONFLICT, EXPIRED -> {
        require(applied, delivery.deadline());
        yield CONFLICT;
      }
      case REFUSED -> throw new XacException(verdict.reason());
      case FULL -> throw new StoreFullException(verdict.reason());
      case CORRUPT -> throw new CorruptStoreException(verdict.reason());
    };
  }

  @Override
  public long acquirePriority(long limitNanos, long patienceNanos) {
    long grant = ids.addAndGet(2);
    Deadline patience = new Deadline(patienceNanos);
    Delivery delivery =
        new Delivery(
            link, EntryWriter.acquire(grant, limitNanos), false, new Deadline(timeoutNanos));
    long granted = 0;
    grants.add(grant);
    try {
      while (granted == 0 && !patience.hasPassed()) {
        Verdict verdict = delivery.deliverUnlessHeldUp();
        if (verdict != null) {
          require(timeline.reaching(verdict.timestamp()), delivery.deadline());
          granted = grant;
        }
      }
      return granted;
    } finally {
      if (granted == 0) {
        releasePriority(grant); // The leader may have granted it, and would hold the others up.
      }
    }
  }

  @Override
  @SuppressWarnings("FutureReturnValueIgnored") // If the entry is lost, the time limit runs out.
  public void releasePriority(long grant) {
    LeaderLink.Route route = grants.remove(grant) ? link.route() : null;
    if (route != null) {
      link.submit(route, EntryWriter.release(grant));
    }
  }

  @Override
  public MappedFile map(Path file, long minLength, Function<Path, MappedFile> open) {
    String name = nameOf(file);
    if (!readsLocally()) {
      catchUp();
    }
    MappedFile mapped;
    while ((mapped = files.handOut(name, open)) == null) {
      files.checkNew(name);
      long timestamp =
          change(EntryWriter.map(ids.addAndGet(2), timeline.newest(), name, minLength));
      require(timeline.reaching(timestamp), new Deadline(timeoutNanos));
    }
    return mapped;
  }

  public void drop(Path file) {
    String name = nameOf(file);
    long timestamp;
    do {
      timestamp = change(EntryWriter.drop(ids.addAndGet(2), timeline.newest(), name));
    } while (timestamp == CONFLICT);
  }

  /** A plain name, or a path that leads into the node's folder. */
  private String nameOf(Path file) {
    Path path = folder.resolve(file).normalize();
    String known = files.nameAt(path);
    if (known != null) {
      return known;
    }
    if (!isTheFolder(path.getParent()) && !isTheFolder(file.toAbsolutePath().getParent())) {
      throw new IllegalArgumentException(
          file + " is not directly in the node's folder, " + folder + "; map it by its name alone");
    }
    return Entry.checkName(String.valueOf(path.getFileName()));
  }

  private boolean isTheFolder(@Nullable Path other) {
    try {
      return other != null && Files.isSameFile(other, folder);
    } catch (IOException missing) {
      return false;
    }
  }

  @Override
  public boolean isMapped(int file) {
    return files.idOf(file) != 0;
  }

  @Override
  public void close() {
    closeNode.run();
  }

  /** Writes an update's effects with the cluster's ids for its files. */
  private final class Encoder implements Effects {
    private final EntryWriter entry;

    Encoder(EntryWriter entry) {
      this.entry = entry;
    }

    private long id(int file) {
      long id = files.idOf(file);
      if (id == 0) {
        throw new XacException("the update used a file that has been dropped");
      }
      return id;
    }

    @Override
    public void touched(int file, int page, long read, long written, ByteBuffer bytes, int index) {
      if (file != guardFile) {
        entry.touch(id(file), page, read, written, bytes, index);
      }
    }

    @Override
    public void added(int file, int page, long lines, ByteBuffer deltas, int index) {
      entry.add(id(file), page, lines, deltas, index);
    }

    @Override
    public void readWhole(int file) {
      entry.readWhole(id(file));
    }

    @Override
    public void grown(int file, long size) {
      entry.grow(id(file), size);
    }

    @Override
    public void appended(int file, long at, byte[] message) {
      entry.append(id(file), at, message);
    }
  }
}
