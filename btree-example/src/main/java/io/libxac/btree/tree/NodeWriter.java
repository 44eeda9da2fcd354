package io.libxac.btree.tree;

import static io.libxac.btree.tree.Layout.PAGE_BYTES;

import io.libxac.Memory;
import java.util.concurrent.ThreadLocalRandom;

/**
 * Changes one node. Cells stay where they are if they can, because every byte that moves has to be
 * logged.
 */
final class NodeWriter {
  /** Above this many cells, packing a node once is cheaper than many searches for a hole. */
  private static final int FEW_CELLS = 32;

  /** Heads that lie this far apart, on average, seldom tie with that of another key. */
  private static final int HEAD_DISTANCE = 256;

  /** The bits of a head after its first byte. */
  private static final int HEAD_TAIL_BITS = 15;

  private static final byte[] NO_PAYLOAD = {};

  private NodeWriter() {}

  /** Makes a node empty, and leaves its reserve alone. A branch also keeps its first child. */
  static void clear(Memory memory, long node, int level) {
    setHeader(memory, node, Node.pack(level, 0, 0, PAGE_BYTES, 0));
  }

  /** Returns the new stamp of a leaf. */
  private static long setHeader(Memory memory, long node, long header) {
    memory.putLong(node, header);
    return Node.level(header) == 0 ? restamp(memory, node) : 0;
  }

  /** Tells everyone who has been in a leaf that what they know of it no longer holds. */
  static long restamp(Memory memory, long leaf) {
    long stamp = ThreadLocalRandom.current().nextLong();
    memory.putLong(leaf + Node.STAMP, stamp);
    return stamp;
  }

  static void setChild(Memory memory, long node, int childIndex, long child) {
    memory.putInt(Node.childAt(node, childIndex), Layout.number(child));
  }

  static boolean hasRoom(long header, int entries, int entryBytes) {
    return Node.usedBytes(header) + entryBytes <= Node.CAPACITY_BYTES
        && (Node.level(header) == 0 || Node.count(header) + entries <= Node.MAX_SEPARATORS);
  }

  /** Inserts a separator, and the child that starts at it, into a branch that has room. */
  static void insertChild(Memory memory, long node, int index, byte[] separator, long child) {
    int lengths = Cell.lengths(separator.length, 0, false);
    insert(memory, node, Node.header(memory, node), index, separator, NO_PAYLOAD, lengths);
    setChild(memory, node, index + 1, child);
  }

  /**
   * Inserts an entry into a node that has room, and returns the new stamp of a leaf. If it finds
   * the node damaged, it throws before any entry has changed.
   */
  static long insert(
      Memory memory, long node, long header, int index, byte[] key, byte[] payload, int lengths) {
    int bytes = Cell.bytes(lengths);
    int count = Node.count(header);
    int place = findPlace(memory, node, header, bytes);
    if (place < 0) {
      place = pack(memory, node, Node.slotsEnd(header, count + 1) + bytes) - bytes;
      header = Node.header(memory, node);
    }
    int prefixBytes = Node.prefixBytes(header);
    // A key between two others has their prefix.
    if (count == 0
        || ((index == 0 || index == count)
            && Search.comparePrefix(memory, node, header, key) != 0)) {
      prefixBytes = fitPrefix(memory, node, header, key);
    }
    long cell = node + place;
    memory.putInt(cell, lengths);
    memory.putBytes(cell + Cell.HEADER_BYTES, key, 0, key.length);
    memory.putBytes(Cell.payload(cell, lengths), payload, 0, payload.length);
    moveSlots(memory, node, header, index, index + 1, count - index);
    memory.putInt(Node.slotAt(node, header, index), Node.slot(Keys.word(key, prefixBytes), place));
    int low = Math.min(place, Node.low(header));
    int cellBytes = Node.cellBytes(header) + bytes;
    return setHeader(
        memory, node, Node.pack(Node.level(header), count + 1, prefixBytes, low, cellBytes));
  }

  /**
   * Cuts a node's prefix down to what a new key shares, and returns its length. The bytes that it
   * loses become the start of every head.
   */
  private static int fitPrefix(Memory memory, long node, long header, byte[] key) {
    int prefixBytes = key.length;
    int count = Node.count(header);
    if (count > 0) {
      byte[] first = Node.key(memory, node, header, 0);
      prefixBytes = Math.min(Keys.sharedBytes(first, key), Node.prefixBytes(header));
      int lostBytes = Math.min(Node.prefixBytes(header) - prefixBytes, Integer.BYTES);
      long lost = Keys.prefix(Keys.word(first, prefixBytes), lostBytes);
      for (int i = 0; i < count; i++) {
        long at = Node.slotAt(node, header, i);
        int slot = memory.getInt(at);
        long rest = (long) (slot - Node.slot(0, Node.place(slot))) << Integer.SIZE;
        memory.putInt(at, Node.slot(lost | (rest >>> (Byte.SIZE * lostBytes)), Node.place(slot)));
      }
    }
    memory.putLong(node + Node.PREFIX, Long.reverseBytes(Keys.prefix(key, prefixBytes)));
    return prefixBytes;
  }

  private static void moveSlots(
      Memory memory, long node, long header, int from, int to, int count) {
    if (count > 0 && from != to) {
      long bytes = (long) count * Node.slotBytes(header);
      memory.copy(Node.slotAt(node, header, from), Node.slotAt(node, header, to), bytes);
    }
  }

  /** A place for a cell that leaves room for one more slot, or -1 if the node is best packed. */
  private static int findPlace(Memory memory, long node, long header, int bytes) {
    int count = Node.count(header);
    int slotsEnd = Node.slotsEnd(header, count + 1);
    int low = Node.low(header);
    if (low - bytes >= slotsEnd) {
      return low - bytes;
    }
    int holeBytes = PAGE_BYTES - low - Node.cellBytes(header);
    return low >= slotsEnd && (count <= FEW_CELLS || holeBytes < PAGE_BYTES / 4)
        ? findHole(memory, node, header, slotsEnd, bytes)
        : -1;
  }

  /** Closes the holes, and returns where the cells then start, which must be at least so high. */
  private static int pack(Memory memory, long node, int neededLow) {
    Entries all = Entries.all(memory, node);
    int low = PAGE_BYTES - all.cells.length;
    if (low < neededLow) {
      throw Layout.damaged(node, "holds more than its header says");
    }
    clear(memory, node, Node.level(memory.getLong(node)));
    append(memory, node, all);
    return low;
  }

  /** The top of the highest hole that is long enough, or -1. */
  private static int findHole(Memory memory, long node, long header, int slotsEnd, int bytes) {
    long[] starts = new long[PAGE_BYTES / Cell.ALIGNMENT_BYTES / Long.SIZE]; // A bit for each word.
    for (int i = Node.count(header) - 1; i >= 0; i--) {
      int word = Node.place(memory.getInt(Node.slotAt(node, header, i))) / Cell.ALIGNMENT_BYTES;
      starts[word / Long.SIZE] |= 1L << word;
    }
    int top = PAGE_BYTES;
    for (int i = starts.length - 1; i >= 0; i--) {
      for (long left = starts[i]; left != 0; left ^= Long.highestOneBit(left)) {
        int word = (i + 1) * Long.SIZE - 1 - Long.numberOfLeadingZeros(left);
        int place = word * Cell.ALIGNMENT_BYTES;
        int room = top - place - bytes;
        if (room > 0 && room >= Cell.bytes(Cell.lengths(memory, node + place))) {
          return top - bytes >= slotsEnd ? top - bytes : -1;
        }
        top = place;
      }
    }
    return top - bytes >= slotsEnd ? top - bytes : -1;
  }

  /** In a branch, the child that starts at the separator goes with it. */
  static void remove(Memory memory, long node, int index) {
    remove(memory, node, index, index + 1);
  }

  /** Removes the entries in {@code [from, to)}. */
  static void remove(Memory memory, long node, int from, int to) {
    long header = Node.header(memory, node);
    int bytes = 0;
    for (int i = from; i < to; i++) {
      bytes += Cell.bytes(Cell.lengths(memory, Node.cell(memory, node, header, i)));
    }
    drop(memory, node, from, to, bytes);
  }

  /** Drops the entries in {@code [from, to)}, whose cells take so many bytes. */
  static void drop(Memory memory, long node, int from, int to, int bytes) {
    long header = Node.header(memory, node);
    int count = Node.count(header) - (to - from);
    int cellBytes = Node.cellBytes(header) - bytes;
    if (cellBytes < 0) {
      throw Layout.damaged(node, "holds more than its header says");
    }
    moveSlots(memory, node, header, to, from, count - from);
    setHeader(
        memory,
        node,
        Node.pack(
            Node.level(header), count, Node.prefixBytes(header), Node.low(header), cellBytes));
  }

  /** Lengthens the prefix after a split, if the heads that are left lie close together. */
  static void sharpen(Memory memory, long node) {
    long header = Node.header(memory, node);
    int count = Node.count(header);
    if (count > 1) {
      int first = Node.head(memory.getInt(Node.slotAt(node, header, 0)));
      int last = Node.head(memory.getInt(Node.slotAt(node, header, count - 1)));
      // The prefix can grow only if all the heads start with the same byte.
      if (last - first < count * HEAD_DISTANCE && (first ^ last) >>> HEAD_TAIL_BITS == 0) {
        reindex(memory, node, count);
      }
    }
  }

  /** Adds entries whose keys are above all in a node that has room for them. */
  static void append(Memory memory, long node, Entries entries) {
    long header = Node.header(memory, node);
    int count = Node.count(header);
    int neededLow = Node.slotsEnd(header, count + entries.count()) + entries.cells.length;
    int low = Node.low(header) < neededLow ? pack(memory, node, neededLow) : Node.low(header);
    low -= entries.cells.length;
    memory.putBytes(node + low, entries.cells, 0, entries.cells.length);
    for (int i = 0; i < entries.count(); i++) {
      memory.putInt(Node.slotAt(node, header, count + i), Node.slot(0, low + entries.starts[i]));
    }
    for (int i = 0; i < entries.children.length; i++) {
      memory.putInt(Node.childAt(node, count + i + 1), entries.children[i]);
    }
    reindex(memory, node, count + entries.count());
  }

  /** Works out the header and the heads from the cells of the first {@code count} slots. */
  private static void reindex(Memory memory, long node, int count) {
    long header = memory.getLong(node);
    int prefixBytes = 0;
    if (count > 0) {
      byte[] first = Node.key(memory, node, header, 0);
      prefixBytes = Keys.sharedBytes(first, Node.key(memory, node, header, count - 1));
      memory.putLong(node + Node.PREFIX, Long.reverseBytes(Keys.prefix(first, prefixBytes)));
    }
    int low = PAGE_BYTES;
    int cellBytes = 0;
    for (int i = 0; i < count; i++) {
      long slot = Node.slotAt(node, header, i);
      int place = Node.place(memory.getInt(slot));
      int lengths = Cell.lengths(memory, node + place);
      memory.putInt(slot, Node.slot(Cell.head(memory, node + place, lengths, prefixBytes), place));
      low = Math.min(low, place);
      cellBytes += Cell.bytes(lengths);
    }
    if (low < Node.slotsEnd(header, count) || cellBytes > PAGE_BYTES - low) {
      throw Layout.damaged(node, "has entries that overlap");
    }
    setHeader(memory, node, Node.pack(Node.level(header), count, prefixBytes, low, cellBytes));
  }
}
