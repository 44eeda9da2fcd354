package io.libxac.sharing;

import io.libxac.Memory;
import io.libxac.accessors.MemoryChannel;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.MappedByteBuffer;
import java.nio.channels.FileLock;

/**
 * The channel that {@code Region.channel} describes. The structure's turns do the work of its
 * locks, and commits that of {@code force}.
 */
final class RegionChannel extends MemoryChannel {
  private final SharedRegion region;
  private final ChannelBytes bytes;

  RegionChannel(SharedRegion region, ChannelBytes bytes) {
    super(bytes, true);
    this.region = region;
    this.bytes = bytes;
  }

  @Override
  @SuppressWarnings("UnsynchronizedOverridesSynchronized") // Queries read side by side.
  public int read(ByteBuffer to, long offset) throws IOException {
    return readAt(to, offset);
  }

  @Override
  protected void shorten(long size, long newSize) {
    bytes.setLength(newSize);
  }

  @Override
  public synchronized void force(boolean metadata) throws IOException {
    checkOpen();
  }

  @Override
  public MappedByteBuffer map(MapMode mode, long offset, long size) throws IOException {
    checkOpen();
    checkNotNegative("position", offset);
    checkNotNegative("size", size);
    if (size > Integer.MAX_VALUE || offset > Memory.MAX_SIZE) {
      throw new IllegalArgumentException(
          "cannot map "
              + size
              + " bytes at "
              + offset
              + ": a buffer has at most 2 GiB, and a file 1 TiB");
    }
    if (!mode.equals(MapMode.READ_ONLY) && !mode.equals(MapMode.READ_WRITE)) {
      throw new UnsupportedOperationException("cannot map a shared structure's file as " + mode);
    }
    if (offset + size > bytes.size()) {
      bytes.grow(offset + size);
    }
    MappedByteBuffer buffer = region.buffer(offset, (int) size);
    return mode.equals(MapMode.READ_ONLY) ? (MappedByteBuffer) buffer.asReadOnlyBuffer() : buffer;
  }

  @Override
  public FileLock lock(long offset, long size, boolean shared) throws IOException {
    checkOpen();
    return new FileLock(this, offset, size, shared) {
      private volatile boolean released;

      @Override
      public boolean isValid() {
        return !released && isOpen();
      }

      @Override
      public void release() {
        released = true;
      }
    };
  }
}
