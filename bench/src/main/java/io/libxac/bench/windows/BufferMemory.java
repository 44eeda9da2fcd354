package io.libxac.bench.windows;

import io.libxac.Memory;
import io.libxac.Window;
import java.nio.ByteBuffer;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * A memory that does plain loads and stores in one buffer, as code that knows nothing of the
 * library would. It serves one transaction, and takes another buffer only when the file grows.
 */
public final class BufferMemory implements Memory {
  private final @Nullable Window window;
  private ByteBuffer buffer;

  public BufferMemory(Window window) {
    this.window = window;
    buffer = whole(window);
  }

  /** A memory that cannot grow. */
  BufferMemory(ByteBuffer buffer) {
    window = null;
    this.buffer = buffer;
  }

  private static ByteBuffer whole(Window window) {
    return window.buffer(0, Math.toIntExact(window.size()));
  }

  @Override
  public long size() {
    return buffer.capacity();
  }

  @Override
  public void grow(long minSize) {
    Objects.requireNonNull(window, "only a window grows").grow(minSize);
    buffer = whole(window);
  }

  @Override
  public byte getByte(long offset) {
    return buffer.get((int) offset);
  }

  @Override
  public void putByte(long offset, byte value) {
    buffer.put((int) offset, value);
  }

  @Override
  public short getShort(long offset) {
    return buffer.getShort((int) offset);
  }

  @Override
  public void putShort(long offset, short value) {
    buffer.putShort((int) offset, value);
  }

  @Override
  public int getInt(long offset) {
    return buffer.getInt((int) offset);
  }

  @Override
  public void putInt(long offset, int value) {
    buffer.putInt((int) offset, value);
  }

  @Override
  public long getLong(long offset) {
    return buffer.getLong((int) offset);
  }

  @Override
  public void putLong(long offset, long value) {
    buffer.putLong((int) offset, value);
  }

  @Override
  public void addLong(long offset, long delta) {
    putLong(offset, getLong(offset) + delta);
  }

  @Override
  public void getBytes(long offset, byte[] to, int from, int length) {
    buffer.get((int) offset, to, from, length);
  }

  @Override
  public void putBytes(long offset, byte[] source, int from, int length) {
    buffer.put((int) offset, source, from, length);
  }

  @Override
  public void getBytes(long offset, ByteBuffer to) {
    to.put(to.position(), buffer, (int) offset, to.remaining()).position(to.limit());
  }

  @Override
  public void putBytes(long offset, ByteBuffer source) {
    buffer.put((int) offset, source, source.position(), source.remaining());
    source.position(source.limit());
  }

  @Override
  public void copy(long from, long to, long length) {
    buffer.put((int) to, buffer, (int) from, (int) length);
  }

  @Override
  public void fill(long offset, long length, byte value) {
    for (int index = 0; index < length; index++) {
      buffer.put((int) offset + index, value);
    }
  }

  @Override
  public int compare(long offset, byte[] other, int from, int length) {
    for (int index = 0; index < length; index++) {
      int order = Byte.compareUnsigned(getByte(offset + index), other[from + index]);
      if (order != 0) {
        return order;
      }
    }
    return 0;
  }

  @Override
  public int search(long offset, int count, int strideBytes, int key) {
    int low = 0;
    int high = count;
    while (low < high) {
      int middle = (low + high) >>> 1;
      if (Integer.compareUnsigned(getInt(offset + (long) middle * strideBytes), key) < 0) {
        low = middle + 1;
      } else {
        high = middle;
      }
    }
    return low;
  }

  /** A buffer has no way to prefetch. */
  @Override
  public void prefetch(long offset, long length) {}
}
