package io.libxac.engine;

import io.libxac.control.Slots;
import io.libxac.files.Failure;
import io.libxac.log.Checkpointer;
import io.libxac.log.Journal;
import io.libxac.shim.SystemException;

/** Makes committers checkpoint often enough that the log and the pool stay bounded. */
final class CheckpointPolicy {
  private static final long PAUSE_AFTER_FAILURE_NANOS = 1_000_000_000;

  private final Journal journal;
  private final Checkpointer checkpointer;
  private final Slots slots;

  /**
   * How many pages the last collapse found ready for a checkpoint. The next committer to read this
   * resets it.
   */
  private volatile int writablePages;

  private volatile boolean failed;
  private volatile long failedAtNanos;

  CheckpointPolicy(Session session) {
    this.journal = session.journal;
    this.checkpointer = session.checkpointer;
    this.slots = session.shared.slots;
  }

  void beforeCommit(long recordBytes) {
    if (journal.isCheckpointOverdue()) {
      checkpointer.checkpoint();
    }
    journal.makeRoom(recordBytes);
  }

  void afterCollapse(int pagesReady) {
    writablePages = pagesReady;
  }

  /**
   * Checkpoints if that is due. The commit stands even if the checkpoint fails. The failure is
   * reported to a later commit, once the space is really needed.
   */
  void afterCommit() {
    int pagesReady = writablePages;
    if (pagesReady != 0) {
      writablePages = 0;
    }
    if (journal.isCheckpointDue(pagesReady)
        && (!failed || System.nanoTime() - failedAtNanos > PAUSE_AFTER_FAILURE_NANOS)) {
      try {
        checkpointer.checkpointUnlessBusy();
        if (failed) {
          failed = false;
        }
      } catch (SystemException | Failure e) {
        failedAtNanos = System.nanoTime();
        failed = true;
      }
    }
  }

  /**
   * Frees all the space that it can. It frees the slots of dead processes, and then checkpoints.
   */
  void checkpointNow() {
    slots.reap();
    checkpointer.checkpoint();
  }
}
