package io.libxac;

import com.sun.jna.Pointer;
import java.nio.MappedByteBuffer;
import java.nio.channels.FileChannel;

/**
 * The file of a {@link Shared} structure, as its builder gets it. The region and all that comes
 * from it last as long as the object does, and may be used during the structure's callbacks, by any
 * thread that works for one.
 */
public interface Region {
  /** The file's size in bytes. */
  long size();

  /**
   * Extends the file with zeros, unless it is that large. Buffers and addresses stay good, and the
   * object is not built again.
   *
   * @throws IllegalStateException outside an update
   * @throws StoreFullException past the reach of the structure's window
   */
  void grow(long minSize);

  /**
   * A new buffer over the whole file, big-endian like those of {@link FileChannel#map}. Its {@code
   * force} does nothing, since it is the commit that makes writes durable.
   *
   * @throws StoreFullException if the file is past 2 GiB, which is the limit of a buffer
   * @throws UnsupportedOperationException unless {@link Store#supportsMappedAccess}, as do the
   *     other calls that give buffers or addresses
   */
  MappedByteBuffer buffer();

  /**
   * As {@link #buffer()}, over a range of the file.
   *
   * @throws IndexOutOfBoundsException if the range is not in the file
   */
  MappedByteBuffer buffer(long offset, int length);

  /**
   * The address of the file's first byte. Store it in the file only if {@link Sharing#at} has
   * chosen it.
   */
  long address();

  /** The {@link #address}, for JNA. */
  default Pointer pointer() {
    return new Pointer(address());
  }

  /**
   * A new channel over the file, at position 0. Its reads and writes take no page faults. Locks and
   * {@code force} succeed and do nothing, and {@code map} gives buffers of this region. Since a
   * store's files never shrink, {@code truncate} records the new size in the file's last 24 bytes,
   * where only such a channel looks for it.
   */
  FileChannel channel();

  /**
   * Checked access to the file, little-endian, for a {@link Heap} or for code that was written for
   * {@link Memory}. Like any memory it is for one thread at a time, and in a query only for the
   * query's own.
   */
  Memory memory();
}
