package io.libxac;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Objects;

/**
 * A file as real virtual memory, in which any code may load and store, native code too. Page faults
 * add what it touches to the transaction. The methods of {@link Memory} take no faults.
 *
 * <p>A thread gets the same addresses for a file again where it can. So a buffer, or an object
 * built on one, may be kept: it shows each later transaction of that thread, once that transaction
 * has called {@link Transaction#window} for the file. Other threads may use the buffers while the
 * transaction runs, and what they do is part of it. A thread's own transactions need its own
 * buffers.
 *
 * <p>A write outside a transaction, in a query, or past the end of the file is never committed. It
 * gets an {@link IllegalStateException} that names the file and the mistake, at the latest when the
 * transaction or the thread's next update ends. The access itself may get an {@link InternalError}
 * first. A read outside a transaction may get old bytes, unless the mode is {@link
 * WindowMode#STRICT}.
 */
public interface Window extends Memory {
  /**
   * A new direct buffer over a range of the file. Code that was written for {@code FileChannel.map}
   * expects {@link ByteOrder#BIG_ENDIAN}. The methods of {@link Memory} are little-endian.
   *
   * @throws IndexOutOfBoundsException if the range is not in the file
   */
  default ByteBuffer buffer(long offset, int length, ByteOrder order) {
    return buffer(offset, length).order(Objects.requireNonNull(order, "order"));
  }

  /**
   * As {@link #buffer(long, int, ByteOrder)}, always little-endian, unlike the JDK's own buffers.
   */
  ByteBuffer buffer(long offset, int length);

  /** The address of the file's first byte. It stays the same when the file grows. */
  long address();

  /**
   * Adds a range's pages to the transaction in one step, which saves their faults. A system call
   * cannot fault, so call this just before passing it a buffer or an address.
   *
   * @throws IllegalStateException for {@link Access#READ_WRITE} in a query
   */
  void setPageAccess(long offset, long length, Access access);
}
