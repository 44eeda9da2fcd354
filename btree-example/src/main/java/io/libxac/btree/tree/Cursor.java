package io.libxac.btree.tree;

import io.libxac.Memory;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * Walks a range of keys in one direction. The tree may change between steps: each step checks that
 * the last key is still where it was, and otherwise looks for it from the root.
 */
final class Cursor {
  private final Memory memory;
  private final byte @Nullable [] from;
  private final byte @Nullable [] to;
  private final boolean forward;
  private final int stride;
  private @Nullable Trail trail;
  private int index;
  private long cell;

  /** A copy of the current key, since whoever is given the key may change it. */
  private byte[] last = new byte[Long.BYTES];

  private int lastBytes = -1;

  Cursor(Memory memory, byte @Nullable [] from, byte @Nullable [] to, boolean forward) {
    this.memory = memory;
    this.from = from;
    this.to = to;
    this.forward = forward;
    stride = forward ? 1 : -1;
  }

  /** Moves on, and returns the key there, or null at the end of the range. */
  byte @Nullable [] next() {
    Trail at = trail == null ? seek(forward ? from : to, forward) : advance(trail);
    trail = at;
    if (at == null) {
      return null;
    }
    cell = Node.cell(memory, at.node(0), at.header(0), index);
    byte[] key = Cell.key(memory, cell);
    if (lastBytes >= 0
        && Arrays.compareUnsigned(key, 0, key.length, last, 0, lastBytes) * stride <= 0) {
      throw Layout.damaged(cell, "has a key out of order");
    }
    if (key.length > last.length) {
      last = new byte[2 * key.length];
    }
    System.arraycopy(key, 0, last, 0, key.length);
    lastBytes = key.length;
    boolean inRange =
        forward
            ? to == null || Arrays.compareUnsigned(key, to) < 0
            : from == null || Arrays.compareUnsigned(key, from) >= 0;
    return inRange ? key : null;
  }

  long cell() {
    return cell;
  }

  private @Nullable Trail advance(Trail at) {
    long leaf = at.node(0);
    long word = memory.getLong(leaf);
    if (Node.hasEntry(word, 0, index)
        && Cell.compare(memory, Node.cell(memory, leaf, word, index), last, lastBytes) == 0) {
      index += stride;
      if (index >= 0 && index < Node.count(word)) {
        return at;
      }
      if (at.rootLevel() > 0 && parentHoldsLeaf(at) && at.hasSibling(1, forward)) {
        Trail next = enterNextLeaf(at);
        prefetch(at);
        return next;
      }
    }
    return seek(Arrays.copyOf(last, lastBytes), false);
  }

  /** A scan that has crossed a whole leaf is likely to want all of this one, and the next. */
  private void prefetch(Trail at) {
    long leaf = at.node(0);
    int low = Node.low(memory.getLong(leaf));
    if (at.hasSibling(1, forward)) {
      long next = Node.child(memory, at.node(1), at.childIndex(1) + stride);
      memory.prefetch(next, 1);
    }
    memory.prefetch(leaf + low, Layout.PAGE_BYTES - low);
  }

  private boolean parentHoldsLeaf(Trail at) {
    return Node.hasEntry(memory.getLong(at.node(1)), 1, at.childIndex(1) - 1)
        && Node.child(memory, at.node(1), at.childIndex(1)) == at.node(0);
  }

  /** Finds the nearest entry past the key, or at it if that is allowed. */
  private @Nullable Trail seek(byte @Nullable [] key, boolean inclusive) {
    Trail at = new Trail(memory, key, forward);
    long header = at.header(0);
    if (key == null) {
      index = forward ? 0 : Node.count(header) - 1;
    } else {
      int found = Search.index(memory, at.node(0), header, key);
      if (found >= 0) {
        index = inclusive ? found : found + stride;
      } else {
        index = forward ? ~found : ~found - 1;
      }
    }
    return index >= 0 && index < Node.count(header) ? at : enterNextLeaf(at);
  }

  private @Nullable Trail enterNextLeaf(Trail at) {
    if (!at.step(forward)) {
      return null;
    }
    int count = Node.count(at.header(0));
    if (count == 0) {
      throw Layout.damaged(at.node(0), "is an empty leaf");
    }
    index = forward ? 0 : count - 1;
    return at;
  }
}
