package io.libxac.accessors;

import io.libxac.Memory;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.MappedByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.FileChannel;
import java.nio.channels.FileLock;
import java.nio.channels.ReadableByteChannel;
import java.nio.channels.WritableByteChannel;
import java.util.Objects;

/** A channel over a memory, as {@code ChannelView.of} describes it. */
public class MemoryChannel extends FileChannel {
  private static final int TRANSFER_BYTES = 64 * 1024;

  private final Memory memory;
  private final boolean inTransaction;
  private long position;

  public MemoryChannel(Memory memory, boolean inTransaction) {
    this.inTransaction = inTransaction;
    this.memory = memory;
  }

  @Override
  public synchronized int read(ByteBuffer to) throws IOException {
    int count = read(to, position);
    position += Math.max(count, 0);
    return count;
  }

  @Override
  public synchronized long read(ByteBuffer[] buffers, int from, int length) throws IOException {
    Objects.checkFromIndexSize(from, length, buffers.length);
    checkOpen();
    for (int index = from; index < from + length; index++) {
      checkWritable(buffers[index]);
    }
    long total = 0;
    for (int index = from; index < from + length; index++) {
      int count = read(buffers[index]);
      if (count < 0) {
        return total == 0 ? -1 : total;
      }
      total += count;
    }
    return total;
  }

  @Override
  public synchronized int read(ByteBuffer to, long offset) throws IOException {
    return readAt(to, offset);
  }

  protected final int readAt(ByteBuffer to, long offset) throws IOException {
    checkNotNegative("position", offset);
    checkWritable(to);
    checkOpen();
    long available = memory.size() - offset;
    if (!to.hasRemaining()) {
      return 0;
    }
    if (available <= 0) {
      return -1;
    }
    int count = (int) Math.min(available, to.remaining());
    memory.getBytes(offset, to.slice(to.position(), count));
    to.position(to.position() + count);
    return count;
  }

  @Override
  public synchronized int write(ByteBuffer source) throws IOException {
    int count = write(source, position);
    position += count;
    return count;
  }

  @Override
  public synchronized long write(ByteBuffer[] buffers, int from, int length) throws IOException {
    Objects.checkFromIndexSize(from, length, buffers.length);
    checkOpen();
    for (int index = from; index < from + length; index++) {
      Objects.requireNonNull(buffers[index], "buffer");
    }
    long total = 0;
    for (int index = from; index < from + length; index++) {
      total += write(buffers[index]);
    }
    return total;
  }

  @Override
  public synchronized int write(ByteBuffer source, long offset) throws IOException {
    checkNotNegative("position", offset);
    checkOpen();
    int count = source.remaining();
    if (count > 0) {
      memory.grow(Math.min(offset, Long.MAX_VALUE - count) + count); // The sum cannot overflow.
      memory.putBytes(offset, source);
    }
    return count;
  }

  @Override
  public synchronized long position() throws IOException {
    checkOpen();
    return position;
  }

  @Override
  public synchronized FileChannel position(long offset) throws IOException {
    checkOpen();
    checkNotNegative("position", offset);
    position = offset;
    return this;
  }

  @Override
  public synchronized long size() throws IOException {
    checkOpen();
    return memory.size();
  }

  @Override
  public synchronized FileChannel truncate(long newSize) throws IOException {
    checkNotNegative("size", newSize);
    long size = size();
    if (newSize < size) {
      shorten(size, newSize);
    }
    position = Math.min(position, newSize);
    return this;
  }

  protected void shorten(long size, long newSize) {
    throw new UnsupportedOperationException(
        "cannot truncate " + size + " bytes to " + newSize + ": files never shrink");
  }

  @Override
  public synchronized void force(boolean metadata) throws IOException {
    checkOpen();
    if (!inTransaction) {
      throw new UnsupportedOperationException("cannot force a PlainFile: it has no syncs");
    }
    memory.getBytes(0, ByteBuffer.allocate(0)); // Throws if the transaction has ended.
  }

  /** Neither transfer holds this channel's monitor while it waits for the other channel. */
  @Override
  public long transferTo(long offset, long count, WritableByteChannel target) throws IOException {
    checkNotNegative("position", offset);
    checkNotNegative("count", count);
    checkOpen(target.isOpen());
    long wanted = Math.min(count, size() - offset);
    ByteBuffer chunk = chunkFor(wanted);
    long done = 0;
    while (done < wanted) {
      read(limited(chunk, wanted - done), offset + done);
      done += target.write(chunk.flip());
      if (chunk.hasRemaining()) {
        break; // The target does not block, and is full.
      }
    }
    return done;
  }

  @Override
  public long transferFrom(ReadableByteChannel source, long offset, long count) throws IOException {
    checkNotNegative("position", offset);
    checkNotNegative("count", count);
    checkOpen(source.isOpen());
    synchronized (this) {
      checkOpen();
      memory.grow(0); // Throws in a query, before any byte is taken from the source.
    }
    ByteBuffer chunk = chunkFor(count);
    long done = 0;
    while (done < count && source.read(limited(chunk, count - done)) > 0) {
      done += write(chunk.flip(), offset + done);
    }
    return done;
  }

  private static ByteBuffer chunkFor(long bytes) {
    return ByteBuffer.allocate((int) Math.max(0, Math.min(bytes, TRANSFER_BYTES)));
  }

  private static ByteBuffer limited(ByteBuffer chunk, long bytes) {
    return chunk.clear().limit((int) Math.min(bytes, chunk.capacity()));
  }

  @Override
  public MappedByteBuffer map(MapMode mode, long offset, long size) throws IOException {
    throw new UnsupportedOperationException("cannot map a ChannelView: use Window.buffer");
  }

  @Override
  public FileLock lock(long offset, long size, boolean shared) throws IOException {
    throw new UnsupportedOperationException(
        "cannot lock a ChannelView: a lock would keep no transaction out");
  }

  @Override
  public FileLock tryLock(long offset, long size, boolean shared) throws IOException {
    return lock(offset, size, shared);
  }

  /** Waits for an access that is under way. The memory belongs to its transaction. */
  @Override
  protected synchronized void implCloseChannel() {}

  protected final void checkOpen() throws ClosedChannelException {
    checkOpen(isOpen());
  }

  private static void checkOpen(boolean open) throws ClosedChannelException {
    if (!open) {
      throw new ClosedChannelException();
    }
  }

  private static void checkWritable(ByteBuffer buffer) {
    if (buffer.isReadOnly()) {
      throw new IllegalArgumentException("cannot read into a read-only buffer");
    }
  }

  protected static void checkNotNegative(String name, long value) {
    if (value < 0) {
      throw new IllegalArgumentException("the " + name + " is negative: " + value);
    }
  }
}
