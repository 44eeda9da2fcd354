package io.libxac.accessors;

import io.libxac.Memory;
import io.libxac.StoreFullException;

/** The checks of offsets and sizes that every kind of memory makes. */
public final class Bounds {
  private Bounds() {}

  public static void checkBounds(long offset, long length, long size) {
    if (offset < 0 || length < 0 || offset > size - length) {
      throw new IndexOutOfBoundsException(
          length + " bytes at offset " + offset + " are outside the file's " + size + " bytes");
    }
  }

  public static void checkSize(long size) {
    if (size < 0) {
      throw new IllegalArgumentException("negative size: " + size);
    }
    if (size > Memory.MAX_SIZE) {
      throw Repeatable.mark(
          new StoreFullException(size + " bytes is past the limit of 1 TiB for a file"));
    }
  }

  static void checkAligned(long offset) {
    if (offset % Long.BYTES != 0) {
      throw new IllegalArgumentException("the offset " + offset + " is not a multiple of 8");
    }
  }
}
