package io.libxac.btree.queue;

import static io.libxac.btree.queue.Cells.DUE;
import static io.libxac.btree.queue.Cells.LEFT;
import static io.libxac.btree.queue.Cells.RIGHT;
import static io.libxac.btree.queue.Cells.TICKET;
import static io.libxac.btree.queue.Regions.require;

import io.libxac.Memory;
import java.util.function.LongConsumer;

/**
 * Records in order of the time when they are due, and then of their tickets. It is a treap: a
 * search tree in which each parent has a greater hash of its ticket than its children, which keeps
 * it shallow. A <i>link</i> is the offset of a word that holds a record, or zero for none.
 */
final class Schedule {
  /** Far beyond the depth of any sound tree, so that a cycle in a damaged one is noticed. */
  private static final int MAX_DEPTH = 250;

  private static final int MAX_STEPS = 4 * MAX_DEPTH;

  private final Memory memory;
  private final long root;
  private int steps;

  Schedule(Memory memory, long root) {
    this.memory = memory;
    this.root = root;
  }

  /** The first record, or zero. */
  long first() {
    return after(Long.MIN_VALUE, 0);
  }

  long after(long record) {
    return after(due(record), ticket(record));
  }

  /** The first record after a place in the order, or zero. */
  long after(long due, long ticket) {
    steps = 0;
    long found = 0;
    for (long node = follow(root); node != 0; ) {
      boolean later = compare(node, due, ticket) > 0;
      found = later ? node : found;
      node = follow(node + (later ? LEFT : RIGHT));
    }
    return found;
  }

  void add(long record) {
    steps = 0;
    long link = root;
    long node = follow(link);
    for (; node != 0 && priority(node) > priority(record); node = follow(link)) {
      link = node + (precedes(node, record) ? RIGHT : LEFT);
    }
    memory.putLong(link, record);
    long left = record + LEFT;
    long right = record + RIGHT;
    while (node != 0) {
      if (precedes(node, record)) {
        memory.putLong(left, node);
        left = node + RIGHT;
        node = follow(left);
      } else {
        memory.putLong(right, node);
        right = node + LEFT;
        node = follow(right);
      }
    }
    memory.putLong(left, 0);
    memory.putLong(right, 0);
  }

  void remove(long record) {
    steps = 0;
    long link = root;
    for (long node = follow(link); node != record; node = follow(link)) {
      require(node != 0, "has a message that is not in its schedule");
      link = node + (precedes(node, record) ? RIGHT : LEFT);
    }
    long left = follow(record + LEFT);
    long right = follow(record + RIGHT);
    while (left != 0 && right != 0) {
      if (priority(left) > priority(right)) {
        memory.putLong(link, left);
        link = left + RIGHT;
        left = follow(link);
      } else {
        memory.putLong(link, right);
        link = right + LEFT;
        right = follow(link);
      }
    }
    memory.putLong(link, left | right);
  }

  /** Checks the order and the priorities, and gives each record to a further check. */
  void verify(LongConsumer check) {
    verify(memory.getLong(root), 0, 0, 0, check);
  }

  /** Returns the last record so far. */
  private long verify(long node, long parent, long previous, int depth, LongConsumer check) {
    if (node == 0) {
      return previous;
    }
    check.accept(node);
    require(
        depth < MAX_DEPTH && (parent == 0 || priority(parent) >= priority(node)),
        "has a schedule that is out of balance");
    long before = verify(memory.getLong(node + LEFT), node, previous, depth + 1, check);
    require(before == 0 || precedes(before, node), "has a schedule that is out of order");
    return verify(memory.getLong(node + RIGHT), node, node, depth + 1, check);
  }

  long due(long record) {
    return memory.getLong(record + DUE);
  }

  long ticket(long record) {
    return memory.getLong(record + TICKET);
  }

  boolean precedes(long record, long other) {
    return compare(record, due(other), ticket(other)) < 0;
  }

  private int compare(long record, long due, long ticket) {
    int order = Long.compare(due(record), due);
    return order != 0 ? order : Long.compare(ticket(record), ticket);
  }

  /** SplitMix64's output function, under which no two tickets tie. */
  private long priority(long record) {
    long bits = ticket(record) * 0x9E3779B97F4A7C15L;
    bits = (bits ^ bits >>> 30) * 0xBF58476D1CE4E5B9L;
    bits = (bits ^ bits >>> 27) * 0x94D049BB133111EBL;
    return bits ^ bits >>> 31;
  }

  private long follow(long link) {
    require(++steps <= MAX_STEPS, "has a cycle in its schedule");
    long node = memory.getLong(link);
    return node == 0 ? 0 : Cells.checked(node);
  }
}
