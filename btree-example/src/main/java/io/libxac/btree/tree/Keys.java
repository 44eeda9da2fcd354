package io.libxac.btree.tree;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteOrder;
import java.util.Arrays;

/** Pieces of keys as numbers. Zeros pad them, so they never contradict the order of the keys. */
final class Keys {
  private static final VarHandle BIG_ENDIAN_LONG =
      MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.BIG_ENDIAN);

  private Keys() {}

  /** The eight bytes of a key from an index on. */
  static long word(byte[] key, int from) {
    if (from < key.length && key.length >= Long.BYTES) {
      int start = Math.min(from, key.length - Long.BYTES);
      return (long) BIG_ENDIAN_LONG.get(key, start) << (Byte.SIZE * (from - start));
    }
    long word = 0;
    for (int i = from; i < key.length; i++) {
      word |= Byte.toUnsignedLong(key[i]) << (Long.SIZE - Byte.SIZE * (i - from + 1));
    }
    return word;
  }

  /** The first eight bytes of a key's prefix. */
  static long prefix(byte[] key, int prefixBytes) {
    return prefix(word(key, 0), prefixBytes);
  }

  /** A word with all but its first so many bytes made zero. */
  static long prefix(long word, int bytes) {
    return bytes < Long.BYTES ? word & ~(-1L >>> (Byte.SIZE * bytes)) : word;
  }

  /** The length of the prefix that two keys have in common. */
  static int sharedBytes(byte[] first, byte[] second) {
    int mismatch = Arrays.mismatch(first, second);
    return mismatch < 0 ? first.length : mismatch;
  }

  /** The shortest key that is above the lower of two keys, and not above the higher. */
  static byte[] separator(byte[] below, byte[] above) {
    return Arrays.copyOf(above, Arrays.mismatch(below, above) + 1);
  }
}
