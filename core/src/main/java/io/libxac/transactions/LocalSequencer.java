package io.libxac.transactions;

import io.libxac.CommitUnknownException;
import io.libxac.Durability;
import io.libxac.StoreFullException;
import io.libxac.XacException;
import io.libxac.control.Priority;
import io.libxac.control.SharedState;
import io.libxac.engine.Engine;
import io.libxac.engine.Session;
import io.libxac.files.Failpoint;
import io.libxac.log.RecordFormat;
import io.libxac.threads.Recorder;
import io.libxac.versions.CommitCheck;
import io.libxac.workspace.Changes;
import io.libxac.workspace.Snapshot;
import org.jspecify.annotations.Nullable;

/**
 * The commit on one machine, where updates take turns under the latch. Everything that can fail for
 * lack of room comes before the first change. Each step that stores in shared memory throws if a
 * store has failed, so the next can rely on it.
 */
public final class LocalSequencer implements Sequencer {
  // In place of a timestamp.
  private static final long CONFLICT = 0;
  private static final long NOT_YET = -1;

  /**
   * A committer that has been held up this many times by other updates' priority asks for priority
   * itself.
   */
  private static final int MAX_HOLDUPS = 3;

  private static final long PRIORITY_NANOS = 100_000_000;

  private final Engine engine;
  private final Session session;
  private final SharedState shared;
  private final Priority priority;
  private final CommitCheck check;
  private final @Nullable String refusal;

  /** {@code refusal} says why no update may write, or is null if they may. */
  public LocalSequencer(Engine engine, @Nullable String refusal) {
    this.engine = engine;
    this.session = engine.session;
    this.shared = session.shared;
    this.priority = shared.priority;
    this.check = new CommitCheck(shared, session.versions);
    this.refusal = refusal;
  }

  @Override
  public void beforeSnapshot(KernelTransaction txn) {
    if (txn.readOnly) {
      engine.settleDoubt();
    }
  }

  /** An update that wrote nothing gets the timestamp of its snapshot. */
  @Override
  public void commit(KernelTransaction update, Changes changes) {
    CommitEvent event = Recorder.isStarted() ? CommitEvent.started() : null;
    int pages = changes.maxPages();
    boolean writes = pages > 0;
    if (writes && refusal != null) {
      throw new XacException(refusal);
    }
    session.watch.hasLostLease();
    shared.health.checkReadable();

    Snapshot snapshot = changes.snapshot();
    long timestamp =
        snapshot.isFailed() ? CONFLICT : writes ? order(update, changes) : snapshot.timestamp();
    if (timestamp == CONFLICT) {
      boolean stale = changes.speculationFailed && update.start != Start.RERUN;
      if (!stale) {
        shared.conflicts.countAbort();
      }
      update.lose(stale);
      return;
    }
    update.release(timestamp);

    engine.awaitPromise(timestamp, writes);
    if (writes && session.watch.hasLostLease()) {
      throw new CommitUnknownException(String.valueOf(shared.health.lost().getMessage()));
    }
    update.acknowledge(timestamp);
    if (writes) {
      if (event != null) {
        event.finish(timestamp, pages);
      }
      engine.checkpoints.afterCommit();
    }
  }

  /** Tries the commit until there is room for it, and no other update has priority. */
  private long order(KernelTransaction update, Changes changes) {
    long recordBytes = RecordFormat.maxCommitBytes(changes.maxPages(), changes.maxLines());
    long grant = update.grant();
    boolean hasFreedSpace = false;
    try {
      for (int holdups = 0; ; ) {
        try {
          engine.checkpoints.beforeCommit(changes.maxPages(), recordBytes);
          long timestamp = tryUnderLatch(update, changes, grant, recordBytes);
          if (timestamp != NOT_YET) {
            return timestamp;
          }
        } catch (StoreFullException e) {
          if (hasFreedSpace || changes.isRebased()) {
            throw e;
          }
          hasFreedSpace = true;
          engine.checkpoints.checkpointNow();
        }
        long other = priority.current();
        if (other != 0 && other != grant && ++holdups <= MAX_HOLDUPS) {
          priority.awaitEnd(other, Long.MAX_VALUE);
        } else if (other != 0 && other != grant) {
          grant = priority.acquire(priority.nextTicket(), PRIORITY_NANOS, Long.MAX_VALUE);
        }
      }
    } finally {
      if (grant != update.grant()) {
        priority.release(grant);
      }
    }
  }

  /** The protocol: reserve, validate, log, install, publish. */
  private long tryUnderLatch(
      KernelTransaction update, Changes changes, long grant, long recordBytes) {
    long timestamp;
    session.collapser.acquireLatch();
    try {
      Failpoint.COMMIT_LATCHED.reach();
      if (!reserve(changes, grant, recordBytes)) {
        return NOT_YET;
      }
      timestamp = shared.clock.now() + 1;
      if (!validate(update, changes, timestamp - 1)) {
        return CONFLICT;
      }
      Failpoint.COMMIT_VALIDATED.reach();
      log(update, changes);
      Failpoint.COMMIT_LOGGED.reach();
      shared.latch.startChange();
      changes.install(timestamp);
      Failpoint.COMMIT_INSTALLED.reach();
      publish(update, timestamp);
      Failpoint.COMMIT_PUBLISHED.reach();
      changes.snapshot().release();
      if (session.collapser.isDue()) {
        engine.checkpoints.afterCollapse(session.collapser.collapse());
      }
      shared.latch.finishChange();
    } finally {
      shared.latch.release();
    }
    if (session.level != Durability.DURABLE) {
      shared.watchSignal.raise(); // Under DURABLE, queries see the commit only after its sync.
    }
    return timestamp;
  }

  private boolean reserve(Changes changes, long grant, long recordBytes) {
    shared.health.checkWritable();
    long other = priority.current();
    if ((other != 0 && other != grant) || !session.log.hasRoom(recordBytes)) {
      return false;
    }
    session.versions.pool().reserve(changes.maxPages());
    return true;
  }

  /**
   * If nothing conflicts, moves the update to the newest commit, and applies what has waited for
   * that.
   */
  private boolean validate(KernelTransaction update, Changes changes, long newest) {
    if (!changes.rebase(newest)) {
      return false;
    }
    update.applyEffects();
    changes.settle();
    changes.checkWith(check);
    return true;
  }

  /** Recovery would accept a whole record, whatever happens next. */
  private void log(KernelTransaction update, Changes changes) {
    update.setInDoubt(session.level != Durability.NONDURABLE);
    try {
      session.log.append(changes.logWriter());
    } catch (XacException e) {
      update.setInDoubt(e instanceof CommitUnknownException);
      throw e;
    }
  }

  /** The commit takes effect, for everyone at once, when the clock advances. */
  private void publish(KernelTransaction update, long timestamp) {
    update.setInDoubt(true);
    shared.clock.advanceTo(timestamp);
    if (session.level == Durability.NONDURABLE) {
      update.acknowledge(timestamp);
    }
  }

  @Override
  public long acquirePriority(long age, long limitNanos, long patienceNanos) {
    return engine.call(() -> priority.acquire(age, limitNanos, patienceNanos));
  }

  @Override
  public void releasePriority(long grant) {
    priority.release(grant);
  }
}
