package io.libxac.btree.tree;

import io.libxac.Memory;

/**
 * Tidies up after a removal: unlinks empty nodes, and merges a sparse one with a sibling when both
 * fit one page. Entries are never borrowed, so a removal cannot cause a split.
 */
final class Merger {
  private static final int SPARSE_BYTES = Node.CAPACITY_BYTES / 3;

  /** A branch of short separators is full by their number, long before it is by their bytes. */
  private static final int SPARSE_SEPARATORS = 40;

  private Merger() {}

  static void rebalance(Memory memory, Trail trail) {
    boolean empty = Node.count(trail.header(0)) == 0;
    for (int level = 0; level < trail.rootLevel(); level++) {
      long parent = trail.node(level + 1);
      int childIndex = trail.childIndex(level + 1);
      int separators = Node.count(trail.header(level + 1));
      if (empty) {
        free(memory, trail.node(level));
        empty = separators == 0;
        if (!empty) {
          unlink(memory, parent, childIndex);
        }
      } else if (!isSparse(trail.header(level))) {
        return;
      } else if (separators > 0
          && !(childIndex > 0 && merge(memory, parent, childIndex - 1, level))
          && !(childIndex < separators && merge(memory, parent, childIndex, level))) {
        return;
      }
    }
    if (empty) {
      NodeWriter.clear(memory, trail.root(), 0);
    }
    pullRootUp(memory, trail.root());
  }

  private static boolean isSparse(long header) {
    return Node.usedBytes(header) < SPARSE_BYTES
        && (Node.level(header) == 0 || Node.count(header) < SPARSE_SEPARATORS);
  }

  private static void unlink(Memory memory, long parent, int childIndex) {
    if (childIndex == 0) {
      NodeWriter.setChild(memory, parent, 0, Node.child(memory, parent, 1));
    }
    NodeWriter.remove(memory, parent, Math.max(childIndex - 1, 0));
  }

  /** Merges the children on either side of a separator, if they fit one page. */
  private static boolean merge(Memory memory, long parent, int separatorIndex, int level) {
    long left = Node.child(memory, parent, separatorIndex);
    long right = Node.child(memory, parent, separatorIndex + 1);
    byte[] separator = Node.key(memory, parent, Node.header(memory, parent), separatorIndex);
    long rightHeader = Node.header(memory, right, level);
    long leftHeader = Node.header(memory, left, level);
    int bytes =
        Node.usedBytes(rightHeader) + (level > 0 ? Node.branchEntryBytes(separator.length) : 0);
    if (!NodeWriter.hasRoom(leftHeader, Node.count(rightHeader) + 1, bytes)) {
      return false;
    }
    if (level > 0) {
      long child = Node.child(memory, right, 0);
      NodeWriter.insertChild(memory, left, Node.count(leftHeader), separator, child);
    }
    NodeWriter.append(memory, left, Entries.all(memory, right));
    free(memory, right);
    NodeWriter.remove(memory, parent, separatorIndex);
    return true;
  }

  /** Replaces a root that has an only child with that child. */
  static void pullRootUp(Memory memory, long root) {
    long header = Node.header(memory, root);
    while (Node.level(header) > 0 && Node.count(header) == 0) {
      long child = Node.child(memory, root, 0);
      header = Node.header(memory, child, Node.level(header) - 1);
      NodeWriter.clear(memory, root, Node.level(header));
      NodeWriter.setChild(memory, root, 0, Node.child(memory, child, 0));
      NodeWriter.append(memory, root, Entries.all(memory, child));
      free(memory, child);
    }
  }

  private static void free(Memory memory, long node) {
    int hint = Layout.number(node);
    PageAllocator.release(memory, node + Node.RESERVE, hint);
    PageAllocator.free(memory, node, 1, hint);
    NodeWriter.restamp(memory, node);
  }
}
