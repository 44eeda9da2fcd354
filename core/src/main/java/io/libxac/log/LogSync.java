package io.libxac.log;

import io.libxac.XacException;
import io.libxac.control.LogTail;
import io.libxac.control.SharedLock;
import io.libxac.control.SharedState;
import io.libxac.control.SyncState;
import io.libxac.files.Failpoint;
import io.libxac.os.SystemException;
import io.libxac.threads.Backoff;

/**
 * Group commit. Whoever takes the sync lock syncs the log for everyone who has committed so far,
 * and the others sleep until it has finished.
 *
 * <p>The committers that one sync releases are likely to commit again at once. So a committer
 * leaves the next sync to whoever makes the group as large as the last one. If the group has not
 * filled after the time that two syncs take, its first committer syncs anyway. A lone writer never
 * waits.
 */
final class LogSync {
  /** How often a sleeping committer checks whether the lock's holder has died. */
  private static final long LIVENESS_CHECK_NANOS = 20_000_000;

  private static final long MAX_GATHERING_NANOS = 1_000_000;

  /** A commit that awaits its sync cannot be taken back, so it sits out a short shortage. */
  private static final int SHORTAGE_TRIES = 100;

  private static final long SHORTAGE_PAUSE_NANOS = 10_000_000;

  private final SharedState shared;
  private final SyncState state;
  private final SharedLock lock;
  private final SegmentStream stream;

  LogSync(SharedState shared, SegmentStream stream) {
    this.shared = shared;
    this.state = shared.sync;
    this.lock = state.lock();
    this.stream = stream;
  }

  /**
   * Returns once the commit is on disk. With {@code gather}, it first waits for a group to form.
   */
  void await(long timestamp, boolean gather) {
    for (int tries = 1; ; tries++) {
      try {
        awaitOnce(timestamp, gather);
        return;
      } catch (XacException e) {
        if (!SystemException.isShortage(e) || tries == SHORTAGE_TRIES) {
          throw e;
        }
        Backoff.sleep(SHORTAGE_PAUSE_NANOS);
      }
    }
  }

  private void awaitOnce(long timestamp, boolean gather) {
    boolean patient = gather;
    while (state.clock().now() < timestamp) {
      shared.health.check();
      if (!(patient && isGathering()) && lock.tryAcquire()) {
        syncAndUnlock();
        continue;
      }
      int armed = state.unlocked().arm();
      boolean held = lock.isHeld();
      long synced = state.clock().now();
      if (synced < timestamp && (held || (patient && isGathering()))) {
        // Only the group's first committer sets a short timer; the others sleep until the sync.
        // Every timer that went off would take a processor from the commits still to come.
        boolean first = !held && timestamp == synced + 1;
        long gatheringNanos = Math.min(2 * state.lastNanos(), MAX_GATHERING_NANOS);
        state.unlocked().await(armed, first ? gatheringNanos : LIVENESS_CHECK_NANOS);
        boolean timedOut = state.unlocked().state() == armed;
        patient &= !timedOut;
        if (timedOut && held && lock.tryInherit()) {
          syncAndUnlock();
        }
      }
    }
  }

  private boolean isGathering() {
    return shared.clock.now() < state.clock().now() + state.lastGroup();
  }

  void syncUnlessBusy() {
    if (state.clock().now() < shared.clock.now() && (lock.tryAcquire() || lock.tryInherit())) {
      syncAndUnlock();
    }
  }

  private void syncAndUnlock() {
    try {
      Failpoint.SYNC_LOCKED.reach();
      shared.health.check();
      long synced = state.clock().now();
      long started = System.nanoTime();
      LogTail.End end = shared.logTail.read();
      if (state.startSync()) {
        // The last sync may have failed unreported, and Linux then counts its bytes as written.
        stream.rewrite(state.position(), end.position());
      }
      stream.sync(state.position(), end.position());
      Failpoint.SYNC_FINISHED.reach();
      state.finishSync(end, shared.clock.now() - synced, System.nanoTime() - started);
    } catch (XacException e) {
      throw SystemException.isFailedWrite(e) ? shared.health.poison(e) : e;
    } finally {
      state.unlock();
    }
    shared.watchSignal.raise();
  }

  void close() {
    stream.close();
  }
}
