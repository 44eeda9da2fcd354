package io.libxac;

import io.libxac.assembly.OpenStore;
import io.libxac.control.ConflictCounts;
import io.libxac.control.SharedState;
import io.libxac.control.Slots;
import io.libxac.control.Tallies;
import io.libxac.engine.Engine;
import io.libxac.files.Pages;
import io.libxac.maintenance.StatsBean.Figure;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.Comparator;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Figures for a store as a whole, over all its processes. Counts start when the first of them opens
 * it. Immutable; gathered without a lock, so not all from one instant.
 */
public final class Stats {
  /**
   * A page on which transactions have aborted.
   *
   * @param page its offset divided by 4,096, or -1 for the file's size
   * @param conflicts a lower bound on those found by validation
   */
  public record ContendedPage(Path file, long page, long conflicts) {}

  /**
   * A transaction that has not ended.
   *
   * @param pid its process, as that process's own container numbers it
   * @param age may be too high: by 100 ms, or by as long as a sync of the log takes
   */
  public record LiveTransaction(long pid, boolean query, Duration age) {}

  /**
   * A failure of work that no caller was waiting for, such as a checkpoint. The work is tried
   * again.
   *
   * @param description the work, and the cause
   */
  public record BackgroundFailure(Instant time, String description) {}

  private static final int CONTENDED_PAGES = 10;

  private final Durability durability;
  private final ConflictPolicy policy;
  private final long lastCommitTimestamp;
  private final long commits;
  private final long aborts;
  private final long pageFaults;
  private final long reruns;
  private final Duration turnWait;
  private final Duration syncWait;
  private final Duration checkpointWait;
  private final int processes;
  private final long poolBytes;
  private final long logBytes;
  private final long backgroundFailures;
  private final @Nullable BackgroundFailure lastBackgroundFailure;
  private final List<ContendedPage> contendedPages;
  private final List<LiveTransaction> liveTransactions;

  Stats(OpenStore store) {
    Engine engine = store.engine;
    SharedState shared = engine.session.shared;
    Slots slots = shared.slots;
    engine.session.lifetime.cleanups().sweep();
    slots.reap();
    durability = store.durability();
    policy = shared.header.policy();
    long clock = shared.queryClock.now();
    lastCommitTimestamp = store.transactions.sequencer.timestampOf(clock);
    commits = clock - shared.header.firstTimestamp();
    aborts = shared.conflicts.aborts();
    pageFaults = shared.tallies.get(Tallies.Kind.PAGE_FAULTS);
    reruns = shared.tallies.get(Tallies.Kind.RERUNS);
    turnWait = Duration.ofNanos(shared.tallies.get(Tallies.Kind.TURN_WAIT_NANOS));
    syncWait = Duration.ofNanos(shared.tallies.get(Tallies.Kind.SYNC_WAIT_NANOS));
    checkpointWait = Duration.ofNanos(shared.tallies.get(Tallies.Kind.CHECKPOINT_WAIT_NANOS));
    processes = shared.processes.count();
    poolBytes = engine.session.versions.pool().sizeBytes();
    logBytes = engine.session.log.replayBytes();
    engine.session.lifetime.mishaps().record(shared.failures);
    backgroundFailures = shared.failures.count();
    lastBackgroundFailure =
        backgroundFailures == 0
            ? null
            : new BackgroundFailure(
                Instant.ofEpochMilli(shared.failures.lastMillis()), shared.failures.last());
    contendedPages =
        shared.conflicts.hottest(CONTENDED_PAGES).stream()
            .map(count -> contended(engine, count))
            .toList();
    long now = System.currentTimeMillis();
    liveTransactions =
        slots.live().stream()
            .sorted(Comparator.comparingLong(Slots.Live::startedMillis))
            .map(
                live ->
                    new LiveTransaction(
                        live.pid(),
                        live.query(),
                        Duration.ofMillis(Math.max(0, now - live.startedMillis()))))
            .toList();
  }

  private static ContendedPage contended(Engine engine, ConflictCounts.Count count) {
    int page = Pages.page(count.key());
    Path file = engine.session.files.get(Pages.file(count.key())).path();
    return new ContendedPage(file, page == Pages.SIZE_PAGE ? -1 : page, count.conflicts());
  }

  /** The attributes of the JMX bean. Dashboards rely on their names. */
  static List<Figure<Stats>> figures() {
    return List.of(
        new Figure<>("Commits", long.class, "Transactions that committed writes", Stats::commits),
        new Figure<>("Aborts", long.class, "Attempts that lost a conflict", Stats::aborts),
        new Figure<>("PageFaults", long.class, "Faults that windows took", Stats::pageFaults),
        new Figure<>("Reruns", long.class, "Updates that speculated and ran again", Stats::reruns),
        new Figure<>(
            "TurnWaitMillis",
            long.class,
            "Time spent waiting for turns and holds",
            s -> s.turnWait.toMillis()),
        new Figure<>(
            "SyncWaitMillis",
            long.class,
            "Time spent waiting for the log's sync",
            s -> s.syncWait.toMillis()),
        new Figure<>(
            "CheckpointWaitMillis",
            long.class,
            "Time that checkpoints cost committers",
            s -> s.checkpointWait.toMillis()),
        new Figure<>(
            "LastCommitTimestamp", long.class, "The newest commit", Stats::lastCommitTimestamp),
        new Figure<>("Processes", int.class, "Open Store objects", Stats::processes),
        new Figure<>("PoolBytes", long.class, "Space that page versions take", Stats::poolBytes),
        new Figure<>("LogBytes", long.class, "What recovery would replay", Stats::logBytes),
        new Figure<>(
            "LiveTransactions",
            int.class,
            "Transactions that have not ended",
            s -> s.liveTransactions.size()),
        new Figure<>(
            "OldestTransactionMillis",
            long.class,
            "The age of the oldest live transaction, or 0",
            s -> s.liveTransactions.isEmpty() ? 0 : s.liveTransactions.get(0).age.toMillis()),
        new Figure<>(
            "BackgroundFailures",
            long.class,
            "Failures of work in the background",
            Stats::backgroundFailures),
        new Figure<>(
            "LastBackgroundFailure",
            String.class,
            "The time and the cause of the last one, or nothing",
            s ->
                s.lastBackgroundFailure == null
                    ? ""
                    : s.lastBackgroundFailure.time + " " + s.lastBackgroundFailure.description),
        new Figure<>("Durability", String.class, "The durability level", s -> s.durability.name()),
        new Figure<>("Policy", String.class, "The conflict policy", s -> s.policy.name()),
        new Figure<>(
            "ContendedPages",
            String[].class,
            "The pages with the most conflicts",
            s -> s.contendedPages.stream().map(String::valueOf).toArray(String[]::new)));
  }

  /** The level that the store is running at. */
  public Durability durability() {
    return durability;
  }

  /** The policy that the store is running under. */
  public ConflictPolicy policy() {
    return policy;
  }

  /** The newest {@link Transaction#commitTimestamp} that a query sees. */
  public long lastCommitTimestamp() {
    return lastCommitTimestamp;
  }

  /** The transactions that committed writes. */
  public long commits() {
    return commits;
  }

  /** The attempts to commit that lost a conflict. */
  public long aborts() {
    return aborts;
  }

  /** The page faults that windows and shared structures have taken. Each costs microseconds. */
  public long pageFaults() {
    return pageFaults;
  }

  /**
   * The updates that ran again because they had not captured their reads, in a window or a shared
   * structure, and another commit wrote the file. They are not among the {@link #aborts}.
   */
  public long reruns() {
    return reruns;
  }

  /**
   * The time that threads have waited, added up, for a turn at a shared structure or at a file's
   * windows, and for files that an exclusive or a starving update held.
   */
  public Duration turnWait() {
    return turnWait;
  }

  /** The time that threads have waited, added up, for the log to be synced. */
  public Duration syncWait() {
    return syncWait;
  }

  /** The time that committers have spent, added up, making checkpoints or pausing for them. */
  public Duration checkpointWait() {
    return checkpointWait;
  }

  /** The open {@link Store} objects, this one included. */
  public int processes() {
    return processes;
  }

  /** The disk space, and at most as much memory, that page versions take. */
  public long poolBytes() {
    return poolBytes;
  }

  /** What recovery would replay if every process died now. */
  public long logBytes() {
    return logBytes;
  }

  /** How often work in the background has failed, in any process. */
  public long backgroundFailures() {
    return backgroundFailures;
  }

  /** The last of those failures, or null if there has been none. */
  public @Nullable BackgroundFailure lastBackgroundFailure() {
    return lastBackgroundFailure;
  }

  /** Up to ten pages, the most contended first. */
  public List<ContendedPage> contendedPages() {
    return contendedPages;
  }

  /** The oldest first: that one decides which versions must be kept. */
  public List<LiveTransaction> liveTransactions() {
    return liveTransactions;
  }

  @Override
  public String toString() {
    return "%s, %s: %d commits, %d aborts, %d processes, pool %d bytes, log %d bytes, %s, %s"
            .formatted(
                durability,
                policy,
                commits,
                aborts,
                processes,
                poolBytes,
                logBytes,
                contendedPages,
                liveTransactions)
        + (backgroundFailures == 0 ? "" : ", " + lastBackgroundFailure);
  }
}
