package io.libxac.cobtree;

/**
 * Where the segments, values and index of each array of one kind lie. Segments are numbered through
 * all the arrays, so a segment's number also says which array it is in. Immutable.
 *
 * <p>The <i>base</i> follows the header: all its values, then its segments, then its indexes. It is
 * the one array that the tree had before it was divided. Every later array has a <i>block</i>.
 */
final class Layout {
  /** The Θ(log n) entries of a segment. */
  static final int SEGMENT_SLOTS = 32;

  // A segment: its count, the value slot of each entry, and the keys, in order and with no gaps.
  static final int COUNT_AT = 0;
  static final int SLOTS_AT = COUNT_AT + Long.BYTES;
  static final int KEYS_AT = SLOTS_AT + SEGMENT_SLOTS;

  /** The value of a directory's entry is the number of an array. */
  static final int CHILD_BYTES = Integer.BYTES;

  final int keySize;
  final int valueSize;

  /** The levels of an array's index. The array has two to this power of segments. */
  final int height;

  /** The height that an array has room for. Only a root is lower. */
  final int fullHeight;

  final int segments;
  final int segmentBytes;

  private final int baseSegments;
  private final long baseValues;
  private final long baseKeys;
  private final long baseIndexes;

  // Where array 0 would have its block, and the places within a block.
  private final long blockZero;
  private final long blockBytes;
  private final long valuesAt;
  private final long valuesStride;
  private final long segmentsAt;
  private final long segmentsStride;
  private final long indexAt;

  private Layout(Shape shape, boolean directory, int height, int fullHeight) {
    keySize = shape.keySize();
    valueSize = directory ? CHILD_BYTES : shape.valueSize();
    this.height = height;
    this.fullHeight = fullHeight;
    segments = 1 << height;
    segmentBytes = shape.segmentBytes();
    baseSegments = directory ? 0 : 1 << shape.baseHeight();
    baseValues = shape.alignment();
    baseKeys = baseValues + (long) baseSegments * SEGMENT_SLOTS * valueSize;
    baseIndexes = baseKeys + (long) baseSegments * segmentBytes;
    blockZero = shape.block(0);
    blockBytes = shape.blockBytes();
    long valueBytes = (long) SEGMENT_SLOTS * valueSize;
    indexAt = directory ? 0 : valueBytes << fullHeight;
    segmentsAt = indexAt + ((long) keySize << fullHeight);
    // A search reads a directory's key and then its value, so those lie side by side.
    segmentsStride = directory ? segmentBytes + valueBytes : segmentBytes;
    valuesAt = directory ? segmentsAt + segmentBytes : 0;
    valuesStride = directory ? segmentsStride : valueBytes;
  }

  /** The base as one array. */
  static Layout undivided(Shape shape) {
    return new Layout(shape, false, shape.baseHeight(), shape.baseHeight());
  }

  static Layout leaves(Shape shape) {
    return new Layout(shape, false, shape.leafHeight(), shape.leafHeight());
  }

  static Layout directories(Shape shape, int height) {
    return new Layout(shape, true, height, shape.directoryHeight());
  }

  int firstSegment(int array) {
    return array << fullHeight;
  }

  int arrayOf(int segment) {
    return segment >>> fullHeight;
  }

  /** The number of segments before this one in its array. */
  int rank(int segment) {
    return segment & ((1 << fullHeight) - 1);
  }

  long value(int segment, int slot) {
    return segment < baseSegments
        ? baseValues + ((long) segment * SEGMENT_SLOTS + slot) * valueSize
        : blockOf(segment) + valuesAt + rank(segment) * valuesStride + (long) slot * valueSize;
  }

  long segment(int segment) {
    return segment < baseSegments
        ? baseKeys + (long) segment * segmentBytes
        : blockOf(segment) + segmentsAt + rank(segment) * segmentsStride;
  }

  long key(int segment, int place) {
    return segment(segment) + KEYS_AT + (long) place * keySize;
  }

  long index(int array) {
    int first = firstSegment(array);
    return first < baseSegments
        ? baseIndexes + (long) (first - array) * keySize
        : blockOf(first) + indexAt;
  }

  private long blockOf(int segment) {
    return blockZero + arrayOf(segment) * blockBytes;
  }
}
