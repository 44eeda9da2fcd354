package io.libxac.engine;

import io.libxac.Durability;
import io.libxac.XacException;
import io.libxac.checkpoints.Checkpointer;
import io.libxac.control.Health;
import io.libxac.control.SharedState;
import io.libxac.control.Tallies;
import io.libxac.log.Log;
import io.libxac.os.DiskFile;
import io.libxac.threads.Backoff;
import io.libxac.threads.Daemon;
import io.libxac.threads.Lifetime;

/**
 * Sees to checkpoints, often enough that the log and the pool stay bounded.
 *
 * <p>With a log, a checkpoint syncs the data files, which takes far longer than a commit. So a
 * background thread makes it, and prepares the log's next segment too. If that thread falls behind,
 * each commit pauses in proportion to its own size, so that none has to wait for a whole
 * checkpoint. With no log, a checkpoint mostly copies only a few pages, and then the committer does
 * it while they are still in its processor's cache.
 */
public final class CheckpointPolicy {
  private static final String JOB = "a checkpoint";
  private static final long PAUSE_AFTER_FAILURE_NANOS = 1_000_000_000;
  private static final long PERIOD_NANOS = 500_000_000;

  /** About what a checkpoint takes for a page. A commit pauses for this, times the arrears. */
  private static final long PAGE_NANOS = 10_000;

  private static final long PAUSE_STEP_NANOS = 500_000;

  /** So many pages are worth handing to another processor. */
  static final int MANY_PAGES = 256;

  private final Log log;
  private final Checkpointer checkpointer;
  private final SharedState shared;
  private final Lifetime lifetime;
  private final Durability level;
  private final Health health;
  private final IdleCheckpoint idleCheckpoint;
  private final Daemon daemon;

  /** How many pages the last collapse found ready for a checkpoint, until one is started. */
  private volatile int writablePages;

  private volatile boolean requested;
  private volatile boolean idle;
  private volatile boolean failed;
  private volatile long failedAtNanos;

  CheckpointPolicy(Session session) {
    this.log = session.log;
    this.checkpointer = session.checkpointer;
    this.shared = session.shared;
    this.lifetime = session.lifetime;
    this.level = session.level;
    this.health = session.shared.health;
    this.daemon = new Daemon("libxac-checkpointer", JOB, lifetime, this::round);
    this.idleCheckpoint = new IdleCheckpoint(session.shared, level != Durability.NONDURABLE);
  }

  public void beforeCommit(int pages, long recordBytes) {
    double arrears = log.arrears(writablePages);
    if (arrears >= 1) {
      long started = System.nanoTime();
      if (failed || daemon.isFailing() || Double.isInfinite(arrears)) {
        checkpointer.catchUp(this::isStillBehind, file -> {});
      } else {
        pause((long) (pages * PAGE_NANOS * arrears));
      }
      noteWaitSince(started);
    }
    log.makeRoom(recordBytes);
  }

  private void noteWaitSince(long startedNanos) {
    shared.tallies.add(Tallies.Kind.CHECKPOINT_WAIT_NANOS, System.nanoTime() - startedNanos);
  }

  private void workInCaller() {
    long started = System.nanoTime();
    work();
    noteWaitSince(started);
  }

  /** Gives the background thread a time, or as much of it as that needs. */
  private void pause(long nanos) {
    long started = System.nanoTime();
    if (!requested) {
      request();
    }
    for (long left = nanos;
        left > 0 && requested && !lifetime.isEnded();
        left = nanos - (System.nanoTime() - started)) {
      Backoff.sleep(Math.min(left, PAUSE_STEP_NANOS));
    }
  }

  /** Many committers may have waited, and one checkpoint serves them all. */
  private boolean isStillBehind() {
    int pages = writablePages;
    writablePages = 0;
    return log.arrears(pages) >= 1;
  }

  public void afterCollapse(int pagesReady) {
    writablePages = pagesReady;
  }

  public void afterCommit() {
    if (requested || !(log.isCheckpointDue(writablePages) || log.needsPreparing())) {
      return;
    }
    if (failed && System.nanoTime() - failedAtNanos < PAUSE_AFTER_FAILURE_NANOS) {
      return;
    }
    if (level != Durability.NONDURABLE || writablePages >= MANY_PAGES) {
      request();
    } else {
      workInCaller();
    }
  }

  /** Makes a checkpoint now, if that takes no sync and no wait. */
  public void checkpointIfCheap() {
    if (level == Durability.NONDURABLE && !requested && !failed && writablePages < MANY_PAGES) {
      idle = true;
      workInCaller();
    }
  }

  /** The housekeeper calls this ten times a second. */
  void lookWhetherIdle() {
    if (!requested && idleCheckpoint.wantsCheckpoint()) {
      idle = true;
      request();
    }
  }

  private void request() {
    daemon.start();
    requested = true;
    daemon.wake();
  }

  private boolean round() {
    if (!requested) {
      Backoff.sleep(PERIOD_NANOS);
    } else if (!lifetime.isEnded()) {
      try {
        lifetime.run(shared, this::work);
      } finally {
        requested = false;
      }
    }
    return !lifetime.isEnded();
  }

  /** After a failure here, a later commit tries for itself once the space is really needed. */
  private void work() {
    try {
      log.prepareAhead();
      if (log.arrears(writablePages) >= 1) {
        // This process's commits stay slow for as long as another's checkpoint is running.
        checkpointer.catchUp(() -> !lifetime.isEnded(), this::betweenWrites);
        writablePages = 0;
      } else if (idle || log.isCheckpointDue(writablePages)) {
        idle = false;
        checkpointer.checkpointUnlessBusy(this::betweenWrites);
        writablePages = 0;
      }
      if (failed) {
        failed = false;
      }
    } catch (XacException e) {
      failedAtNanos = System.nanoTime();
      failed = true;
      lifetime.mishaps().report(JOB, e);
    }
  }

  /**
   * A DURABLE commit's sync waits for whatever the disk has been given before it. So a checkpoint
   * syncs its writes a few at a time, unless the store is closing.
   */
  private void betweenWrites(DiskFile file) {
    if (level == Durability.DURABLE && !lifetime.isEnded()) {
      health.guard(file::sync);
    }
    log.prepareAhead();
  }

  /** After the lifetime has ended: lets the background thread find that out. */
  void stop() {
    daemon.wake();
  }

  /** Frees all the space that it can: the slots of dead processes, and then by a checkpoint. */
  public void checkpointNow() {
    shared.slots.reap();
    checkpointer.checkpoint();
  }
}
