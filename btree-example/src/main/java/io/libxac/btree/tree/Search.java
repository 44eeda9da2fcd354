package io.libxac.btree.tree;

import static io.libxac.btree.tree.Layout.PAGE_BYTES;

import io.libxac.Memory;

/**
 * Finds a key's place in one node. It compares heads, and reads a cell only when they tie. The
 * node's prefix matters only for a key that is absent, so it is checked last.
 */
final class Search {
  private Search() {}

  /** Which child of a branch covers the key. */
  static int childIndex(Memory memory, long node, long header, byte[] key) {
    return childOf(index(memory, node, header, key));
  }

  /** The child for a result of searching a branch. */
  static int childOf(int found) {
    return found >= 0 ? found + 1 : ~found;
  }

  /** The key's index, or the complement of the index at which it would be inserted. */
  static int index(Memory memory, long node, long header, byte[] key) {
    return withPrefix(memory, node, header, key, find(memory, node, header, key));
  }

  /** Turns a result of {@link #find} into one of {@link #index}. */
  static int withPrefix(Memory memory, long node, long header, byte[] key, int found) {
    int count = Node.count(header);
    if (found >= 0 || count == 0) {
      return found;
    }
    int order = comparePrefix(memory, node, header, key);
    return order == 0 ? found : ~(order < 0 ? 0 : count);
  }

  /** As {@link #index}, but a negative result says no more unless the key has the node's prefix. */
  static int find(Memory memory, long node, long header, byte[] key) {
    int count = Node.count(header);
    int least = Node.slot(Keys.word(key, Node.prefixBytes(header)), 0);
    int low = memory.search(node + Node.SLOTS, count, Node.slotBytes(header), least);
    int slot = low < count ? memory.getInt(Node.slotAt(node, header, low)) : ~least;
    if (Node.head(slot) != Node.head(least)) {
      return ~low;
    }
    int place = Node.place(slot);
    if (Node.level(header) == 0) { // Most likely this is the key, and its value is wanted next.
      memory.prefetch(node + place, Math.min(Node.cellBytes(header) / count, PAGE_BYTES - place));
    }
    int order = Cell.compare(memory, node + place, key, key.length);
    if (order >= 0) {
      return order == 0 ? low : ~low;
    }
    return amongTies(memory, node, header, key, Node.head(least), low + 1);
  }

  /** Seldom do more than two heads tie, so the first probe is at the start and not the middle. */
  private static int amongTies(
      Memory memory, long node, long header, byte[] key, int head, int from) {
    int low = from;
    for (int high = Node.count(header); low < high; ) {
      int middle = low == from ? low : (low + high) >>> 1;
      int slot = memory.getInt(Node.slotAt(node, header, middle));
      int order = Node.head(slot) - head;
      if (order == 0) {
        order = Cell.compare(memory, node + Node.place(slot), key, key.length);
        if (order == 0) {
          return middle;
        }
      }
      if (order < 0) {
        low = middle + 1;
      } else {
        high = middle;
      }
    }
    return ~low;
  }

  /**
   * Returns zero if the key starts with the node's prefix. Otherwise the sign says whether the key
   * sorts before or after the node's entries. The node must not be empty.
   */
  static int comparePrefix(Memory memory, long node, long header, byte[] key) {
    int prefixBytes = Node.prefixBytes(header);
    int order;
    if (prefixBytes > Long.BYTES) {
      long first = Node.cell(memory, node, header, 0) + Cell.HEADER_BYTES;
      order = -Integer.signum(memory.compare(first, key, 0, Math.min(prefixBytes, key.length)));
    } else {
      order = Long.compareUnsigned(Keys.prefix(key, prefixBytes), Node.shortPrefix(memory, node));
    }
    return order == 0 && key.length < prefixBytes ? -1 : order;
  }
}
