package io.libxac.btree.tree;

import io.libxac.Memory;

/** How much of its file a tree has ever used. The file itself grows ahead of that. */
public final class Extent {
  private Extent() {}

  public static long bytes(Memory memory) {
    return Layout.offset(PageAllocator.endPage(memory));
  }
}
