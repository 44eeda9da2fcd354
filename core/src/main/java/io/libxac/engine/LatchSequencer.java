package io.libxac.engine;

import io.libxac.control.Latch;
import io.libxac.control.Level;
import io.libxac.control.Priority;
import io.libxac.control.SharedState;
import io.libxac.files.Failpoint;
import io.libxac.files.Failure;
import io.libxac.log.Journal;
import io.libxac.log.RecordFormat;
import io.libxac.shim.BusErrors;
import io.libxac.shim.SystemException;
import io.libxac.versions.Collapser;
import io.libxac.versions.CommitCheck;
import io.libxac.versions.Pool;
import io.libxac.workspace.Changes;

/**
 * Orders the commits of one machine by making them take turns under the latch. Everything that can
 * fail for lack of room comes before the first change.
 */
final class LatchSequencer implements Sequencer {
  /**
   * Returned in place of a timestamp when the commit has to wait, either for another update's
   * priority to end or for room in the log.
   */
  private static final long NOT_YET = -1;

  /**
   * A committer that has been held up this many times by other updates' priority asks for priority
   * itself.
   */
  private static final int MAX_HOLDUPS = 3;

  private static final long LEASE_NANOS = 100_000_000;

  private final SharedState shared;
  private final Latch latch;
  private final Priority priority;
  private final Pool pool;
  private final Collapser collapser;
  private final Journal journal;
  private final CommitCheck check;
  private final CheckpointPolicy checkpoints;
  private final Level level;

  LatchSequencer(Session session, CheckpointPolicy checkpoints) {
    this.shared = session.shared;
    this.latch = shared.latch;
    this.priority = shared.priority;
    this.pool = session.versions.pool();
    this.collapser = session.collapser;
    this.journal = session.journal;
    this.check = new CommitCheck(shared, session.versions);
    this.checkpoints = checkpoints;
    this.level = session.level;
  }

  @Override
  public long order(Changes changes, Runnable appends, long givenGrant) {
    long recordBytes = RecordFormat.maxCommitBytes(changes.maxPages(), changes.maxLines());
    long grant = givenGrant;
    boolean hasFreedSpace = false;
    try {
      for (int holdups = 0; ; ) {
        try {
          checkpoints.beforeCommit(changes.maxPages(), recordBytes);
          long timestamp = tryUnderLatch(changes, appends, grant, recordBytes);
          if (timestamp != NOT_YET) {
            return timestamp;
          }
        } catch (SystemException | Failure e) {
          if (hasFreedSpace || changes.isRebased() || !isLackOfRoom(e)) {
            throw e;
          }
          hasFreedSpace = true;
          checkpoints.checkpointNow();
        }
        long other = priority.current();
        if (other != 0 && other != grant && ++holdups <= MAX_HOLDUPS) {
          priority.awaitEnd(other, Long.MAX_VALUE);
        } else if (other != 0 && other != grant) {
          grant = priority.acquire(priority.nextTicket(), LEASE_NANOS, Long.MAX_VALUE);
        }
      }
    } finally {
      if (grant != givenGrant) {
        priority.release(grant);
      }
    }
  }

  private static boolean isLackOfRoom(RuntimeException e) {
    return (e instanceof SystemException system && system.isOutOfSpace())
        || (e instanceof Failure failure && failure.kind() == Failure.Kind.FULL);
  }

  private long tryUnderLatch(Changes changes, Runnable appends, long grant, long recordBytes) {
    long timestamp;
    latch.acquire();
    try {
      Failpoint.COMMIT_LATCHED.reach();
      shared.health.checkWritable();
      long other = priority.current();
      if ((other != 0 && other != grant) || !journal.hasRoom(recordBytes)) {
        return NOT_YET;
      }
      pool.reserve(changes.maxPages());
      timestamp = shared.clock.now() + 1;
      if (!changes.rebase(timestamp - 1)) {
        return Committer.CONFLICT;
      }
      appends.run();
      changes.settle();
      changes.checkWith(check);
      BusErrors.deliver();
      Failpoint.COMMIT_VALIDATED.reach();
      logAndPublish(changes, timestamp);
    } finally {
      latch.release();
      BusErrors.deliver(); // A release that was skipped has to be done again.
    }
    if (level != Level.DURABLE) {
      shared.watchSignal.raise(); // Under DURABLE, queries see the commit only after its sync.
    }
    return timestamp;
  }

  /** The commit takes effect, for everyone at once, when the clock advances. */
  private void logAndPublish(Changes changes, long timestamp) {
    changes.mayHaveCommitted = level.isLogged();
    try {
      journal.append(changes.logWriter());
    } catch (SystemException notLogged) {
      changes.mayHaveCommitted = false;
      throw notLogged;
    }
    Failpoint.COMMIT_LOGGED.reach();
    latch.startChange();
    changes.install(timestamp);
    BusErrors.deliver();
    Failpoint.COMMIT_INSTALLED.reach();
    changes.mayHaveCommitted = true;
    shared.clock.advanceTo(timestamp);
    BusErrors.deliver();
    changes.acknowledged = level == Level.NONDURABLE ? timestamp : 0;
    Failpoint.COMMIT_PUBLISHED.reach();
    changes.snapshot().release();
    if (collapser.isDue()) {
      checkpoints.afterCollapse(collapser.collapse());
    }
    latch.finishChange();
  }
}
