package io.libxac.transactions;

import io.libxac.StoreFullException;
import io.libxac.control.Slots;
import io.libxac.threads.Backoff;
import io.libxac.threads.Lifetime;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.ReentrantLock;

/**
 * Where threads wait, in order, while all of the store's slots are taken. A slot may be freed by
 * any process, so the first in line polls, and the others sleep.
 */
final class SlotQueue {
  private final Slots slots;
  private final Lifetime lifetime;
  private final long patienceNanos;
  private final ReentrantLock firstInLine = new ReentrantLock(true);

  SlotQueue(Slots slots, Lifetime lifetime, long patienceNanos) {
    this.slots = slots;
    this.lifetime = lifetime;
    this.patienceNanos = patienceNanos;
  }

  boolean hasWaiters() {
    return firstInLine.hasQueuedThreads();
  }

  /**
   * Returns once a slot has been seen free, which another thread may still take first. The result
   * is the deadline to pass in again in that case; the first call passes 0. Interrupts are kept.
   */
  long await(long givenDeadline) {
    long deadline = givenDeadline != 0 ? givenDeadline : System.nanoTime() + patienceNanos;
    boolean interrupted = false;
    try {
      while (!slots.hasFree() || hasWaiters()) {
        try {
          if (waitInLine(deadline) || slots.hasFree()) {
            break;
          }
          throw new StoreFullException(
              "the store is at its limit of %d live transactions, and none ended in time; stats() lists them"
                  .formatted(Slots.MAX_SLOTS - 1));
        } catch (InterruptedException e) {
          interrupted = true;
        }
      }
      return deadline;
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }

  private boolean waitInLine(long deadline) throws InterruptedException {
    if (!firstInLine.tryLock(deadline - System.nanoTime(), TimeUnit.NANOSECONDS)) {
      return false;
    }
    try {
      for (int round = Backoff.SLEEPING_ROUND; !slots.hasFree(); round++) {
        lifetime.check();
        if (deadline - System.nanoTime() <= 0) {
          return false;
        }
        Backoff.pause(round);
      }
      return true;
    } finally {
      firstInLine.unlock();
    }
  }
}
