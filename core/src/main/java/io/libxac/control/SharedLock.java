package io.libxac.control;

import io.libxac.threads.Backoff;

/**
 * A word of the control file that names the thread which holds it. A waiter takes it from a dead
 * holder. Not reentrant.
 */
public final class SharedLock {
  private final Control control;
  private final Processes processes;
  private final int offset;

  SharedLock(Control control, Processes processes, int offset) {
    this.control = control;
    this.processes = processes;
    this.offset = offset;
  }

  public boolean tryAcquire() {
    return control.get(offset) == 0 && control.compareAndSet(offset, 0, processes.callerName());
  }

  /** Takes the lock if its holder has died. Costs a system call. */
  public boolean tryInherit() {
    long holder = control.get(offset);
    return holder != 0
        && !processes.isAlive(holder)
        && control.compareAndSet(offset, holder, processes.callerName());
  }

  public void acquire() {
    for (int round = 0; !tryAcquire(); round++) {
      if (round >= Backoff.SLEEPING_ROUND) {
        if (tryInherit()) {
          return;
        }
        processes.noteWaitForLock();
      }
      Backoff.pause(round);
    }
  }

  public boolean isHeld() {
    return control.get(offset) != 0;
  }

  public void release() {
    control.set(offset, 0);
  }

  /** Releases the lock if a failed call has left it held under this name. */
  void releaseIfHeldBy(long name) {
    control.compareAndSet(offset, name, 0);
  }

  /**
   * Releases the lock with a full fence. A holder needs this if it goes on to check for sleepers.
   */
  void releaseInOrder() {
    control.publish(offset, 0);
  }
}
