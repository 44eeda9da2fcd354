package io.libxac.cobtree;

import io.libxac.Memory;

/**
 * A complete binary search tree in van Emde Boas layout: the upper half of its levels, then each
 * subtree below them, all laid out in the same way. Each array has one, with a separator for every
 * segment but the first: the least key that belongs there. In a leaf, only a rebalance changes
 * them.
 */
final class Index {
  private Index() {}

  /** The segment of an array where the key is, or would go. */
  static int segmentOf(Memory memory, Layout layout, int array, byte[] key) {
    int rank = layout.height == 0 ? 0 : descend(memory, layout.index(array), layout.height, key);
    return layout.firstSegment(array) + rank;
  }

  /** Searches the subtree that starts at an offset, and says by which of its exits the key left. */
  private static int descend(Memory memory, long root, int height, byte[] key) {
    if (height <= 2) {
      int turn = Keys.atOrBefore(memory, root, key);
      return height == 1
          ? turn
          : 2 * turn + Keys.atOrBefore(memory, root + (1L + turn) * key.length, key);
    }
    int top = height / 2;
    int bottom = height - top;
    int subtree = descend(memory, root, top, key);
    long subtreeRoot = root + (long) subtreeStart(top, bottom, subtree) * key.length;
    return subtree << bottom | descend(memory, subtreeRoot, bottom, key);
  }

  private static int subtreeStart(int top, int bottom, int subtree) {
    return (1 << top) - 1 + subtree * ((1 << bottom) - 1);
  }

  /** The offset of the separator of a segment other than the first. */
  static long separator(Layout layout, int segment) {
    int position = 0;
    int rank = layout.rank(segment);
    for (int height = layout.height; height > 1; ) {
      int top = height / 2;
      int bottom = height - top;
      int subtree = rank >>> bottom;
      rank -= subtree << bottom;
      if (rank == 0) {
        rank = subtree;
        height = top;
      } else {
        position += subtreeStart(top, bottom, subtree);
        height = bottom;
      }
    }
    return layout.index(layout.arrayOf(segment)) + (long) position * layout.keySize;
  }

  /** Takes a segment's separator, if it has one, from its first key. */
  static void updateSeparator(Memory memory, Layout layout, int segment) {
    if (layout.rank(segment) > 0) {
      update(memory, layout, segment - 1, 2);
    }
  }

  /** Takes the separators between the segments of a window from their first keys. */
  static void update(Memory memory, Layout layout, int first, int segments) {
    byte[] key = new byte[layout.keySize];
    for (int segment = first + 1; segment < first + segments; segment++) {
      memory.getBytes(layout.key(segment, 0), key, 0, key.length);
      memory.putBytes(separator(layout, segment), key, 0, key.length);
    }
  }
}
