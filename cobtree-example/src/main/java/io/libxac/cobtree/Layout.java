package io.libxac.cobtree;

import static java.nio.charset.StandardCharsets.US_ASCII;

import io.libxac.CorruptStoreException;
import io.libxac.Memory;
import io.libxac.StoreFullException;

/**
 * Where everything lies in a tree of one height: the header, the values, the segments, the index.
 * The values come first so that they need not be relocated when the array doubles. Immutable.
 */
final class Layout {
  /** The Θ(log n) entries of a segment: no array has more than 2^33 slots. */
  static final int SEGMENT_SLOTS = 32;

  static final int MAX_HEIGHT = 28;

  // A segment: its count, the value slot of each entry, and the keys, in order and with no gaps.
  static final int COUNT_AT = 0;
  static final int SLOTS_AT = COUNT_AT + Long.BYTES;
  static final int KEYS_AT = SLOTS_AT + SEGMENT_SLOTS;

  // The header. The height is stored beside its complement, so that damage to it shows at once.
  private static final byte[] MAGIC = "XACCOBTR".getBytes(US_ASCII);
  private static final int VERSION = 1;
  static final int VERSION_AT = MAGIC.length;
  static final int KEY_SIZE_AT = VERSION_AT + Long.BYTES;
  static final int VALUE_SIZE_AT = KEY_SIZE_AT + Integer.BYTES;
  static final int HEIGHT_AT = VALUE_SIZE_AT + Integer.BYTES;
  static final int HEADER_BYTES = 64;

  final int keySize;
  final int valueSize;

  /** The levels of the index. The array has two to this power of segments. */
  final int height;

  final int segments;
  final int segmentBytes;
  private final long valuesStart;
  private final long segmentsStart;
  private final long indexStart;

  Layout(int keySize, int valueSize, int height) {
    this.keySize = keySize;
    this.valueSize = valueSize;
    this.height = height;
    segments = 1 << height;
    segmentBytes = KEYS_AT + SEGMENT_SLOTS * keySize;
    // Aligned to their own size, values straddle as few blocks as they can, whatever the blocks.
    valuesStart = Math.max(HEADER_BYTES, Integer.lowestOneBit(valueSize));
    segmentsStart = valuesStart + (long) segments * SEGMENT_SLOTS * valueSize;
    indexStart = segmentsStart + (long) segments * segmentBytes;
  }

  static boolean hasMagic(Memory memory) {
    return memory.size() >= MAGIC.length && memory.compare(0, MAGIC, 0, MAGIC.length) == 0;
  }

  static boolean allows(int keySize, int valueSize) {
    return keySize >= 1
        && keySize <= CobTree.MAX_KEY_SIZE
        && valueSize >= 0
        && valueSize <= CobTree.MAX_VALUE_SIZE;
  }

  /** Reads and checks the whole header. */
  static Layout read(Memory memory) {
    return memory.exclusively(() -> readHeader(memory));
  }

  private static Layout readHeader(Memory memory) {
    if (!hasMagic(memory)) {
      throw new CorruptStoreException("not a cache-oblivious B-tree: wrong magic number");
    }
    requireBytes(memory, HEADER_BYTES);
    long version = memory.getLong(VERSION_AT);
    if (version != VERSION) {
      throw new CorruptStoreException(
          "the tree has format version " + version + ", and this library reads " + VERSION);
    }
    int keySize = memory.getInt(KEY_SIZE_AT);
    int valueSize = memory.getInt(VALUE_SIZE_AT);
    if (!allows(keySize, valueSize)) {
      throw new CorruptStoreException(
          "the header claims keys of " + keySize + " bytes and values of " + valueSize);
    }
    long word = memory.getLong(HEIGHT_AT);
    int height = (int) word;
    if (word != heightWord(height) || height < 0 || height > MAX_HEIGHT) {
      throw new CorruptStoreException("the height in the tree's header is damaged");
    }
    Layout layout = new Layout(keySize, valueSize, height);
    requireBytes(memory, layout.end());
    return layout;
  }

  private static void requireBytes(Memory memory, long lengthBytes) {
    if (memory.size() < lengthBytes) {
      throw new CorruptStoreException(
          "the tree needs " + lengthBytes + " bytes, but its file has " + memory.size());
    }
  }

  /** This layout, or the one that the tree has been resized to since. */
  Layout current(Memory memory) {
    return memory.getLong(HEIGHT_AT) == heightWord(height) ? this : read(memory);
  }

  void write(Memory memory) {
    memory.putBytes(0, MAGIC, 0, MAGIC.length);
    memory.putLong(VERSION_AT, VERSION);
    memory.putInt(KEY_SIZE_AT, keySize);
    memory.putInt(VALUE_SIZE_AT, valueSize);
    memory.putLong(HEIGHT_AT, heightWord(height));
  }

  private static long heightWord(int height) {
    return (long) ~height << Integer.SIZE | height;
  }

  Layout withHeight(int newHeight) {
    if (newHeight > MAX_HEIGHT) {
      throw new StoreFullException("the tree is at its limit of 2^33 slots");
    }
    return new Layout(keySize, valueSize, newHeight);
  }

  long value(int segment, int slot) {
    return valuesStart + ((long) segment * SEGMENT_SLOTS + slot) * valueSize;
  }

  long segment(int segment) {
    return segmentsStart + (long) segment * segmentBytes;
  }

  long key(int segment, int place) {
    return segment(segment) + KEYS_AT + (long) place * keySize;
  }

  long node(int position) {
    return indexStart + (long) position * keySize;
  }

  long end() {
    return node(segments - 1);
  }
}
