package io.libxac.btree.tree;

import static io.libxac.btree.tree.Layout.PAGE_BYTES;

import io.libxac.CorruptStoreException;
import io.libxac.Memory;

/**
 * The layout of a node, and how to read one. A header is followed by sorted slots; {@link Cell}s
 * lie in any order at the other end of the page.
 *
 * <p>A slot holds its cell's place and the key's <i>head</i>: the 23 bits after the prefix that all
 * keys of the node share. In a branch it also holds a child, so a descent seldom reads a cell.
 * Slots are small because an insert shifts them, and every shifted word is logged.
 */
final class Node {
  static final int RESERVE = Long.BYTES;

  /** The first eight bytes of the prefix, padded with zeros. */
  static final int PREFIX = RESERVE + PageAllocator.RESERVE_BYTES;

  /**
   * In a leaf, a random number that is drawn again whenever an entry comes, goes, moves or changes
   * its length, and when the last leaf gets a successor. It is random because a counter would
   * repeat itself after a rollback.
   */
  static final int STAMP = PREFIX + Long.BYTES;

  /** In a branch, the child for keys below the first separator ends where the slots start. */
  static final int SLOTS = STAMP + Long.BYTES;

  static final int LEAF_SLOT_BYTES = Integer.BYTES;
  static final int BRANCH_SLOT_BYTES = 2 * Integer.BYTES;
  static final int CAPACITY_BYTES = PAGE_BYTES - SLOTS;

  /** With two entries to a leaf at least, any full leaf can be split in two. */
  static final int MAX_ENTRY_BYTES = CAPACITY_BYTES / 2;

  /** This is fewer than a page could hold, because splitting a child shifts half of the slots. */
  static final int MAX_SEPARATORS = 124;

  static final int MAX_LEVEL = 63;

  private static final byte TAG = 'N';
  private static final int LEVEL_SHIFT = Byte.SIZE;
  private static final int COUNT_SHIFT = LEVEL_SHIFT + 6;
  private static final int PREFIX_SHIFT = COUNT_SHIFT + 10;
  private static final int LOW_SHIFT = PREFIX_SHIFT + 11;
  private static final int CELL_BYTES_SHIFT = LOW_SHIFT + 13;
  private static final int PLACE_BITS = 9;

  private Node() {}

  static long pack(int level, int count, int prefixBytes, int low, int cellBytes) {
    return TAG
        | ((long) level << LEVEL_SHIFT)
        | ((long) count << COUNT_SHIFT)
        | ((long) prefixBytes << PREFIX_SHIFT)
        | ((long) low << LOW_SHIFT)
        | ((long) cellBytes << CELL_BYTES_SHIFT);
  }

  /** The header of a node of any level, checked to keep the slots inside the page. */
  static long header(Memory memory, long node) {
    long header = memory.getLong(node);
    int low = low(header);
    if ((byte) header != TAG
        || low < slotsEnd(header, count(header))
        || low > PAGE_BYTES
        || low % Cell.ALIGNMENT_BYTES != 0) {
      throw invalid(memory, node);
    }
    return header;
  }

  private static CorruptStoreException invalid(Memory memory, long node) {
    Layout.checkCreated(memory);
    return Layout.damaged(node, "has no valid node header");
  }

  /** Levels fall by one at each step down, so no damage can make a descent endless. */
  static long header(Memory memory, long node, int level) {
    long header = header(memory, node);
    if (level(header) != level) {
      throw Layout.damaged(node, "is at level " + level(header) + " instead of " + level);
    }
    return header;
  }

  /** The header of a node that is about to be searched. The higher branches stay in the cache. */
  static long enter(Memory memory, long node, int level) {
    if (level == 1) {
      memory.prefetch(node, SLOTS + MAX_SEPARATORS * BRANCH_SLOT_BYTES);
    }
    return header(memory, node, level);
  }

  /** Whether a page's first word is that of a node at the level, with more than so many entries. */
  static boolean hasEntry(long word, int level, int index) {
    return (byte) word == TAG && level(word) == level && index < count(word);
  }

  /** The first eight bytes of the prefix, as {@link Keys#prefix} gives them. */
  static long shortPrefix(Memory memory, long node) {
    return Long.reverseBytes(memory.getLong(node + PREFIX));
  }

  static boolean hasStamp(Memory memory, long leaf, long stamp) {
    try {
      return memory.getLong(leaf + STAMP) == stamp;
    } catch (IndexOutOfBoundsException e) {
      return false; // A nested transaction that grew the file has rolled back.
    }
  }

  /** Leaves are at level 0. */
  static int level(long header) {
    return field(header, LEVEL_SHIFT, COUNT_SHIFT);
  }

  static int count(long header) {
    return field(header, COUNT_SHIFT, PREFIX_SHIFT);
  }

  /** A length up to which all keys of the node agree. */
  static int prefixBytes(long header) {
    return field(header, PREFIX_SHIFT, LOW_SHIFT);
  }

  /** No cell starts below this place in the page. */
  static int low(long header) {
    return field(header, LOW_SHIFT, CELL_BYTES_SHIFT);
  }

  static int cellBytes(long header) {
    return field(header, CELL_BYTES_SHIFT, Long.SIZE);
  }

  static int usedBytes(long header) {
    return cellBytes(header) + count(header) * slotBytes(header);
  }

  private static int field(long header, int from, int to) {
    return (int) (header >>> from) & ((1 << (to - from)) - 1);
  }

  static int slotBytes(long header) {
    return level(header) == 0 ? LEAF_SLOT_BYTES : BRANCH_SLOT_BYTES;
  }

  static int leafEntryBytes(int lengths) {
    return Cell.bytes(lengths) + LEAF_SLOT_BYTES;
  }

  static int branchEntryBytes(int separatorBytes) {
    return Cell.bytes(Cell.lengths(separatorBytes, 0, false)) + BRANCH_SLOT_BYTES;
  }

  static int slotsEnd(long header, int count) {
    return SLOTS + count * slotBytes(header);
  }

  static long slotAt(long node, long header, int index) {
    return node + slotsEnd(header, index);
  }

  /** The head is the top of the key's next bytes after the prefix, as {@link Keys} gives them. */
  static int slot(long afterPrefix, int place) {
    return ((int) (afterPrefix >>> Integer.SIZE) & -(1 << PLACE_BITS))
        | (place / Cell.ALIGNMENT_BYTES);
  }

  static int head(int slot) {
    return slot >>> PLACE_BITS;
  }

  static int place(int slot) {
    return (slot & ((1 << PLACE_BITS) - 1)) * Cell.ALIGNMENT_BYTES;
  }

  static long cell(Memory memory, long node, long header, int index) {
    return node + place(memory.getInt(slotAt(node, header, index)));
  }

  static long leafCell(Memory memory, long leaf, int index) {
    return leaf + place(memory.getInt(leaf + SLOTS + (long) index * LEAF_SLOT_BYTES));
  }

  static byte[] key(Memory memory, long node, long header, int index) {
    return Cell.key(memory, cell(memory, node, header, index));
  }

  /** Child {@code i + 1} of a branch starts at separator {@code i}, and is in its slot. */
  static long childAt(long node, int childIndex) {
    return node + SLOTS - Integer.BYTES + (long) childIndex * BRANCH_SLOT_BYTES;
  }

  static long child(Memory memory, long node, int childIndex) {
    return Layout.offset(memory.getInt(childAt(node, childIndex)));
  }
}
