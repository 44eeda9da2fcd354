package io.libxac.concurrency;

import io.libxac.threads.Backoff;

/**
 * A word of the control file that names the thread which holds it. A waiter takes it from a dead
 * holder. Not reentrant.
 */
public final class SharedLock {
  private final Control control;
  private final Processes processes;
  private final int offset;

  public SharedLock(Control control, Processes processes, int offset) {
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
      if (round >= Backoff.SLEEPING_ROUND && tryInherit()) {
        return;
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

  /** Releases every lock that a failed call has left held under a name. */
  public static void releaseAll(Control control, long name) {
    control.compareAndSet(Layout.LATCH, name, 0);
    control.compareAndSet(Layout.CATALOG_LOCK, name, 0);
    if (control.compareAndSet(Layout.SYNC_LOCK, name, 0)) {
      control.signal(Layout.SYNC_SIGNAL);
    }
  }

  /** A release that no later load can pass, for a holder that goes on to look for sleepers. */
  public void releaseInOrder() {
    control.publish(offset, 0);
  }
}
