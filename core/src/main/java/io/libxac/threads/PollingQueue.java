package io.libxac.threads;

import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.BooleanSupplier;

/**
 * Where threads wait, in order, for something that gives no signal. The first in line polls, and
 * the others sleep.
 */
public final class PollingQueue {
  private final ReentrantLock first = new ReentrantLock(true);
  private final Lifetime lifetime;

  public PollingQueue(Lifetime lifetime) {
    this.lifetime = lifetime;
  }

  public boolean hasWaiters() {
    return first.hasQueuedThreads();
  }

  /**
   * Waits until this thread is first and the condition holds. Returns false if {@link
   * System#nanoTime} reaches the deadline before that. Interrupts are kept.
   *
   * @throws IllegalStateException if the store closes meanwhile
   */
  public boolean await(BooleanSupplier condition, long deadline) {
    boolean interrupted = false;
    try {
      while (true) {
        try {
          return first.tryLock(deadline - System.nanoTime(), TimeUnit.NANOSECONDS)
              && pollAndLeave(condition, deadline);
        } catch (InterruptedException e) {
          interrupted = true;
        }
      }
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }

  private boolean pollAndLeave(BooleanSupplier condition, long deadline) {
    try {
      for (int round = Backoff.SLEEPING_ROUND; !condition.getAsBoolean(); round++) {
        lifetime.check();
        if (deadline - System.nanoTime() <= 0) {
          return false;
        }
        Backoff.pause(round);
      }
      return true;
    } finally {
      first.unlock();
    }
  }
}
