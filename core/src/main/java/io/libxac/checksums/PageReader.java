package io.libxac.checksums;

import static io.libxac.files.Pages.PAGE_BYTES;

import io.libxac.files.Chunks;
import io.libxac.files.Pages;
import io.libxac.os.DiskFile;
import java.nio.ByteBuffer;
import java.util.zip.CRC32C;

/**
 * Takes the checksums of pages. A page that the end of its file cuts short counts as filled with
 * zeros. For one thread at a time.
 */
public final class PageReader {
  /** The most pages that one read takes. */
  public static final int BATCH_PAGES = 64;

  /** The CRC32C of a page of zeros. */
  static final int SUM_OF_ZEROS = 0x98F94189;

  private final CRC32C crc = new CRC32C();

  /** It grows as needed, since most readers never take a whole batch. */
  private ByteBuffer buffer = Pages.allocate(PAGE_BYTES);

  /** Reads pages into the buffer, and returns how many bytes the file had of them. */
  public int read(DiskFile file, int first, int pages) {
    if (buffer.capacity() < pages * PAGE_BYTES) {
      buffer = Pages.allocate(Integer.highestOneBit(2 * pages - 1) * PAGE_BYTES);
    }
    int count = file.read(Pages.offset(first), buffer.clear().limit(pages * PAGE_BYTES));
    buffer.put(count, Chunks.ZEROS, 0, buffer.limit() - count);
    return count;
  }

  /** What the last read gave. */
  public ByteBuffer buffer() {
    return buffer.clear();
  }

  /** The checksum of a page of the last read, counted from the first of them. */
  public int sum(int index) {
    crc.reset();
    crc.update(buffer.clear().position(index * PAGE_BYTES).limit((index + 1) * PAGE_BYTES));
    return (int) crc.getValue();
  }

  /** The checksum of one page of a file. */
  public int sumOf(DiskFile file, int page) {
    read(file, page, 1);
    return sum(0);
  }

  /**
   * The checksum of a mapped page. It is copied first: the JVM survives a SIGBUS in a copy, and not
   * in its code for CRC32C.
   */
  public int sumOf(ByteBuffer mapped, int index) {
    buffer.clear().put(0, mapped, index, PAGE_BYTES);
    return sum(0);
  }
}
