package io.libxac.btree.tree;

import io.libxac.Memory;
import org.jspecify.annotations.Nullable;

/** The way from the root to one leaf: the node at each level, and the child taken from it. */
final class Trail {
  private final Memory memory;
  private final int rootLevel;
  private final long[] nodes;
  private final int[] childIndexes;

  /** Descends to the key's leaf, or with no key to the first or the last leaf. */
  Trail(Memory memory, byte @Nullable [] key, boolean first) {
    this.memory = memory;
    rootLevel = Node.level(Node.header(memory, Layout.ROOT));
    nodes = new long[rootLevel + 1];
    childIndexes = new int[rootLevel + 1];
    nodes[rootLevel] = Layout.ROOT;
    descend(rootLevel, key, first);
  }

  private void descend(int from, byte @Nullable [] key, boolean first) {
    for (int level = from; level > 0; level--) {
      long node = nodes[level];
      long header = Node.enter(memory, node, level);
      if (key != null) {
        take(level, Search.childIndex(memory, node, header, key));
      } else {
        take(level, first ? 0 : Node.count(header));
      }
    }
  }

  private void take(int level, int childIndex) {
    childIndexes[level] = childIndex;
    nodes[level - 1] = Node.child(memory, nodes[level], childIndex);
  }

  int rootLevel() {
    return rootLevel;
  }

  long node(int level) {
    return nodes[level];
  }

  long header(int level) {
    return Node.header(memory, nodes[level], level);
  }

  /** Which child of the node at this level is on the trail. */
  int childIndex(int level) {
    return childIndexes[level];
  }

  /** Whether a sibling follows, or precedes, the child taken at this level. */
  boolean hasSibling(int level, boolean forward) {
    return forward ? childIndexes[level] < Node.count(header(level)) : childIndexes[level] > 0;
  }

  /** Whether the node at this level is the last, or the first, of its level in the whole tree. */
  boolean isOutermost(int level, boolean last) {
    for (int above = level + 1; above <= rootLevel; above++) {
      if (hasSibling(above, last)) {
        return false;
      }
    }
    return true;
  }

  /** Moves to the next or the previous leaf, if there is one. */
  boolean step(boolean forward) {
    for (int level = 1; level <= rootLevel; level++) {
      if (hasSibling(level, forward)) {
        take(level, childIndexes[level] + (forward ? 1 : -1));
        descend(level - 1, null, forward);
        return true;
      }
    }
    return false;
  }
}
