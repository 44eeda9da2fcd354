package io.libxac.accessors;

import io.libxac.Memory;
import java.nio.ByteBuffer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** A memory that passes every access on to another. */
public abstract class ForwardingMemory implements Memory {
  protected ForwardingMemory() {}

  /** The memory that an access goes to now. */
  protected abstract Memory target();

  @Override
  public long size() {
    return target().size();
  }

  @Override
  public <T extends @Nullable Object> T exclusively(Supplier<T> steps) {
    return target().exclusively(steps);
  }

  @Override
  public void grow(long minSize) {
    target().grow(minSize);
  }

  @Override
  public byte getByte(long offset) {
    return target().getByte(offset);
  }

  @Override
  public void putByte(long offset, byte value) {
    target().putByte(offset, value);
  }

  @Override
  public short getShort(long offset) {
    return target().getShort(offset);
  }

  @Override
  public void putShort(long offset, short value) {
    target().putShort(offset, value);
  }

  @Override
  public int getInt(long offset) {
    return target().getInt(offset);
  }

  @Override
  public void putInt(long offset, int value) {
    target().putInt(offset, value);
  }

  @Override
  public long getLong(long offset) {
    return target().getLong(offset);
  }

  @Override
  public void putLong(long offset, long value) {
    target().putLong(offset, value);
  }

  @Override
  public void addLong(long offset, long delta) {
    target().addLong(offset, delta);
  }

  @Override
  public void getBytes(long offset, byte[] to, int from, int length) {
    target().getBytes(offset, to, from, length);
  }

  @Override
  public void putBytes(long offset, byte[] source, int from, int length) {
    target().putBytes(offset, source, from, length);
  }

  @Override
  public void getBytes(long offset, ByteBuffer to) {
    target().getBytes(offset, to);
  }

  @Override
  public void putBytes(long offset, ByteBuffer source) {
    target().putBytes(offset, source);
  }

  @Override
  public void copy(long from, long to, long length) {
    target().copy(from, to, length);
  }

  @Override
  public void fill(long offset, long length, byte value) {
    target().fill(offset, length, value);
  }

  @Override
  public int compare(long offset, byte[] other, int from, int length) {
    return target().compare(offset, other, from, length);
  }

  @Override
  public int search(long offset, int count, int strideBytes, int key) {
    return target().search(offset, count, strideBytes, key);
  }

  @Override
  public void prefetch(long offset, long length) {
    target().prefetch(offset, length);
  }
}
