package io.libxac.btree.queue;

import io.libxac.Memory;

/**
 * One lease of one message. It knows all that an acknowledgement needs, so that this reads nothing
 * that other consumers write. Immutable.
 */
public final class Delivery {
  public final byte[] message;
  public final int deliveries;

  /** When the lease ends, in microseconds of the wall clock. */
  public final long due;

  final long record;
  private final long ticket;
  private final long counter;

  Delivery(byte[] message, int deliveries, long due, long record, long ticket, long counter) {
    this.message = message;
    this.deliveries = deliveries;
    this.due = due;
    this.record = record;
    this.ticket = ticket;
    this.counter = counter;
  }

  /** Whether nobody has acknowledged, given back, removed or leased the message since. */
  boolean isLatest(Memory memory) {
    try {
      return memory.getLong(record + Cells.TAG) == ticket;
    } catch (IndexOutOfBoundsException e) {
      return false; // The snapshot is older than the lease.
    }
  }

  /** Marks the message as done, if this is its latest delivery. A later lease frees its cells. */
  public boolean acknowledge(Memory memory) {
    if (!isLatest(memory)) {
      return false;
    }
    memory.putLong(record + Cells.TAG, Cells.ACKNOWLEDGED);
    memory.addLong(counter, -1);
    return true;
  }
}
