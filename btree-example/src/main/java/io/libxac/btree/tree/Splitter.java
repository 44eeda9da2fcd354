package io.libxac.btree.tree;

import io.libxac.Memory;
import io.libxac.StoreFullException;

/** Inserts into a full leaf, by splitting it and as many branches above it as need be. */
final class Splitter {
  /** A branch sets aside one page for this many children, so that little of the file lies idle. */
  private static final int CHILDREN_PER_RESERVED_PAGE = 32;

  private final Memory memory;
  private final Trail trail;

  private Splitter(Memory memory, Trail trail) {
    this.memory = memory;
    this.trail = trail;
  }

  static void insert(
      Memory memory, Trail trail, int index, byte[] key, byte[] payload, int lengths) {
    if (mayReachRoot(trail)) {
      pushRootDown(memory, trail.root());
      trail.descend(trail.root(), key, true);
    }
    new Splitter(memory, trail).splitLeaf(index, key, payload, lengths);
  }

  /** Links an empty leaf after the last one, to which the trail leads. The caller fills it. */
  static long appendLeaf(Memory memory, Trail trail, byte[] separator) {
    if (mayReachRoot(trail)) {
      pushRootDown(memory, trail.root());
      trail.descend(trail.root(), null, false);
    }
    NodeWriter.restamp(memory, trail.node(0));
    long leaf = newNode(memory, trail.node(1), 0);
    new Splitter(memory, trail).addChild(1, separator, leaf);
    return leaf;
  }

  /** Whether every branch on the trail might be too full for a separator from below. */
  private static boolean mayReachRoot(Trail trail) {
    int longest = Node.branchEntryBytes(TreeOperations.MAX_KEY_BYTES);
    for (int level = 1; level <= trail.rootLevel(); level++) {
      if (NodeWriter.hasRoom(trail.header(level), 1, longest)) {
        return false;
      }
    }
    return true;
  }

  /** Moves the root's entries to a new only child, which can then split like any other node. */
  private static void pushRootDown(Memory memory, long root) {
    long header = Node.header(memory, root);
    int level = Node.level(header);
    if (level == Node.MAX_LEVEL) {
      throw new StoreFullException("the B+-tree is at its limit of " + (level + 1) + " levels");
    }
    long child = newNode(memory, root, level);
    NodeWriter.setChild(memory, child, 0, Node.child(memory, root, 0));
    NodeWriter.append(memory, child, Entries.all(memory, root));
    NodeWriter.restamp(memory, root);
    NodeWriter.clear(memory, root, level + 1);
    NodeWriter.setChild(memory, root, 0, child);
  }

  /** Takes the page from the parent's reserve: a split writes the parent in any case. */
  static long newNode(Memory memory, long parent, int level) {
    long reserve = parent + Node.RESERVE;
    if (PageAllocator.isEmpty(memory, reserve)) {
      int pages = 1 + Node.count(memory.getLong(parent)) / CHILDREN_PER_RESERVED_PAGE;
      PageAllocator.refill(memory, reserve, pages, Layout.number(parent));
    }
    long node = PageAllocator.take(memory, reserve, 1).start();
    NodeWriter.clear(memory, node, level);
    memory.putLong(node + Node.RESERVE, 0);
    return node;
  }

  /** The half that gets the new entry is the one that moves, so one entry less is written twice. */
  private void splitLeaf(int index, byte[] key, byte[] payload, int lengths) {
    long leaf = trail.node(0);
    long header = trail.header(0);
    int count = Node.count(header);
    int leftCount = leftCount(header, index, Node.leafEntryBytes(lengths));
    boolean goesLeft = index < leftCount;
    int cut = goesLeft ? leftCount - 1 : leftCount;
    byte[] below = index == leftCount - 1 ? key : Node.key(memory, leaf, header, cut - 1);
    byte[] above = index == leftCount ? key : Node.key(memory, leaf, header, cut);
    int from = goesLeft ? 0 : cut;
    int to = goesLeft ? cut : count;
    Entries moved = new Entries(memory, leaf, from, to);
    if (from < to) {
      NodeWriter.drop(memory, leaf, from, to, moved.cells.length);
    } else {
      NodeWriter.restamp(memory, leaf);
    }
    NodeWriter.sharpen(memory, leaf);
    long fresh = newNode(memory, trail.node(1), 0);
    NodeWriter.append(memory, fresh, moved);
    NodeWriter.insert(
        memory, fresh, Node.header(memory, fresh), index - from, key, payload, lengths);
    if (goesLeft) {
      NodeWriter.setChild(memory, trail.node(1), trail.childIndex(1), fresh);
    }
    addChild(1, Keys.separator(below, above), goesLeft ? leaf : fresh);
  }

  /** How many entries, the new one included, end up in the left leaf. */
  private int leftCount(long header, int index, int newBytes) {
    int count = Node.count(header);
    if (count == 0) {
      throw Layout.damaged(trail.node(0), "holds less than its header says");
    }
    if (index == count && trail.isOutermost(0, true)) {
      return count; // Sorted input leaves full pages behind.
    }
    if (index == 0 && trail.isOutermost(0, false)) {
      return 1;
    }
    int total = Node.usedBytes(header) + newBytes;
    // An entry at one end of a leaf is often one of a run. Moving less with it leaves more room for
    // the run, and logs less.
    int leftEighths = index == count ? 5 : index == 0 ? 3 : 4;
    int left = 0;
    for (int i = 0; i < count; i++) {
      int bytes = i == index ? newBytes : entryBytes(trail.node(0), header, i < index ? i : i - 1);
      if (i > 0 && 8 * left + 4 * bytes > leftEighths * total) {
        return i;
      }
      left += bytes;
    }
    return count;
  }

  /** Adds a child just after the trail's own, to the branch at this level. */
  private void addChild(int level, byte[] separator, long child) {
    long node = trail.node(level);
    int index = trail.childIndex(level);
    long header = trail.header(level);
    if (!NodeWriter.hasRoom(header, 1, Node.branchEntryBytes(separator.length))) {
      int middle = middle(level, header, index);
      long right = newNode(memory, trail.node(level + 1), level);
      byte[] promoted = Node.key(memory, node, header, middle);
      NodeWriter.setChild(memory, right, 0, Node.child(memory, node, middle + 1));
      Entries moved = new Entries(memory, node, middle + 1, Node.count(header));
      NodeWriter.append(memory, right, moved);
      NodeWriter.drop(memory, node, middle + 1, Node.count(header), moved.cells.length);
      NodeWriter.remove(memory, node, middle);
      NodeWriter.sharpen(memory, node);
      addChild(level + 1, promoted, right);
      if (index > middle) {
        node = right;
        index -= middle + 1;
      }
    }
    NodeWriter.insertChild(memory, node, index, separator, child);
  }

  /** Which separator of a full branch moves up. */
  private int middle(int level, long header, int index) {
    int count = Node.count(header);
    if (count == 0) {
      throw Layout.damaged(trail.node(level), "holds less than its header says");
    }
    if (index == count && trail.isOutermost(level, true)) {
      return count - 1;
    }
    if (index == 0 && trail.isOutermost(level, false)) {
      return 0;
    }
    int middle = 0;
    for (int left = 0; middle < count - 1; middle++) {
      left += entryBytes(trail.node(level), header, middle);
      if (2 * left > Node.usedBytes(header)) {
        break;
      }
    }
    return middle;
  }

  private int entryBytes(long node, long header, int index) {
    int lengths = Cell.lengths(memory, Node.cell(memory, node, header, index));
    return Cell.bytes(lengths) + Node.slotBytes(header);
  }
}
