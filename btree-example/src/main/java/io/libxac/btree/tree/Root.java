package io.libxac.btree.tree;

import io.libxac.Memory;

/** One of the trees in a file. A tree's root stays on the same page for as long as it exists. */
@FunctionalInterface
public interface Root {
  /** The tree that every file has. */
  Root UNNAMED = memory -> Layout.ROOT;

  /**
   * The offset of the root node.
   *
   * @throws IllegalStateException if the tree has been dropped
   */
  long find(Memory memory);
}
