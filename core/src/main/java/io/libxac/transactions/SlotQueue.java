package io.libxac.transactions;

import io.libxac.StoreFullException;
import io.libxac.control.Slots;
import io.libxac.threads.Lifetime;
import io.libxac.threads.PollingQueue;

/** Where threads wait while all of the store's slots are taken. Any process may free one. */
final class SlotQueue {
  private final Slots slots;
  private final PollingQueue line;
  private final long patienceNanos;

  SlotQueue(Slots slots, Lifetime lifetime, long patienceNanos) {
    this.slots = slots;
    this.line = new PollingQueue(lifetime);
    this.patienceNanos = patienceNanos;
  }

  boolean hasWaiters() {
    return line.hasWaiters();
  }

  /**
   * Returns once a slot has been seen free, which another thread may still take first. The result
   * is the deadline to pass in again in that case; the first call passes 0. Interrupts are kept.
   */
  long await(long givenDeadline) {
    long deadline = givenDeadline != 0 ? givenDeadline : System.nanoTime() + patienceNanos;
    if ((!slots.hasFree() || hasWaiters())
        && !line.await(slots::hasFree, deadline)
        && !slots.hasFree()) {
      throw new StoreFullException(
          "the store is at its limit of %d live transactions, and none ended in time; stats() lists them"
              .formatted(Slots.MAX_SLOTS - 1));
    }
    return deadline;
  }
}
