package io.libxac.transactions;

import io.libxac.CommitUnknownException;
import io.libxac.ConflictException;
import io.libxac.Durability;
import io.libxac.StoreFullException;
import io.libxac.XacException;
import io.libxac.control.Holds;
import io.libxac.control.SharedState;
import io.libxac.control.Tallies;
import io.libxac.engine.Engine;
import io.libxac.engine.Session;
import io.libxac.files.Failpoint;
import io.libxac.log.RecordFormat;
import io.libxac.threads.Recorder;
import io.libxac.versions.CommitCheck;
import io.libxac.workspace.Changes;
import io.libxac.workspace.Snapshot;
import java.util.BitSet;
import java.util.Objects;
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
  private static final long HELD_UP = -2;

  /** A committer that has waited for this many holds asks for priority itself. */
  private static final int MAX_HOLDUPS = 3;

  private static final long PRIORITY_NANOS = 100_000_000;

  private final Engine engine;
  private final Session session;
  private final SharedState shared;
  private final Holds holds;
  private final CommitCheck check;
  private final @Nullable String refusal;

  /** {@code refusal} says why no update may write, or is null if they may. */
  public LocalSequencer(Engine engine, @Nullable String refusal) {
    this.engine = engine;
    this.session = engine.session;
    this.shared = session.shared;
    this.holds = shared.holds;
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
    if (timestamp == CONFLICT || timestamp == HELD_UP) {
      lose(update, changes, timestamp == HELD_UP);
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

  private void lose(KernelTransaction update, Changes changes, boolean heldUp) {
    boolean stale = changes.speculationFailed && update.start != Start.RERUN;
    if (stale) {
      shared.tallies.add(Tallies.Kind.RERUNS, 1);
    } else {
      shared.conflicts.countAbort();
    }
    BitSet awaited = heldUp ? changes.writtenFiles() : null;
    update.lose(stale);
    long rival = awaited != null ? holds.rival(awaited, 0) : 0;
    if (awaited != null && rival != 0) {
      holds.awaitEnd(rival, awaited, Retries.patienceOf(update));
    }
  }

  /** Tries the commit until there is room for it, and no other update holds what it writes. */
  private long order(KernelTransaction update, Changes changes) {
    long recordBytes = RecordFormat.maxCommitBytes(changes.maxPages(), changes.maxLines());
    boolean hasFreedSpace = false;
    long heldUpSince = 0;
    if (update.start == Start.EXCLUSIVE) {
      changes.forgetWholeFiles(); // Nobody else has written them.
    }
    for (int holdups = 0; ; ) {
      try {
        engine.checkpoints.beforeCommit(changes.maxPages(), recordBytes);
        long timestamp = tryUnderLatch(update, changes, recordBytes);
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
      BitSet files = changes.writtenFiles();
      long rival = holds.rival(files, update.grant());
      if (rival == 0) {
        continue;
      }
      if (!Holds.lapses(rival) && !ExclusiveUpdates.mayWait()) {
        throw ExclusiveUpdates.refusedWait();
      }
      if (update.start == Start.EXCLUSIVE) {
        holds.awaitEnd(rival, files, Long.MAX_VALUE); // It is on a file of the library's own.
        continue;
      }
      if (update.context.overlays.holdsOthersUp()) {
        return HELD_UP; // The holder may need what it has, so it waits only once it has lost that.
      }
      heldUpSince = holdups++ == 0 ? System.nanoTime() : heldUpSince;
      long patienceNanos = Retries.patienceOf(update) - (System.nanoTime() - heldUpSince);
      if (patienceNanos <= 0 && !Holds.lapses(rival)) {
        update.lose(false);
        throw new ConflictException(
            "the wait for an exclusive update reached its limit on time, so the transaction was rolled back");
      }
      Hold hold = update.context.hold;
      hold.end(); // Two updates with priority must not wait for each other.
      if (holdups <= MAX_HOLDUPS || patienceNanos <= 0) {
        holds.awaitEnd(rival, files, Holds.lapses(rival) ? Long.MAX_VALUE : patienceNanos);
      } else {
        hold.grant = holds.newGrant(PRIORITY_NANOS);
        holds.acquire(
            hold.grant, files, holds.nextTicket(), patienceNanos, ExclusiveUpdates::mayWait);
      }
    }
  }

  /** The protocol: reserve, validate, log, install, publish. */
  private long tryUnderLatch(KernelTransaction update, Changes changes, long recordBytes) {
    long timestamp;
    session.collapser.acquireLatch();
    try {
      Failpoint.COMMIT_LATCHED.reach();
      if (!reserve(changes, update.grant(), recordBytes)) {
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
    if (holds.areInUse()) {
      if (holds.rival(changes.writtenFiles(), grant) != 0) {
        return false;
      }
      holds.noteIfUnused();
    }
    if (!session.log.hasRoom(recordBytes)) {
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
  public long acquirePriority(BitSet files, long age, long limitNanos, long patienceNanos) {
    long grant = holds.newGrant(limitNanos);
    return engine.call(
        () ->
            holds.acquire(grant, files, age, patienceNanos, ExclusiveUpdates::mayWait) ? grant : 0);
  }

  /** The body may act on what it reads, so that has to be as durable as a query's. */
  @Override
  public void holdExclusively(KernelTransaction update) {
    if (refusal != null) {
      throw new XacException(refusal);
    }
    shared.health.checkWritable();
    Hold hold = update.context.hold;
    BitSet files = Objects.requireNonNull(hold.exclusiveFiles);
    hold.grant = holds.newGrant(Holds.NEVER_LAPSES);
    long patienceNanos = engine.settings.timeoutNanos;
    engine.run(
        () -> {
          if (!holds.acquire(hold.grant, files, holds.nextTicket(), patienceNanos, () -> true)) {
            throw new ConflictException(
                "the wait for an exclusive update's files reached its limit on time, so its body has not run");
          }
          engine.awaitDurable();
        });
  }

  @Override
  public void releasePriority(long grant) {
    holds.release(grant);
  }
}
