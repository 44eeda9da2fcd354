package io.libxac.btree.tree;

import static io.libxac.btree.tree.Layout.END;
import static io.libxac.btree.tree.Layout.FREE_LIST_COUNT;

import io.libxac.Memory;

/**
 * Hands out and takes back pages without one place that every allocation writes.
 *
 * <p>Pages come from a <i>reserve</i>: two ints, the first page and the length of a run that is set
 * aside. Each branch has one for its children, and large values share a page of them. An empty
 * reserve is refilled from one of many free lists, or else from the end of the file.
 */
final class PageAllocator {
  static final int RESERVE_BYTES = 2 * Integer.BYTES;

  private static final long MAX_GROWTH_BYTES = 16 << 20;

  private PageAllocator() {}

  static void format(Memory memory) {
    memory.grow(Layout.offset(Layout.FIXED_PAGES));
    memory.putInt(END, Layout.FIXED_PAGES);
  }

  static int endPage(Memory memory) {
    int end = memory.getInt(END);
    if (end < Layout.FIXED_PAGES) {
      Layout.checkCreated(memory);
      throw Layout.damaged(END, "puts the end of the tree at page " + end);
    }
    return end;
  }

  static Run reserved(Memory memory, long reserve) {
    int first = memory.getInt(reserve);
    int pages = memory.getInt(reserve + Integer.BYTES);
    if (pages < 0 || (pages > 0 && first < Layout.FIXED_PAGES)) {
      throw Layout.damaged(reserve, "reserves " + pages + " pages from page " + first);
    }
    return new Run(Layout.offset(first), pages, 0);
  }

  static boolean isEmpty(Memory memory, long reserve) {
    return reserved(memory, reserve).pages() == 0;
  }

  /** Takes between one and {@code pages} adjacent pages from a reserve that is not empty. */
  static Run take(Memory memory, long reserve, int pages) {
    Run held = reserved(memory, reserve);
    int taken = Math.min(pages, held.pages());
    setReserve(memory, reserve, held.start() + Layout.offset(taken), held.pages() - taken);
    return new Run(held.start(), taken, 0);
  }

  /** Puts between one and {@code pages} pages in an empty reserve. The hint picks a free list. */
  static void refill(Memory memory, long reserve, int pages, int hint) {
    int first = Math.floorMod(hint, FREE_LIST_COUNT);
    for (int i = 0; i < FREE_LIST_COUNT; i++) {
      long list = freeList(first + i);
      int head = memory.getInt(list);
      if (head != 0) {
        Run run = Run.read(memory, Layout.offset(head));
        int taken = Math.min(pages, run.pages());
        long rest = run.next();
        if (taken < run.pages()) {
          rest = run.start() + Layout.offset(taken);
          Run.write(memory, rest, run.pages() - taken, run.next());
        }
        memory.putInt(list, Layout.number(rest));
        setReserve(memory, reserve, run.start(), taken);
        return;
      }
    }
    setReserve(memory, reserve, extend(memory, pages), pages);
  }

  private static long extend(Memory memory, int pages) {
    long start = Layout.offset(endPage(memory));
    long end = start + Layout.offset(pages);
    long size = memory.size();
    if (start > size) {
      throw Layout.damaged(END, "puts the end of the tree past the end of the file");
    }
    if (end > size) {
      memory.grow(
          Math.max(end, Math.min(size + Math.min(size, MAX_GROWTH_BYTES), Memory.MAX_SIZE)));
    }
    memory.putInt(END, Layout.number(end));
    return start;
  }

  static void free(Memory memory, long start, int pages, int hint) {
    long list = freeList(hint);
    Run.write(memory, start, pages, Layout.offset(memory.getInt(list)));
    memory.putInt(list, Layout.number(start));
  }

  /** Frees what a reserve holds. */
  static void release(Memory memory, long reserve, int hint) {
    Run held = reserved(memory, reserve);
    if (held.pages() > 0) {
      setReserve(memory, reserve, 0, 0);
      free(memory, held.start(), held.pages(), hint);
    }
  }

  static long freeList(int hint) {
    return Layout.FREE_LISTS + (long) Math.floorMod(hint, FREE_LIST_COUNT) * Layout.LINE_BYTES;
  }

  static long valueReserve(int hint) {
    return Layout.VALUE_RESERVES
        + (long) Math.floorMod(hint, Layout.VALUE_RESERVE_COUNT) * Layout.LINE_BYTES;
  }

  private static void setReserve(Memory memory, long reserve, long start, int pages) {
    memory.putInt(reserve, Layout.number(start));
    memory.putInt(reserve + Integer.BYTES, pages);
  }
}
