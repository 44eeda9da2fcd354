package io.libxac.engine;

import static io.libxac.concurrency.Layout.CLOCK;

import io.libxac.access.Changes;
import io.libxac.access.Snapshot;
import io.libxac.access.Workspace;
import io.libxac.concurrency.Control;
import io.libxac.concurrency.Latch;
import io.libxac.concurrency.Layout;
import io.libxac.concurrency.Priority;
import io.libxac.files.Failpoint;
import io.libxac.files.Failure;
import io.libxac.log.Log;
import io.libxac.log.RecordFormat;
import io.libxac.shim.SystemException;
import io.libxac.versions.Collapser;
import io.libxac.versions.CommitCheck;
import jdk.jfr.FlightRecorder;
import org.jspecify.annotations.Nullable;

/**
 * The commit protocol. Under the latch: validate, apply the commit-ordered operations, write the
 * log record, install the versions, and publish them all with one store to the clock. After it:
 * wait for the sync. Everything that can fail for lack of room comes before the first change.
 */
public final class Committer {
  /** In place of a timestamp: the transaction aborted. */
  public static final long CONFLICT = 0;

  /** In place of a timestamp: the latch was given up with nothing done. */
  private static final long NOT_YET = -1;

  /** A committer that so many others' priority has held up asks for its own. */
  private static final int MAX_HOLDUPS = 3;

  private static final long COMMIT_LEASE_NANOS = 100_000_000;

  private final Parts parts;
  private final Control control;
  private final Latch latch;
  private final Collapser collapser;
  private final @Nullable Log log;
  private final Priority priority;
  private final Space space;
  private final Housekeeper housekeeper;
  private final CommitCheck check;

  /** What the last collapse found, for whichever committer looks next. */
  private volatile int writablePages;

  Committer(Parts parts, Priority priority, Space space, Housekeeper housekeeper) {
    this.housekeeper = housekeeper;
    this.parts = parts;
    this.control = parts.control;
    this.latch = parts.tree.latch();
    this.collapser = parts.tree.collapser();
    this.log = parts.log;
    this.priority = priority;
    this.space = space;
    this.check = new CommitCheck(control, parts.tree.versions());
  }

  /**
   * Returns the commit's timestamp, or {@link #CONFLICT}.
   *
   * @param appends does the transaction's waiting appends, under the latch
   * @param grant the transaction's priority, or 0
   */
  public long commit(Workspace workspace, Runnable appends, long grant) {
    CommitEvent event = FlightRecorder.isInitialized() ? CommitEvent.started() : null;
    Changes changes = workspace.finish();
    changes.measure();
    Snapshot snapshot = workspace.snapshot();
    long timestamp;
    if (snapshot.isFailed()) {
      timestamp = CONFLICT;
    } else if (changes.maxPages() == 0) {
      timestamp = snapshot.timestamp();
    } else {
      timestamp = commitInTurn(snapshot, changes, appends, grant);
    }
    snapshot.release();
    if (grant != 0) {
      priority.release(grant);
    }
    if (timestamp == CONFLICT) {
      control.increment(Layout.ABORTS);
      return CONFLICT;
    }
    if (log != null && parts.mode == Mode.DURABLE) {
      log.awaitGroupSync(timestamp);
    } else if (log != null && changes.maxPages() > 0 && housekeeper.isFailing()) {
      log.awaitSynced(timestamp); // Nobody can be relied on to sync it later.
    }
    changes.acknowledged = timestamp;
    if (changes.maxPages() > 0) {
      if (event != null) {
        event.finish(timestamp, changes.maxPages());
      }
      int writable = writablePages;
      if (writable != 0) {
        writablePages = 0;
      }
      space.afterCommit(writable);
    }
    return timestamp;
  }

  /** If commits wait for their sync, so does this, for every commit so far. */
  public void awaitDurable() {
    if (log != null && parts.mode == Mode.DURABLE) {
      log.awaitSynced(control.get(CLOCK));
    }
  }

  private long commitInTurn(Snapshot snapshot, Changes changes, Runnable appends, long given) {
    long recordBytes = RecordFormat.maxCommitBytes(changes.maxPages(), changes.maxLines());
    long grant = given;
    boolean relieved = false;
    try {
      for (int holdups = 0; ; ) {
        try {
          space.beforeCommit(recordBytes);
          long timestamp = tryCommit(snapshot, changes, appends, grant, recordBytes);
          if (timestamp != NOT_YET) {
            return timestamp;
          }
        } catch (SystemException | Failure e) {
          if (relieved || changes.isRebased() || !isLackOfRoom(e)) {
            throw e;
          }
          relieved = true;
          space.relieve();
        }
        long other = priority.current();
        if (other != 0 && other != grant && ++holdups <= MAX_HOLDUPS) {
          priority.awaitEnd(other, Long.MAX_VALUE);
        } else if (other != 0 && other != grant) {
          grant = priority.acquire(priority.nextTicket(), COMMIT_LEASE_NANOS, Long.MAX_VALUE);
        }
      }
    } finally {
      if (grant != given) {
        priority.release(grant);
      }
    }
  }

  private static boolean isLackOfRoom(RuntimeException e) {
    return (e instanceof SystemException system && system.isOutOfSpace())
        || (e instanceof Failure failure && failure.kind() == Failure.Kind.FULL);
  }

  private long tryCommit(
      Snapshot snapshot, Changes changes, Runnable appends, long grant, long recordBytes) {
    long timestamp;
    latch.acquire();
    try {
      Failpoint.COMMIT_LATCHED.reach();
      parts.health.check();
      long other = priority.current();
      if ((other != 0 && other != grant) || (log != null && !log.hasRoom(recordBytes))) {
        return NOT_YET;
      }
      parts.tree.pool().reserve(changes.maxPages());
      long clock = control.get(CLOCK);
      if (snapshot.isFailed() || !changes.rebase(clock)) {
        return CONFLICT;
      }
      appends.run();
      changes.settle();
      changes.checkWith(check);
      Failpoint.COMMIT_VALIDATED.reach();
      if (log != null) {
        changes.mayHaveCommitted = true;
        log.append(changes::writeTo);
        Failpoint.COMMIT_LOGGED.reach();
      }
      timestamp = clock + 1;
      latch.startChange();
      changes.install(timestamp);
      Failpoint.COMMIT_INSTALLED.reach();
      boolean needsSync = parts.mode == Mode.DURABLE || (log != null && housekeeper.isFailing());
      changes.mayHaveCommitted = true;
      control.publish(CLOCK, timestamp);
      changes.acknowledged = needsSync ? 0 : timestamp;
      Failpoint.COMMIT_PUBLISHED.reach();
      snapshot.release();
      if (collapser.isDue()) {
        writablePages = collapser.collapse();
      }
      latch.finishChange();
    } finally {
      latch.release();
    }
    if (parts.mode != Mode.DURABLE) {
      control.signal(Layout.WATCH_SIGNAL);
    }
    return timestamp;
  }
}
