package io.libxac.btree.tree;

import io.libxac.Memory;
import java.util.Arrays;
import java.util.concurrent.atomic.AtomicLong;

/**
 * Pages that are freed together. Adjacent ones join into a run, and only the first page of a run is
 * written, so the other pages may still look like nodes.
 */
final class FreedPages {
  private static final AtomicLong BATCHES = new AtomicLong();
  private static final byte[] NO_BYTES = {};

  private final Memory memory;

  /** Each holds a run's first page, over its number of pages. */
  private long[] runs = new long[16];

  private int count;

  FreedPages(Memory memory) {
    this.memory = memory;
  }

  /**
   * How many batches this JVM has freed, in any file. A leaf in a batch keeps its stamp, so this is
   * how a {@link Position} learns that it must look for its place again.
   */
  static long batches() {
    return BATCHES.get();
  }

  void add(long start, int pages) {
    if (start < Layout.offset(Layout.FIXED_PAGES)) {
      throw Layout.damaged(start, "has two uses");
    }
    memory.compare(start + Layout.offset(pages), NO_BYTES, 0, 0); // Throws if the file is shorter.
    if (count == runs.length) {
      join();
      if (count > runs.length / 2) {
        runs = Arrays.copyOf(runs, 2 * runs.length);
      }
    }
    runs[count++] = (long) Layout.number(start) << Integer.SIZE | pages;
  }

  /** Adds a node's page and the pages that it has in reserve. */
  void addNode(long node) {
    add(node, 1);
    Run reserved = PageAllocator.reserved(memory, node + Node.RESERVE);
    if (reserved.pages() > 0) {
      add(reserved.start(), reserved.pages());
    }
  }

  /** Also finds a page that was added twice, and so ends the walk of a tree that shares nodes. */
  private void join() {
    Arrays.sort(runs, 0, count);
    int joined = 0;
    int end = 0;
    for (int i = 0; i < count; i++) {
      int first = (int) (runs[i] >>> Integer.SIZE);
      int pages = (int) runs[i];
      if (first < end) {
        throw Layout.damaged(Layout.offset(first), "has two uses");
      }
      if (first == end) {
        runs[joined - 1] += pages;
      } else {
        runs[joined++] = runs[i];
      }
      end = first + pages;
    }
    count = joined;
  }

  void free() {
    if (count > 0) {
      BATCHES.incrementAndGet();
      join();
    }
    for (int i = 0; i < count; i++) {
      int first = (int) (runs[i] >>> Integer.SIZE);
      PageAllocator.free(memory, Layout.offset(first), (int) runs[i], first);
    }
  }
}
