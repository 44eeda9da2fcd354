package io.libxac.concurrency;

import io.libxac.shim.Descriptor;
import io.libxac.shim.Mapping;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.IntBuffer;
import java.nio.LongBuffer;

/**
 * The mapped control file, addressed by the offsets of {@link Layout}. Loads have acquire order and
 * stores release order, so a process that dies leaves a prefix of its stores.
 *
 * <p>They are aligned buffer accesses, which HotSpot makes single instructions, between fences. A
 * {@code VarHandle} would mean the same, but is many times slower until it has been compiled. The
 * typed views take far less of the compiler's budget for inlining than the bytes would.
 */
public final class Control implements AutoCloseable {
  private static final VarHandle LONG =
      MethodHandles.byteBufferViewVarHandle(long[].class, ByteOrder.LITTLE_ENDIAN);
  private static final VarHandle INT =
      MethodHandles.byteBufferViewVarHandle(int[].class, ByteOrder.LITTLE_ENDIAN);

  private static final int LONG_SHIFT = 3;
  private static final int INT_SHIFT = 2;

  private final Descriptor file;
  private final Mapping mapping;
  private final ByteBuffer bytes;
  private final LongBuffer longs;
  private final IntBuffer ints;

  /** Takes over a descriptor whose file reaches at least to {@link Layout#VERSIONS}. */
  public Control(Descriptor file) {
    this.file = file;
    mapping = Mapping.of(file, 0, Layout.MAX_BYTES, true);
    bytes = mapping.buffer();
    longs = bytes.asLongBuffer();
    ints = bytes.asIntBuffer();
  }

  public Descriptor file() {
    return file;
  }

  public Mapping mapping() {
    return mapping;
  }

  public long get(int offset) {
    long value = longs.get(offset >>> LONG_SHIFT);
    VarHandle.acquireFence();
    return value;
  }

  public void set(int offset, long value) {
    VarHandle.releaseFence();
    longs.put(offset >>> LONG_SHIFT, value);
  }

  /** A store that no later load can pass. */
  public void publish(int offset, long value) {
    set(offset, value);
    VarHandle.fullFence();
  }

  public boolean compareAndSet(int offset, long expected, long value) {
    return LONG.compareAndSet(bytes, offset, expected, value);
  }

  public long increment(int offset) {
    return (long) LONG.getAndAdd(bytes, offset, 1L) + 1;
  }

  public int getInt(int offset) {
    int value = ints.get(offset >>> INT_SHIFT);
    VarHandle.acquireFence();
    return value;
  }

  public void setInt(int offset, int value) {
    VarHandle.releaseFence();
    ints.put(offset >>> INT_SHIFT, value);
  }

  /** Says that a thread is about to {@link #await} a signal. It checks its condition in between. */
  public int arm(int signal) {
    int armed = (int) INT.getAndBitwiseOr(bytes, signal, 1) | 1;
    VarHandle.fullFence();
    return armed;
  }

  public void await(int signal, int armed, long nanos) {
    mapping.await(signal, armed, nanos);
  }

  /** Wakes the threads that armed a signal. What they wait for must already be published. */
  public void signal(int signal) {
    int word = getInt(signal);
    if ((word & 1) != 0 && INT.compareAndSet(bytes, signal, word, word + 1)) {
      mapping.wakeAll(signal);
    }
  }

  /** From here on, a thread that still uses this object meets private memory. */
  @Override
  public void close() {
    mapping.discard();
    file.close();
  }
}
