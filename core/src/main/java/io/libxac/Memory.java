package io.libxac;

import java.nio.ByteBuffer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The bytes of a file: what a serial data structure is written against. Values are little-endian,
 * need no alignment and may cross pages.
 *
 * <p>A memory is for one thread at a time, and may be handed from one to another. If two use it at
 * once, either each access is done whole, or one of them gets an {@link IllegalStateException} and
 * the transaction cannot commit.
 *
 * <p>A memory lives as long as the transaction or {@link PlainFile} it came from; after that every
 * method throws {@link IllegalStateException}, as does a write in a query. A range outside {@code
 * [0, size())} gets {@link IndexOutOfBoundsException} before any byte has changed.
 */
public interface Memory {
  /** The largest size of a file: 1 TiB. */
  long MAX_SIZE = 1L << 40;

  /** The length in bytes. An update that asks conflicts with one that grows the file meanwhile. */
  long size();

  /**
   * Extends the file with zeros, unless it is that long already. In a transaction the growth
   * commits or rolls back with the rest, and conflicts with no other growth.
   *
   * @throws StoreFullException past {@link #MAX_SIZE}
   */
  void grow(long minSize);

  /** Reads one byte. */
  byte getByte(long offset);

  /** Writes one byte. */
  void putByte(long offset, byte value);

  /** Reads two bytes. */
  short getShort(long offset);

  /** Writes two bytes. */
  void putShort(long offset, short value);

  /** Reads four bytes. */
  int getInt(long offset);

  /** Writes four bytes. */
  void putInt(long offset, int value);

  /** Reads eight bytes. */
  long getLong(long offset);

  /** Writes eight bytes. */
  void putLong(long offset, long value);

  /** Reads four bytes as an IEEE 754 number. */
  default float getFloat(long offset) {
    return Float.intBitsToFloat(getInt(offset));
  }

  /** Writes four bytes as an IEEE 754 number. */
  default void putFloat(long offset, float value) {
    putInt(offset, Float.floatToRawIntBits(value));
  }

  /** Reads eight bytes as an IEEE 754 number. */
  default double getDouble(long offset) {
    return Double.longBitsToDouble(getLong(offset));
  }

  /** Writes eight bytes as an IEEE 754 number. */
  default void putDouble(long offset, double value) {
    putLong(offset, Double.doubleToRawLongBits(value));
  }

  /**
   * Adds to the long at the offset. With checked access this is commit-ordered: the sum is formed
   * at commit, so transactions that only add never abort one another. Any other access to the same
   * 64-byte line sees the sum, and makes it an ordinary read and write.
   *
   * @throws IllegalArgumentException unless the offset is a multiple of 8
   */
  void addLong(long offset, long delta);

  /** Reads {@code length} bytes into the array, starting at its index {@code from}. */
  void getBytes(long offset, byte[] to, int from, int length);

  /** Writes {@code length} bytes of the array, starting at its index {@code from}. */
  void putBytes(long offset, byte[] source, int from, int length);

  /** Fills all that remains of the buffer, and moves its position to its limit. */
  void getBytes(long offset, ByteBuffer to);

  /** Writes all that remains of the buffer, and moves its position to its limit. */
  void putBytes(long offset, ByteBuffer source);

  /** Copies like {@code memmove}: the two ranges may overlap. */
  void copy(long from, long to, long length);

  /** Sets every byte of a range to one value. */
  void fill(long offset, long length, byte value);

  /**
   * Compares {@code length} bytes with those of an array, as unsigned bytes.
   *
   * @return less than, equal to or greater than zero as this memory's bytes sort before, with or
   *     after the array's
   */
  int compare(long offset, byte[] other, int from, int length);

  /**
   * Searches {@code count} ints that start at the offset, lie {@code strideBytes} apart and ascend
   * as unsigned numbers. Within one page this is faster than a search that calls {@link #getInt}.
   * It may count as a read of the whole range.
   *
   * @return how many of them are less than the key; if they do not ascend, any number up to the
   *     count
   * @throws IllegalArgumentException if the stride is less than 4
   */
  int search(long offset, int count, int strideBytes, int key);

  /**
   * Starts to bring a range into the processor's cache, so that its misses overlap and do not come
   * one after another. It may count as a read of the range.
   */
  void prefetch(long offset, long length);

  /**
   * Says that the next few pages to be read are part of a scan, and so worth reading ahead of even
   * if the store's other reads do not (see {@link Options#withReadAhead}). A scan in file order
   * need not say so.
   */
  default void expectScan() {}

  /**
   * Runs the steps of one operation on a structure, and returns their result. If another thread
   * uses this memory meanwhile, even between two of the steps, that counts as use by two threads at
   * once. If an {@link Error} cuts the steps short, the transaction can no longer commit.
   */
  default <T extends @Nullable Object> T exclusively(Supplier<T> steps) {
    return steps.get();
  }
}
