package io.libxac.files;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.zip.CRC32C;

/**
 * The units of the engine. A page is versioned as a whole, whatever the system's own page size is;
 * its 64 lines, one bit each in a long, are the unit of conflict. A key names a page of a file.
 */
public final class Pages {
  public static final int PAGE_SHIFT = 12;
  public static final int PAGE_BYTES = 1 << PAGE_SHIFT;
  public static final int LINE_SHIFT = 6;
  public static final int LINE_BYTES = 1 << LINE_SHIFT;
  public static final long ALL_LINES = -1L;
  public static final int MAX_FILES = 256;

  /** One past the last page of the largest file. Its first long is the file's versioned size. */
  public static final int SIZE_PAGE = 1 << 28;

  private Pages() {}

  /** A buffer on the Java heap. A direct one would keep its memory until the next collection. */
  public static ByteBuffer allocate(int lengthBytes) {
    return ByteBuffer.allocate(lengthBytes).order(ByteOrder.LITTLE_ENDIAN);
  }

  public static long key(int file, int page) {
    return (long) file << Integer.SIZE | page;
  }

  public static int file(long key) {
    return (int) (key >>> Integer.SIZE);
  }

  public static int page(long key) {
    return (int) key;
  }

  public static int pageAt(long offset) {
    return (int) (offset >>> PAGE_SHIFT);
  }

  public static long offset(int page) {
    return (long) page << PAGE_SHIFT;
  }

  /** Copies the chosen lines from one page to another, each run of them in one move. */
  public static void copyLines(
      long lines, ByteBuffer from, int fromIndex, ByteBuffer to, int toIndex) {
    for (long left = lines; left != 0; ) {
      int first = Long.numberOfTrailingZeros(left);
      int count = Long.numberOfTrailingZeros(~(left >>> first));
      int skip = first << LINE_SHIFT;
      to.put(toIndex + skip, from, fromIndex + skip, count << LINE_SHIFT);
      left &= left + Long.lowestOneBit(left);
    }
  }

  /** How many pages it takes to hold so many bytes. */
  public static int count(long bytes) {
    return pageAt(bytes + PAGE_BYTES - 1);
  }

  public static int checksum(ByteBuffer bytes, int from, int to) {
    CRC32C crc = new CRC32C();
    crc.update(bytes.slice(from, to - from));
    return (int) crc.getValue();
  }
}
