package io.libxac.sharing;

import io.libxac.Memory;
import io.libxac.accessors.ForwardingMemory;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/**
 * A region as its channels see it. A store's files never shrink, so a truncated one ends in a mark
 * of three little-endian longs: its length for channels, its real size, and a magic number. The
 * mark goes once a write reaches the real size.
 */
final class ChannelBytes extends ForwardingMemory {
  private static final long MAGIC = 0x890A_4E45_4C43_4158L;
  private static final int MARK_BYTES = 3 * Long.BYTES;
  private static final long UNREAD = -2;
  private static final long NONE = -1;

  private final SharedRegion region;

  /** The length that the mark gives. */
  private volatile long truncatedTo = UNREAD;

  ChannelBytes(SharedRegion region) {
    this.region = region;
  }

  @Override
  protected Memory target() {
    return region.inTurn();
  }

  @Override
  public long size() {
    long size = region.size();
    if (truncatedTo == UNREAD) {
      truncatedTo = size < MARK_BYTES ? NONE : readMark(size);
    }
    return truncatedTo == NONE ? size : truncatedTo;
  }

  private long readMark(long size) {
    ByteBuffer mark = ByteBuffer.allocate(MARK_BYTES).order(ByteOrder.LITTLE_ENDIAN);
    region.read(size - MARK_BYTES, mark);
    long length = mark.flip().getLong();
    return mark.getLong() == size
            && mark.getLong() == MAGIC
            && length >= 0
            && length <= size - MARK_BYTES
        ? length
        : NONE;
  }

  @Override
  public void getBytes(long offset, ByteBuffer to) {
    region.read(offset, to);
  }

  @Override
  public void putBytes(long offset, ByteBuffer source) {
    synchronized (region) {
      target().putBytes(offset, source);
    }
  }

  @Override
  public void grow(long minSize) {
    synchronized (region) {
      region.extend(0); // Throws in a query.
      if (minSize > size()) {
        setLength(minSize);
      }
    }
  }

  /** Before the region grows by itself, which would leave the mark in the middle. */
  void forgetTruncation() {
    grow(region.size());
  }

  void setLength(long length) {
    synchronized (region) {
      long old = size();
      long size = region.size();
      region.extend(length >= size ? length : Math.max(size, length + MARK_BYTES));
      if (truncatedTo != NONE) {
        target().fill(size - MARK_BYTES, MARK_BYTES, (byte) 0);
        target().fill(old, Math.max(0, Math.min(length, size) - old), (byte) 0);
      }
      truncatedTo = length >= size ? NONE : length;
      if (truncatedTo != NONE) {
        long end = region.size();
        target()
            .putBytes(
                end - MARK_BYTES,
                ByteBuffer.allocate(MARK_BYTES)
                    .order(ByteOrder.LITTLE_ENDIAN)
                    .putLong(length)
                    .putLong(end)
                    .putLong(MAGIC)
                    .flip());
      }
    }
  }
}
