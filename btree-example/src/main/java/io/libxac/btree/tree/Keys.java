package io.libxac.btree.tree;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteOrder;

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
    long word = word(key, 0);
    return prefixBytes < Long.BYTES ? word & ~(-1L >>> (Byte.SIZE * prefixBytes)) : word;
  }
}
