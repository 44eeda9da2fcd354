package io.libxac.workspace;

import static io.libxac.files.Pages.LINE_BYTES;
import static io.libxac.files.Pages.LINE_SHIFT;

import io.libxac.files.Chunks;
import io.libxac.files.Pages;
import io.libxac.os.Os;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/**
 * The stretch of a file that an accessor has resolved to a buffer, and the 64-byte lines that it
 * has read and written there. The lines mean something only for a span within one page.
 */
public class Span {
  private static final VarHandle BIG_ENDIAN_LONG =
      MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.BIG_ENDIAN);

  /** Whether a span that is kept could keep its file from being deleted. */
  static final boolean PINS_FILE = Os.current().pinsFilesInUse();

  protected ByteBuffer buffer = Chunks.ZEROS;
  long readLines;
  long writtenLines;

  /** Whether the span is in a page that the transaction has copied for writing. */
  boolean isPrivate;

  /** Whether its writes count in {@link WriteTimes}. Those that a cache makes itself do not. */
  public boolean countsWrites = true;

  /**
   * Whether it uses the transaction's own pages even if the file has an overlay. Its owner then
   * keeps the two coherent.
   */
  protected boolean passesOverlays;

  private long start;
  private int base;
  private int readableBytes;
  private int writableBytes;

  @SuppressWarnings("UnusedVariable") // Keeps the compiler from dropping the loads.
  private int prefetched;

  protected Span() {}

  /**
   * Makes {@code length} bytes of the file, from {@code start}, those of {@code bytes[index..]}.
   */
  @SuppressWarnings("ReferenceEquality")
  public final void cover(long start, int length, ByteBuffer bytes, int index, boolean writable) {
    if (buffer != bytes) { // Most moves stay in one buffer, and skip the collector's write barrier.
      buffer = bytes;
    }
    this.start = start;
    base = index - (int) start;
    readableBytes = length;
    writableBytes = writable ? length : 0;
  }

  /** Sends the next access down the slow path. */
  protected final void uncover() {
    readableBytes = 0;
    writableBytes = 0;
  }

  /** As {@link #uncover}, and lets the collector have the buffer. */
  protected final void letGo() {
    uncover();
    buffer = Chunks.ZEROS;
  }

  protected final boolean canRead(long offset, long length) {
    long skip = offset - start;
    return skip >= 0 && skip <= readableBytes - length;
  }

  protected final boolean canWrite(long offset, long length) {
    long skip = offset - start;
    return skip >= 0 && skip <= writableBytes - length;
  }

  protected final long bytesFrom(long offset) {
    return start + readableBytes - offset;
  }

  /** Reads a value of 1, 2, 4 or 8 bytes, and notes its lines. */
  protected final long load(long offset, int length) {
    readLines |= line(offset) | line(offset + length - 1);
    int index = base + (int) offset;
    return switch (length) {
      case Long.BYTES -> buffer.getLong(index);
      case Integer.BYTES -> buffer.getInt(index);
      case Short.BYTES -> buffer.getShort(index);
      default -> buffer.get(index);
    };
  }

  protected final void store(long offset, int length, long value) {
    writtenLines |= line(offset) | line(offset + length - 1);
    int index = base + (int) offset;
    switch (length) {
      case Long.BYTES -> buffer.putLong(index, value);
      case Integer.BYTES -> buffer.putInt(index, (int) value);
      case Short.BYTES -> buffer.putShort(index, (short) value);
      default -> buffer.put(index, (byte) value);
    }
  }

  /** Notes a read of any length, and returns its index in the buffer. */
  protected final int readRun(long offset, int length) {
    readLines |= lines(offset, length);
    return base + (int) offset;
  }

  protected final int writeRun(long offset, int length) {
    writtenLines |= lines(offset, length);
    return base + (int) offset;
  }

  protected final int compareRun(int index, byte[] other, int from, int length) {
    ByteBuffer bytes = buffer;
    if (length >= Long.BYTES) {
      int last = length - Long.BYTES; // The last word may overlap the one before it.
      for (int i = 0; ; i = Math.min(i + Long.BYTES, last)) {
        long mine = Long.reverseBytes(bytes.getLong(index + i));
        long theirs = (long) BIG_ENDIAN_LONG.get(other, from + i);
        if (mine != theirs || i == last) {
          return Long.compareUnsigned(mine, theirs);
        }
      }
    }
    for (int i = 0; i < length; i++) {
      int order = Byte.compareUnsigned(bytes.get(index + i), other[from + i]);
      if (order != 0) {
        return order;
      }
    }
    return 0;
  }

  /** No step branches on what it reads, so none is mispredicted. */
  protected final int searchRun(int index, int count, int strideBytes, int key) {
    ByteBuffer bytes = buffer;
    int low = 0;
    int before = index - strideBytes;
    for (int left = count + 1; left > 1; ) {
      int half = left >>> 1;
      int below = isBelow(bytes.getInt(before + half * strideBytes), key);
      before += half * strideBytes & below;
      low += half & below;
      left -= half;
    }
    return low;
  }

  /** All ones or all zeros. */
  private static int isBelow(int value, int key) {
    return (int) ((Integer.toUnsignedLong(value) - Integer.toUnsignedLong(key)) >> Integer.SIZE);
  }

  /**
   * Java has no prefetch instruction, so this loads a byte of each line. It notes no read. To fetch
   * a whole page pays only if a write is about to copy it, which happens once in a transaction.
   */
  protected final void prefetchRun(long offset, int length) {
    if (length == Pages.PAGE_BYTES && isPrivate) {
      return;
    }
    ByteBuffer bytes = buffer;
    int last = base + (int) offset + length - 1;
    int sum = bytes.get(last);
    for (int index = base + (int) offset; index < last; index += LINE_BYTES) {
      sum += bytes.get(index);
    }
    prefetched = sum;
  }

  /** A shift uses the low six bits of its count, which here are the line's place in its page. */
  static long line(long offset) {
    return 1L << (int) (offset >>> LINE_SHIFT);
  }

  private static long lines(long offset, int length) {
    return (line(offset + length - 1) << 1) - line(offset);
  }
}
