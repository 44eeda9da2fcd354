package io.libxac.btree.tree;

import io.libxac.CorruptStoreException;
import io.libxac.Memory;

/** The fixed places in a tree's file. Code passes pages as byte offsets; the file holds numbers. */
final class Layout {
  static final int PAGE_SHIFT = 12;
  static final int PAGE_BYTES = 1 << PAGE_SHIFT;
  static final int LINE_BYTES = 64;

  // Page 0 is the file's header. It changes only when the file gets its first named tree, so
  // checking it conflicts with nothing else.

  static final long VERSION = Long.BYTES;

  /** The page of the root of the index of {@link NamedTree}s. */
  static final long INDEX = VERSION + Integer.BYTES;

  /** The number of the first page that was never handed out. */
  static final long END = PAGE_BYTES;

  /** The heads of the free lists, one to a line, fill the rest of page 1. */
  static final long FREE_LISTS = END + LINE_BYTES;

  static final int FREE_LIST_COUNT = PAGE_BYTES / LINE_BYTES - 1;

  /** The reserves that large values draw on, one to a line, fill page 2. */
  static final long VALUE_RESERVES = END + PAGE_BYTES;

  static final int VALUE_RESERVE_COUNT = PAGE_BYTES / LINE_BYTES;

  /** The root of the unnamed tree. It never moves, so no operation has to ask where it is. */
  static final long ROOT = VALUE_RESERVES + PAGE_BYTES;

  static final int FIXED_PAGES = number(ROOT) + 1;

  private Layout() {}

  static long offset(int page) {
    return (long) page << PAGE_SHIFT;
  }

  static int number(long offset) {
    return (int) (offset >>> PAGE_SHIFT);
  }

  /**
   * Tells a file with no tree from a damaged one. Only a read that has failed asks, so that the
   * others cost nothing.
   */
  static void checkCreated(Memory memory) {
    if (memory.size() < Long.BYTES || memory.getLong(0) == 0) {
      throw new IllegalStateException(
          "the file has no B+-tree: its creation rolled back, or came after this snapshot");
    }
  }

  static CorruptStoreException damaged(long offset, String what) {
    return new CorruptStoreException("B+-tree page " + (offset >> PAGE_SHIFT) + " " + what);
  }
}
