package io.libxac.btree.tree;

import io.libxac.Memory;

/**
 * One entry of a node: a 16-bit key length, a 16-bit payload length, the key and the payload,
 * padded to whole words. The payload is a value or a reference to a large one; a branch has none.
 */
final class Cell {
  static final int HEADER_BYTES = Integer.BYTES;
  static final int ALIGNMENT_BYTES = Long.BYTES;

  /** Set in the payload length when the payload refers to a {@link LargeValue}. */
  static final int LARGE = 0x8000;

  private static final int HEAD_BYTES = 3;

  private Cell() {}

  /** Both lengths, checked to keep the cell inside its page. */
  static int lengths(Memory memory, long cell) {
    return checked(cell, memory.getInt(cell));
  }

  static int checked(long cell, int lengths) {
    if ((cell & (Layout.PAGE_BYTES - 1)) + bytes(lengths) > Layout.PAGE_BYTES
        || keyBytes(lengths) > TreeOperations.MAX_KEY_BYTES) {
      throw Layout.damaged(cell, "has an entry of an impossible length");
    }
    return lengths;
  }

  static int lengths(int keyBytes, int payloadBytes, boolean large) {
    return keyBytes | ((large ? payloadBytes | LARGE : payloadBytes) << Short.SIZE);
  }

  static int keyBytes(int lengths) {
    return lengths & 0xFFFF;
  }

  static int payloadBytes(int lengths) {
    return (lengths >>> Short.SIZE) & ~LARGE;
  }

  static boolean isLarge(int lengths) {
    return lengths < 0;
  }

  static int bytes(int lengths) {
    return (HEADER_BYTES + keyBytes(lengths) + payloadBytes(lengths) + ALIGNMENT_BYTES - 1)
        & -ALIGNMENT_BYTES;
  }

  static long payload(long cell, int lengths) {
    return cell + HEADER_BYTES + keyBytes(lengths);
  }

  static byte[] key(Memory memory, long cell) {
    byte[] key = new byte[keyBytes(lengths(memory, cell))];
    memory.getBytes(cell + HEADER_BYTES, key, 0, key.length);
    return key;
  }

  /** Compares the cell's key with the first {@code length} bytes of the given key. */
  static int compare(Memory memory, long cell, byte[] key, int length) {
    int keyBytes = keyBytes(lengths(memory, cell));
    int order = memory.compare(cell + HEADER_BYTES, key, 0, Math.min(keyBytes, length));
    return order != 0 ? order : keyBytes - length;
  }

  /** The three bytes of the cell's key from an index on, as {@link Keys#word} would give them. */
  static long head(Memory memory, long cell, int lengths, int from) {
    int count = Math.min(HEAD_BYTES, keyBytes(lengths) - from);
    // The int that ends with them cannot reach outside the cell.
    return count <= 0
        ? 0
        : (long) Integer.reverseBytes(memory.getInt(cell + from + count))
            << (Long.SIZE - Byte.SIZE * count);
  }
}
