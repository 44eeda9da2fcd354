package io.libxac.btree.tree;

import io.libxac.Memory;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * Removes a range of keys. It changes only the nodes on the way to the range's two ends. The nodes
 * between them are read, to find their children and large values, and then freed in one batch.
 */
final class Pruner {
  private final Memory memory;
  private final FreedPages freed;
  private long removed;

  private Pruner(Memory memory) {
    this.memory = memory;
    freed = new FreedPages(memory);
  }

  /** Removes {@code [from, to)}, and returns the number of entries that it held. */
  static long remove(Memory memory, long root, byte @Nullable [] from, byte @Nullable [] to) {
    if (from != null && to != null && Arrays.compareUnsigned(from, to) >= 0) {
      return 0;
    }
    Pruner pruner = new Pruner(memory);
    boolean emptied = pruner.prune(root, Node.level(Node.header(memory, root)), from, to);
    if (pruner.removed == 0) {
      return 0;
    }
    pruner.freed.free();
    if (emptied) {
      NodeWriter.clear(memory, root, 0);
    } else {
      Merger.rebalance(memory, new Trail(memory, root, from, true));
      Merger.rebalance(memory, new Trail(memory, root, to, false));
      Merger.pullRootUp(memory, root);
    }
    return pruner.removed;
  }

  /** Frees a whole tree, with its root. */
  static void destroy(Memory memory, long root) {
    Pruner pruner = new Pruner(memory);
    pruner.prune(root, Node.level(Node.header(memory, root)), null, null);
    pruner.freed.addNode(root);
    pruner.freed.free();
  }

  /** Says whether all of the node is in the range. Such a node is left unwritten, to be freed. */
  private boolean prune(long node, int level, byte @Nullable [] from, byte @Nullable [] to) {
    long header = Node.header(memory, node, level);
    if (level == 0) {
      return pruneLeaf(node, header, from, to);
    }
    int count = Node.count(header);
    int first = from == null ? 0 : Search.childIndex(memory, node, header, from);
    int last = to == null ? count : Search.childIndex(memory, node, header, to);
    int firstGone = -1;
    int gone = 0;
    for (int i = first; i <= last; i++) {
      long child = Node.child(memory, node, i);
      if (prune(child, level - 1, i == first ? from : null, i == last ? to : null)) {
        freed.addNode(child);
        firstGone = gone++ == 0 ? i : firstGone;
      }
    }
    if (gone > count) {
      return true;
    }
    if (firstGone == 0) {
      NodeWriter.setChild(memory, node, 0, Node.child(memory, node, gone));
      NodeWriter.remove(memory, node, 0, gone);
    } else if (gone > 0) {
      NodeWriter.remove(memory, node, firstGone - 1, firstGone - 1 + gone);
    }
    return false;
  }

  private boolean pruneLeaf(long leaf, long header, byte @Nullable [] from, byte @Nullable [] to) {
    int count = Node.count(header);
    int start = from == null ? 0 : countBelow(leaf, header, from);
    int end = to == null ? count : countBelow(leaf, header, to);
    if (end < start) {
      throw Layout.damaged(leaf, "has a key out of order");
    }
    for (int i = start; i < end; i++) {
      long cell = Node.leafCell(memory, leaf, i);
      int lengths = Cell.lengths(memory, cell);
      if (Cell.isLarge(lengths)) {
        for (Run run : LargeValue.runs(memory, Cell.payload(cell, lengths))) {
          freed.add(run.start(), run.pages());
        }
      }
    }
    removed += end - start;
    if (start < end && end - start < count) {
      NodeWriter.remove(memory, leaf, start, end);
    }
    return end - start == count;
  }

  private int countBelow(long leaf, long header, byte[] key) {
    int index = Search.index(memory, leaf, header, key);
    return index < 0 ? ~index : index;
  }
}
