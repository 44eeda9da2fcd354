package io.libxac.btree.tree;

import io.libxac.Memory;
import org.jspecify.annotations.Nullable;

/** The way from the root to one leaf: the node at each level, and the child taken from it. */
final class Trail {
  private static final int USUAL_LEVELS = 4;

  /** A walk over more leaves than this is worth reading ahead of. */
  private static final int STEPS_OF_A_SCAN = 8;

  private final Memory memory;
  private int rootLevel;
  private int steps;
  private long[] nodes = new long[USUAL_LEVELS];
  private int[] childIndexes = new int[USUAL_LEVELS];

  /** A trail that leads nowhere until {@link #descend}. */
  Trail(Memory memory) {
    this.memory = memory;
  }

  Trail(Memory memory, long root, byte @Nullable [] key, boolean first) {
    this(memory);
    descend(root, key, first);
  }

  /** Descends to the key's leaf, or with no key to the first or the last leaf. */
  void descend(long root, byte @Nullable [] key, boolean first) {
    steps = 0;
    rootLevel = Node.level(Node.header(memory, root));
    if (rootLevel >= nodes.length) {
      nodes = new long[rootLevel + 1];
      childIndexes = new int[rootLevel + 1];
    }
    nodes[rootLevel] = root;
    descendFrom(rootLevel, key, first);
  }

  private void descendFrom(int from, byte @Nullable [] key, boolean first) {
    for (int level = from; level > 0; level--) {
      long node = nodes[level];
      if (key != null) {
        take(level, Search.childIndex(memory, node, Node.enter(memory, node, level), key));
      } else {
        int count = Node.count(header(level));
        take(level, first ? 0 : count);
      }
    }
  }

  private void take(int level, int childIndex) {
    childIndexes[level] = childIndex;
    nodes[level - 1] = Node.child(memory, nodes[level], childIndex);
  }

  /** Whether the same choices of child still lead from the root to the same leaf. */
  boolean isCurrent(long root) {
    for (int level = rootLevel; level > 0; level--) {
      if (!Node.hasEntry(memory.getLong(nodes[level]), level, childIndexes[level] - 1)
          || Node.child(memory, nodes[level], childIndexes[level]) != nodes[level - 1]) {
        return false;
      }
    }
    return root == root();
  }

  long root() {
    return nodes[rootLevel];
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
    if (steps < STEPS_OF_A_SCAN) {
      steps++;
    } else {
      memory.expectScan();
    }
    for (int level = 1; level <= rootLevel; level++) {
      if (hasSibling(level, forward)) {
        take(level, childIndexes[level] + (forward ? 1 : -1));
        descendFrom(level - 1, null, forward);
        return true;
      }
    }
    return false;
  }
}
