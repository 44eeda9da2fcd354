package io.libxac.btree.tree;

import io.libxac.Memory;
import java.util.concurrent.Executor;
import org.jspecify.annotations.Nullable;

/**
 * Adds and replaces entries. Most puts change one leaf, and can fail only before they write. The
 * others go through an executor, with which the caller can undo one that fails half way.
 *
 * <p>An instance stands for a tree's last leaf in one transaction. It lets puts in key order skip
 * the descent, for as long as the leaf keeps its stamp.
 */
public final class Inserter {
  private static final long NO_LEAF = 0;

  private final Memory memory;
  private final long leaf;
  private final long freedBatches = FreedPages.batches();
  private long stamp;

  private Inserter(Memory memory, long leaf) {
    this.memory = memory;
    this.leaf = leaf;
    this.stamp = memory.getLong(leaf + Node.STAMP);
  }

  /**
   * Puts an entry, and returns what to pass as {@code last} next time.
   *
   * @param last what an earlier put to this tree returned, in any transaction
   */
  @SuppressWarnings("ReferenceEquality")
  public static @Nullable Inserter put(
      Memory memory, Root root, byte[] key, byte[] value, @Nullable Inserter last, Executor whole) {
    int lengths = TreeOperations.lengths(key, value);
    try {
      if (last != null && last.memory == memory && last.append(key, value, lengths)) {
        return last;
      }
      long leaf = store(memory, root.find(memory), key, value, lengths, whole);
      return leaf == NO_LEAF ? null : new Inserter(memory, leaf);
    } catch (IndexOutOfBoundsException e) {
      throw TreeOperations.wildPointer(memory, e);
    }
  }

  /** Returns false, with nothing written, unless the entry fits after all those of the leaf. */
  private boolean append(byte[] key, byte[] value, int lengths) {
    if (freedBatches != FreedPages.batches() || !Node.hasStamp(memory, leaf, stamp)) {
      return false;
    }
    long header = Node.header(memory, leaf);
    int count = Node.count(header);
    if (!isSimple(header, lengths)
        || Cell.compare(memory, Node.leafCell(memory, leaf, count - 1), key, key.length) >= 0) {
      return false;
    }
    stamp = NodeWriter.insert(memory, leaf, header, count, key, value, lengths);
    return true;
  }

  private static boolean isSimple(long header, int lengths) {
    return !Cell.isLarge(lengths) && NodeWriter.hasRoom(header, 1, Node.leafEntryBytes(lengths));
  }

  /**
   * Adds or replaces an entry. Returns its leaf if it has become the tree's last entry, and
   * otherwise {@link #NO_LEAF}.
   *
   * @param value the value, or the reference to a large one that is already written
   */
  static long store(
      Memory memory, long root, byte[] key, byte[] value, int lengths, Executor whole) {
    Trail trail = new Trail(memory, root, key, true);
    long leaf = trail.node(0);
    memory.prefetch(leaf, Layout.PAGE_BYTES); // A first write copies the page.
    long header = trail.header(0);
    int index = Search.index(memory, leaf, header, key);
    if (index >= 0) {
      long old = Node.leafCell(memory, leaf, index);
      if (Cell.lengths(memory, old) == lengths && !Cell.isLarge(lengths)) {
        // This leaves the stamp alone, so that the leaf's other readers do not conflict.
        memory.putBytes(Cell.payload(old, lengths), value, 0, value.length);
      } else {
        whole.execute(() -> replace(memory, trail, index, key, value, lengths));
      }
      return NO_LEAF;
    }
    boolean isLast = ~index == Node.count(header) && trail.isOutermost(0, true);
    if (isSimple(header, lengths)) {
      NodeWriter.insert(memory, leaf, header, ~index, key, value, lengths);
    } else {
      whole.execute(
          () -> insert(memory, trail, ~index, key, payload(memory, key, value, lengths), lengths));
      if (isLast) {
        trail.descend(root, null, false);
      }
    }
    return isLast ? trail.node(0) : NO_LEAF;
  }

  private static void replace(
      Memory memory, Trail trail, int index, byte[] key, byte[] value, int lengths) {
    long leaf = trail.node(0);
    long old = Node.leafCell(memory, leaf, index);
    TreeOperations.freeValue(memory, key, old);
    byte[] payload = payload(memory, key, value, lengths);
    if (Cell.bytes(Cell.lengths(memory, old)) == Cell.bytes(lengths)) {
      NodeWriter.restamp(memory, leaf);
      memory.putInt(old, lengths);
      memory.putBytes(Cell.payload(old, lengths), payload, 0, payload.length);
    } else {
      NodeWriter.remove(memory, leaf, index);
      insert(memory, trail, index, key, payload, lengths);
    }
  }

  /** What the cell holds: the value itself, or a reference to where this has written it. */
  private static byte[] payload(Memory memory, byte[] key, byte[] value, int lengths) {
    return value.length == Cell.payloadBytes(lengths)
        ? value
        : LargeValue.write(memory, key, value);
  }

  private static void insert(
      Memory memory, Trail trail, int index, byte[] key, byte[] payload, int lengths) {
    long header = trail.header(0);
    if (NodeWriter.hasRoom(header, 1, Node.leafEntryBytes(lengths))) {
      NodeWriter.insert(memory, trail.node(0), header, index, key, payload, lengths);
    } else {
      Splitter.insert(memory, trail, index, key, payload, lengths);
    }
  }
}
