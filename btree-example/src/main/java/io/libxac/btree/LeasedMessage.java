package io.libxac.btree;

import io.libxac.btree.queue.Delivery;
import java.time.Duration;

/**
 * A message that {@link CommitQueue#lease} has hidden from other consumers for a time. Unless it is
 * acknowledged in that time, it is delivered again.
 *
 * <p>Thread-safe. All its state is in the queue, so a call that rolls back with its transaction can
 * be made again.
 */
public final class LeasedMessage {
  private final CommitQueue queue;
  private final Delivery delivery;

  LeasedMessage(CommitQueue queue, Delivery delivery) {
    this.queue = queue;
    this.delivery = delivery;
  }

  /** A copy of the message. */
  public byte[] message() {
    return delivery.message.clone();
  }

  /** How many times the message has been leased, which is 1 the first time. */
  public int deliveries() {
    return delivery.deliveries;
  }

  /**
   * Removes the message from the queue, in the thread's current transaction or in one of its own.
   * This conflicts with nothing that other consumers do while the lease lasts.
   *
   * @throws LeaseLostException if the term is over, or the message has been acknowledged or given
   *     back. The current transaction is rolled back first, so it cannot commit even if its body
   *     catches this.
   */
  public void acknowledge() {
    queue.acknowledge(delivery);
  }

  /**
   * Ends the lease, in the thread's current transaction or in one of its own. The message is
   * delivered again after the delay, and before any that has never been delivered.
   *
   * @return false, with nothing changed, if the message has already been acknowledged, given back
   *     or delivered again
   * @throws IllegalArgumentException if the delay is negative
   */
  public boolean giveBack(Duration delay) {
    if (delay.isNegative()) {
      throw new IllegalArgumentException("a delay cannot be negative: " + delay);
    }
    return queue.giveBack(delivery, delay);
  }
}
