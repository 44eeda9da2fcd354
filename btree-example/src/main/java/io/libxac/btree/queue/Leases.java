package io.libxac.btree.queue;

import static io.libxac.btree.queue.Cells.ACKNOWLEDGED;
import static io.libxac.btree.queue.Cells.GIVEN_BACK;
import static io.libxac.btree.queue.Cells.TAG;
import static io.libxac.btree.queue.Regions.require;

import io.libxac.Memory;

/**
 * The messages that have left the rings by a lease. Each is in one of two schedules: that of the
 * leased, by the end of the lease, or that of the given back, by the end of the delay.
 */
final class Leases {
  // The second line of extent 0.
  private static final int LEASED = 64;
  private static final int DELAYED = 72;
  private static final int LAST_TICKET = 80;
  private static final int SWEPT_DUE = 88;
  private static final int SWEPT_TICKET = 96;

  /** Has a line to itself, where consumers only add and so do not conflict. */
  private static final int COUNT = 128;

  /** More than the one record that a lease adds, so that the sweep gains on them. */
  private static final int SWEPT_PER_LEASE = 3;

  private static final long MAX_TICKET = 3L << 61;

  final Cells cells;
  private final Memory memory;
  private final long state;
  private final Schedule leased;
  private final Schedule delayed;

  Leases(Memory memory, Regions regions) {
    this.memory = memory;
    cells = new Cells(memory, regions);
    state = regions.extent(0);
    leased = new Schedule(memory, state + LEASED);
    delayed = new Schedule(memory, state + DELAYED);
  }

  /** The number that have not been acknowledged. */
  long count() {
    long count = memory.getLong(state + COUNT);
    require(count >= 0 && count < Memory.MAX_SIZE, "has an impossible count of leases");
    return count;
  }

  /** The earliest time of any record, even an acknowledged one. */
  long nextDue() {
    long record = earlier(leased.first(), delayed.first());
    return record == 0 ? Messages.NEVER : leased.due(record);
  }

  /** The record that has been due for longest, or zero. Writes nothing. */
  long firstDue(long now) {
    long expired = leased.first();
    while (isDue(expired, now) && isAcknowledged(expired)) {
      expired = leased.after(expired);
    }
    long record = earlier(expired, delayed.first());
    return isDue(record, now) ? record : 0;
  }

  /** As {@link #firstDue}, and takes the record out of its schedule. */
  long takeDue(long now) {
    for (long old = leased.first(); isDue(old, now) && isAcknowledged(old); old = leased.first()) {
      discard(old);
    }
    long record = firstDue(now);
    if (record != 0) {
      (memory.getLong(record + TAG) == GIVEN_BACK ? delayed : leased).remove(record);
    }
    return record;
  }

  /** Makes a record for a new message. It is in no schedule. */
  long add(byte[] message) {
    sweep();
    memory.addLong(state + COUNT, 1);
    return cells.store(message);
  }

  /** Ends a record that is in no schedule. */
  void remove(long record) {
    cells.free(record);
    memory.addLong(state + COUNT, -1);
  }

  /** Leases a record that is in no schedule. */
  Delivery deliver(long record, byte[] message, long due) {
    long ticket = memory.getLong(state + LAST_TICKET) + 1;
    require(ticket > 0, "has an impossible ticket");
    int before = memory.getInt(record + Cells.DELIVERIES);
    int deliveries = before == Integer.MAX_VALUE ? before : before + 1;
    memory.putLong(state + LAST_TICKET, ticket);
    memory.putLong(record + TAG, ticket);
    memory.putLong(record + Cells.TICKET, ticket);
    memory.putLong(record + Cells.DUE, due);
    memory.putInt(record + Cells.DELIVERIES, deliveries);
    leased.add(record);
    return new Delivery(message, deliveries, due, record, ticket, state + COUNT);
  }

  void giveBack(long record, long due) {
    leased.remove(record);
    memory.putLong(record + TAG, GIVEN_BACK);
    memory.putLong(record + Cells.DUE, due);
    delayed.add(record);
  }

  /** Goes a little further round the leased records, and frees those that were acknowledged. */
  private void sweep() {
    long due = memory.getLong(state + SWEPT_DUE);
    long ticket = memory.getLong(state + SWEPT_TICKET);
    for (int step = 0; step < SWEPT_PER_LEASE; step++) {
      long record = leased.after(due, ticket);
      record = record != 0 ? record : leased.first();
      if (record == 0) {
        break;
      }
      due = leased.due(record);
      ticket = leased.ticket(record);
      if (isAcknowledged(record)) {
        discard(record);
      }
    }
    memory.putLong(state + SWEPT_DUE, due);
    memory.putLong(state + SWEPT_TICKET, ticket);
  }

  private void discard(long record) {
    leased.remove(record);
    cells.free(record);
  }

  private boolean isDue(long record, long now) {
    return record != 0 && leased.due(record) <= now;
  }

  private boolean isAcknowledged(long record) {
    return memory.getLong(record + TAG) == ACKNOWLEDGED;
  }

  private long earlier(long one, long other) {
    return one == 0 || (other != 0 && leased.precedes(other, one)) ? other : one;
  }

  void verify() {
    Cells.Audit audit = cells.new Audit();
    long lastTicket = memory.getLong(state + LAST_TICKET);
    require(lastTicket > 0 && lastTicket < MAX_TICKET, "has an impossible ticket");
    long[] live = {0};
    leased.verify(record -> live[0] += verify(record, audit, lastTicket, true));
    delayed.verify(record -> live[0] += verify(record, audit, lastTicket, false));
    audit.finish();
    require(live[0] == count(), "has the wrong count of leases");
  }

  /** Returns the number of messages that the record adds to the count. */
  private int verify(long record, Cells.Audit audit, long lastTicket, boolean isLeased) {
    audit.record(record);
    long ticket = leased.ticket(record);
    long tag = memory.getLong(record + TAG);
    require(ticket > 0 && ticket <= lastTicket, "has an impossible ticket");
    require(memory.getInt(record + Cells.DELIVERIES) > 0, "has a bad count of deliveries");
    require(
        isLeased ? tag == ticket || tag == ACKNOWLEDGED : tag == GIVEN_BACK,
        "has a message in the wrong schedule");
    return tag == ACKNOWLEDGED ? 0 : 1;
  }
}
