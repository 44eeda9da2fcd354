package io.libxac.cobtree;

import static io.libxac.cobtree.Layout.CHILD_BYTES;
import static io.libxac.cobtree.Layout.KEYS_AT;
import static io.libxac.cobtree.Layout.SEGMENT_SLOTS;

/**
 * The sizes that fix where a file's parts lie: the header, the base, the allocator and the blocks.
 *
 * @param baseHeight the base has two to this power of segments
 * @param leafHeight the greatest height of an array of entries
 * @param directoryHeight the greatest height of an array of arrays
 */
record Shape(int keySize, int valueSize, int baseHeight, int leafHeight, int directoryHeight) {
  // These two bound the work of one update. Lowering either would refuse existing files.
  private static final int MAX_ARRAY_HEIGHT = 8;
  private static final long MAX_ARRAY_BYTES = 2 << 20;

  /** An empty tree's shape, with the tallest arrays that are within the bounds. */
  static Shape of(int keySize, int valueSize) {
    int leafHeight = tallest(keySize, valueSize, MAX_ARRAY_BYTES);
    long leafBytes = arrayBytes(keySize, valueSize, leafHeight);
    return new Shape(keySize, valueSize, 0, leafHeight, tallest(keySize, CHILD_BYTES, leafBytes));
  }

  private static int tallest(int keySize, int valueSize, long maxBytes) {
    int height = MAX_ARRAY_HEIGHT;
    while (height > 1 && arrayBytes(keySize, valueSize, height) > maxBytes) {
      height--;
    }
    return height;
  }

  private static long arrayBytes(int keySize, int valueSize, int height) {
    return (KEYS_AT + (long) SEGMENT_SLOTS * (keySize + valueSize) + keySize) << height;
  }

  Shape withBaseHeight(int height) {
    return new Shape(keySize, valueSize, height, leafHeight, directoryHeight);
  }

  int segmentBytes() {
    return KEYS_AT + SEGMENT_SLOTS * keySize;
  }

  /** Aligned to their own size, values straddle as few blocks as they can, whatever the blocks. */
  int alignment() {
    return Math.max(Header.BYTES, Integer.lowestOneBit(valueSize));
  }

  /** An index has one key less than there are segments. */
  long baseEnd() {
    return alignment() + arrayBytes(keySize, valueSize, baseHeight) - keySize;
  }

  /** The number of leaves that the base is divided into. */
  int baseArrays() {
    return 1 << Math.max(0, baseHeight - leafHeight);
  }

  long allocator() {
    return aligned(baseEnd());
  }

  long blockBytes() {
    return aligned(
        Math.max(
            arrayBytes(keySize, valueSize, leafHeight),
            arrayBytes(keySize, CHILD_BYTES, directoryHeight)));
  }

  /** The start of an array's block, which is also the end of all the arrays before it. */
  long block(int array) {
    return allocator() + alignment() + (array - baseArrays()) * blockBytes();
  }

  private long aligned(long offset) {
    return (offset + alignment() - 1) & -alignment();
  }
}
