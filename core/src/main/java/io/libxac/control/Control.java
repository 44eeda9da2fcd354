package io.libxac.control;

import io.libxac.CorruptStoreException;
import io.libxac.files.Chunks;
import io.libxac.files.Pages;
import io.libxac.os.BusErrors;
import io.libxac.os.Descriptor;
import io.libxac.os.Mapping;
import io.libxac.os.Os;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.IntBuffer;
import java.nio.LongBuffer;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;

/**
 * The mapped control file, addressed by the offsets of {@link Layout}. Loads have acquire order and
 * stores release order, so a process that dies leaves a prefix of its stores.
 *
 * <p>They are aligned buffer accesses, which HotSpot makes single instructions, between fences. A
 * {@code VarHandle} would mean the same, but is many times slower until it has been compiled. The
 * accesses go through buffers of longs and ints, because those use far less of the JIT compiler's
 * inlining budget than a buffer of bytes would.
 */
final class Control implements AutoCloseable {
  private static final VarHandle LONG =
      MethodHandles.byteBufferViewVarHandle(long[].class, ByteOrder.LITTLE_ENDIAN);
  private static final VarHandle INT =
      MethodHandles.byteBufferViewVarHandle(int[].class, ByteOrder.LITTLE_ENDIAN);

  /** The room for a text, with the zero that ends it. */
  static final int TEXT_BYTES = 1024;

  private static final int LONG_SHIFT = 3;
  private static final int INT_SHIFT = 2;

  private final Descriptor file;
  private final Mapping mapping;
  private final int maxBytes;

  // Where a mapping stops at the end of its file, these are replaced as that grows, and at the
  // close.
  private Mapping longest;
  private ByteBuffer bytes;
  private LongBuffer longs;
  private IntBuffer ints;
  private boolean detached;

  @SuppressWarnings("UnusedVariable") // Keeps the compiler from dropping the load.
  private int probed;

  /**
   * Takes over the descriptor, and will close it. The mapping may reach past the end of the file.
   */
  Control(Descriptor file, int maxBytes) {
    this.file = file;
    this.maxBytes = maxBytes;
    mapping = file.map(0, maxBytes, true);
    longest = mapping;
    bytes = mapping.buffer();
    longs = bytes.asLongBuffer();
    ints = bytes.asIntBuffer();
    mapping.retryFailedAccesses();
  }

  Descriptor file() {
    return file;
  }

  Mapping mapping() {
    return mapping;
  }

  private LongBuffer longs(int offset) {
    LongBuffer known = longs;
    return Chunks.LAZY || offset >>> LONG_SHIFT < known.capacity()
        ? known
        : reach(offset).asLongBuffer();
  }

  private IntBuffer ints(int offset) {
    IntBuffer known = ints;
    return Chunks.LAZY || offset >>> INT_SHIFT < known.capacity()
        ? known
        : reach(offset).asIntBuffer();
  }

  private ByteBuffer bytes(int offset) {
    ByteBuffer known = bytes;
    return Chunks.LAZY || offset + Long.BYTES <= known.capacity() ? known : reach(offset);
  }

  /** Returns a buffer that has the long at an offset. Once detached, it is private memory. */
  synchronized ByteBuffer reach(int offset) {
    if (offset + Long.BYTES > bytes.capacity() && detached) {
      show(Os.current().mapMemory(offset + Pages.PAGE_BYTES, false).buffer());
    } else if (offset + Long.BYTES > bytes.capacity()) {
      Mapping outgrown = longest;
      longest = file.map(0, maxBytes, true);
      show(longest.buffer());
      if (!outgrown.equals(mapping)) {
        outgrown.discard();
      }
    }
    if (offset + Long.BYTES > bytes.capacity()) {
      throw new CorruptStoreException(file.path() + " was shortened while the store was open");
    }
    return bytes;
  }

  /** Threads read these fields with no lock, so each buffer is whole before it is stored. */
  private void show(ByteBuffer buffer) {
    LongBuffer asLongs = buffer.asLongBuffer();
    IntBuffer asInts = buffer.asIntBuffer();
    VarHandle.releaseFence();
    bytes = buffer;
    longs = asLongs;
    ints = asInts;
  }

  long get(int offset) {
    long value = longs(offset).get(offset >>> LONG_SHIFT);
    VarHandle.acquireFence();
    return value;
  }

  void set(int offset, long value) {
    VarHandle.releaseFence();
    longs(offset).put(offset >>> LONG_SHIFT, value);
  }

  /** Stores a value, and then a full fence, so that no later load can be reordered before it. */
  void publish(int offset, long value) {
    set(offset, value);
    VarHandle.fullFence();
  }

  boolean compareAndSet(int offset, long expected, long value) {
    probe(offset);
    return LONG.compareAndSet(bytes(offset), offset, expected, value);
  }

  long increment(int offset) {
    return add(offset, 1);
  }

  /** Returns the sum. */
  long add(int offset, long amount) {
    probe(offset);
    return (long) LONG.getAndAdd(bytes(offset), offset, amount) + amount;
  }

  int getInt(int offset) {
    int value = ints(offset).get(offset >>> INT_SHIFT);
    VarHandle.acquireFence();
    return value;
  }

  void setInt(int offset, int value) {
    VarHandle.releaseFence();
    ints(offset).put(offset >>> INT_SHIFT, value);
  }

  /** Reads a text. It is only for people, because a writer at the same moment may garble it. */
  String getText(int offset) {
    byte[] text = new byte[TEXT_BYTES];
    bytes(offset + TEXT_BYTES).get(offset, text);
    int length = 0;
    while (length < TEXT_BYTES && text[length] != 0) {
      length++;
    }
    return new String(text, 0, length, StandardCharsets.UTF_8);
  }

  /** Stores as much of a text as fits. */
  void setText(int offset, String text) {
    bytes(offset + TEXT_BYTES)
        .put(offset, Arrays.copyOf(text.getBytes(StandardCharsets.UTF_8), TEXT_BYTES - 1));
  }

  boolean compareAndSetInt(int offset, int expected, int value) {
    probe(offset);
    return INT.compareAndSet(bytes(offset), offset, expected, value);
  }

  /** Sets bits of an int atomically, and returns its new value. */
  int setBits(int offset, int bits) {
    probe(offset);
    return (int) INT.getAndBitwiseOr(bytes(offset), offset, bits) | bits;
  }

  /** If the file has been shortened, a plain load throws where an atomic operation could not. */
  private void probe(int offset) {
    if (BusErrors.arePossible()) {
      probed = getInt(offset);
      BusErrors.deliver();
    }
  }

  /**
   * Replaces the mapping with private memory, so a thread that still uses this object does no harm.
   * Unless the system maps lazily, each thread may yet finish one access that it has begun.
   */
  synchronized void detach() {
    if (!detached && !Chunks.LAZY) {
      show(Os.current().mapMemory(0, false).buffer());
      VarHandle.fullFence();
      longest.discard();
    }
    if (!detached) {
      mapping.discard();
      detached = true;
    }
  }

  /** Waits for the accesses that had begun before {@link #detach}. */
  void awaitLateAccesses() {
    mapping.awaitLateAccesses();
    longest.awaitLateAccesses();
  }

  @Override
  public void close() {
    try (file) {
      detach();
    }
  }
}
