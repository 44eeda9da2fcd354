package io.libxac.os;

import java.nio.ByteBuffer;

/** An open file of a {@link Disk}. Buffers' positions are left alone. */
public interface DiskFile extends AutoCloseable {
  /** Fills what remains of the buffer, short only at the end of the file; returns the count. */
  int read(long position, ByteBuffer to);

  void write(long position, ByteBuffer from);

  long length();

  void setLength(long length);

  /** Makes the contents and the length durable. */
  void sync();

  /** Has the disk start on a range, so that a sync will take less time. It promises nothing. */
  default void startWriting(long position, long length) {}

  /** The first byte at or after the position that may not be in a hole. */
  default long nextData(long position) {
    return position < length() ? position : Long.MAX_VALUE;
  }

  Stamp stamp();

  /** Makes the stamp and the attributes durable. */
  default void syncMetadata() {}

  /** Makes sure that any later write changes the stamp, however coarse the clock is. */
  default void outdateStamp() {}

  /** An extended attribute, or no bytes if there is none. */
  default byte[] attribute(String name) {
    return new byte[0];
  }

  /** Sets an extended attribute where the disk has them. No bytes remove one that is there. */
  default void setAttribute(String name, byte[] value) {}

  @Override
  void close();

  /**
   * For an empty file: asks that its blocks be overwritten in place, so that doing so needs no disk
   * space.
   */
  default void forbidCopyOnWrite() {}
}
