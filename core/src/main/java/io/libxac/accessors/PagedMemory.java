package io.libxac.accessors;

import io.libxac.Memory;
import io.libxac.threads.Lifetime;
import io.libxac.threads.Turn;
import io.libxac.threads.Turns;
import io.libxac.workspace.Span;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.nio.ByteBuffer;
import java.nio.ReadOnlyBufferException;
import java.util.Objects;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The accessors of every kind of {@link Memory}. An access inside the current {@link Span} is a
 * bounds check and a load or store; any other first asks the subclass to move the span.
 */
@SuppressWarnings("try")
public abstract class PagedMemory extends Span implements Memory {
  private static final int COPY_STEP_BYTES = 4096;

  /** Not final, so that the compiler cannot see through it. */
  @SuppressWarnings("FieldCanBeFinal")
  private static MethodHandle enterHandle = findEnter();

  private final Lifetime lifetime;

  /** The turn that this memory was last used in. */
  private Turn lastTurn;

  /**
   * How many calls of {@link #exclusively} have not ended. One that an Error cuts short stays
   * counted, since it may have left a structure half changed.
   */
  public int openOperations;

  protected PagedMemory(Lifetime lifetime, Turns turns) {
    this.lifetime = lifetime;
    this.lastTurn = turns.latest();
  }

  /** Every operation is inside a turn. */
  protected final Turn enterTurn() {
    Turn last = lastTurn;
    Turn turn = last.enter();
    if (turn != last) {
      lastTurn = turn;
    }
    return turn;
  }

  @Override
  public final <T extends @Nullable Object> T exclusively(Supplier<T> steps) {
    try (Turn turn = enterTurn()) {
      openOperations++;
      try {
        T result = steps.get();
        openOperations--;
        return result;
      } catch (Exception e) {
        openOperations--;
        throw e;
      }
    }
  }

  public abstract long currentSize();

  public abstract void growTo(long minSize);

  /** Adds to an aligned long. */
  void add(long offset, long delta) {
    putLong(offset, getLong(offset) + delta);
  }

  /** Throws unless the memory is usable, in that way, and holds the whole range. */
  public abstract void checkRange(long offset, long length, boolean write);

  /** Moves the span over an offset that {@link #checkRange} has passed. */
  public abstract void moveSpan(long offset, boolean write);

  @Override
  public byte getByte(long offset) {
    return (byte) get(offset, Byte.BYTES);
  }

  @Override
  public void putByte(long offset, byte value) {
    put(offset, Byte.BYTES, value);
  }

  @Override
  public short getShort(long offset) {
    return (short) get(offset, Short.BYTES);
  }

  @Override
  public void putShort(long offset, short value) {
    put(offset, Short.BYTES, value);
  }

  @Override
  public int getInt(long offset) {
    return (int) get(offset, Integer.BYTES);
  }

  @Override
  public void putInt(long offset, int value) {
    put(offset, Integer.BYTES, value);
  }

  @Override
  public long getLong(long offset) {
    return get(offset, Long.BYTES);
  }

  @Override
  public void putLong(long offset, long value) {
    put(offset, Long.BYTES, value);
  }

  private long get(long offset, int length) {
    try (Turn turn = enterTurn()) {
      if (!canRead(offset, length) && !enter(offset, length, false)) {
        return getStraddling(offset, length);
      }
      long value = load(offset, length);
      lifetime.checkAfterAccess();
      return value;
    }
  }

  private void put(long offset, int length, long value) {
    try (Turn turn = enterTurn()) {
      if (canWrite(offset, length) || enter(offset, length, true)) {
        store(offset, length, value);
        lifetime.checkAfterAccess();
      } else {
        putStraddling(offset, length, value);
      }
    }
  }

  @Override
  public long size() {
    try (Turn turn = enterTurn()) {
      return currentSize();
    }
  }

  @Override
  public void grow(long minSize) {
    try (Turn turn = enterTurn()) {
      growTo(minSize);
    }
  }

  @Override
  public void addLong(long offset, long delta) {
    try (Turn turn = enterTurn()) {
      Bounds.checkAligned(offset);
      add(offset, delta);
    }
  }

  @Override
  public void getBytes(long offset, byte[] to, int from, int length) {
    try (Turn turn = enterTurn()) {
      Objects.checkFromIndexSize(from, length, to.length);
      if (reach(offset, length, false)) {
        buffer.get(readRun(offset, length), to, from, length);
      } else {
        for (int done = 0, run; done < length; done += run) {
          run = run(offset + done, length - done, false);
          getBytes(offset + done, to, from + done, run);
        }
      }
      lifetime.checkAfterAccess();
    }
  }

  @Override
  public void putBytes(long offset, byte[] source, int from, int length) {
    try (Turn turn = enterTurn()) {
      Objects.checkFromIndexSize(from, length, source.length);
      if (reach(offset, length, true)) {
        buffer.put(writeRun(offset, length), source, from, length);
      } else {
        for (int done = 0, run; done < length; done += run) {
          run = run(offset + done, length - done, true);
          putBytes(offset + done, source, from + done, run);
        }
      }
      lifetime.checkAfterAccess();
    }
  }

  @Override
  public void getBytes(long offset, ByteBuffer to) {
    try (Turn turn = enterTurn()) {
      if (to.isReadOnly()) {
        throw new ReadOnlyBufferException();
      }
      int from = to.position();
      int length = to.remaining();
      if (reach(offset, length, false)) {
        to.put(from, buffer, readRun(offset, length), length);
      } else {
        for (int done = 0, run; done < length; done += run) {
          run = run(offset + done, length - done, false);
          to.put(from + done, buffer, readRun(offset + done, run), run);
        }
      }
      lifetime.checkAfterAccess();
      to.position(from + length);
    }
  }

  @Override
  public void putBytes(long offset, ByteBuffer source) {
    try (Turn turn = enterTurn()) {
      int from = source.position();
      int length = source.remaining();
      checkRun(offset, length, true);
      for (int done = 0; done < length; ) {
        int run = run(offset + done, length - done, true);
        buffer.put(writeRun(offset + done, run), source, from + done, run);
        done += run;
      }
      lifetime.checkAfterAccess();
      source.position(from + length);
    }
  }

  @Override
  public void copy(long from, long to, long length) {
    try (Turn turn = enterTurn()) {
      checkRun(from, length, false);
      checkRun(to, length, true);
      boolean backwards = to > from && to - from < length;
      for (long left = length; left > 0; ) {
        int step = (int) Math.min(left, COPY_STEP_BYTES);
        long skip = backwards ? left - step : length - left;
        copyStep(from + skip, to + skip, step);
        left -= step;
      }
      lifetime.checkAfterAccess();
    }
  }

  private void copyStep(long from, long to, int length) {
    if (run(to, length, true) == length && canRead(from, length)) {
      buffer.put(writeRun(to, length), buffer, readRun(from, length), length);
    } else {
      byte[] bounce = bounceBuffer();
      getBytes(from, bounce, 0, length);
      putBytes(to, bounce, 0, length);
    }
  }

  /** At least 4 KiB for {@link #copy} to pass bytes through. */
  public abstract byte[] bounceBuffer();

  @Override
  public void fill(long offset, long length, byte value) {
    try (Turn turn = enterTurn()) {
      checkRun(offset, length, true);
      long word = Byte.toUnsignedLong(value) * 0x0101010101010101L;
      for (long done = 0; done < length; ) {
        int run = run(offset + done, length - done, true);
        int index = writeRun(offset + done, run);
        int end = index + run;
        ByteBuffer bytes = buffer;
        for (; index <= end - Long.BYTES; index += Long.BYTES) {
          bytes.putLong(index, word);
        }
        for (; index < end; index++) {
          bytes.put(index, value);
        }
        done += run;
      }
      lifetime.checkAfterAccess();
    }
  }

  @Override
  public int compare(long offset, byte[] other, int from, int length) {
    try (Turn turn = enterTurn()) {
      Objects.checkFromIndexSize(from, length, other.length);
      int order = 0;
      if (reach(offset, length, false)) {
        order = compareRun(readRun(offset, length), other, from, length);
      } else {
        for (int done = 0, run; done < length && order == 0; done += run) {
          run = run(offset + done, length - done, false);
          order = compare(offset + done, other, from + done, run);
        }
      }
      lifetime.checkAfterAccess();
      return order;
    }
  }

  @Override
  public int search(long offset, int count, int strideBytes, int key) {
    try (Turn turn = enterTurn()) {
      if (strideBytes < Integer.BYTES) {
        throw new IllegalArgumentException("a stride of " + strideBytes + " bytes is less than 4");
      }
      long length = count == 0 ? 0 : (count - 1L) * strideBytes + Integer.BYTES;
      if (!reach(offset, length, false)) {
        return searchStraddling(offset, count, strideBytes, key);
      }
      int found = searchRun(readRun(offset, (int) length), count, strideBytes, key);
      lifetime.checkAfterAccess();
      return found;
    }
  }

  private int searchStraddling(long offset, int count, int strideBytes, int key) {
    int low = 0;
    for (int high = count; low < high; ) {
      int middle = (low + high) >>> 1;
      if (Integer.compareUnsigned(getInt(offset + (long) middle * strideBytes), key) < 0) {
        low = middle + 1;
      } else {
        high = middle;
      }
    }
    return low;
  }

  @Override
  public void prefetch(long offset, long length) {
    try (Turn turn = enterTurn()) {
      if (reach(offset, length, false)) {
        prefetchRun(offset, (int) length);
      } else {
        for (long done = 0, run; done < length; done += run) {
          run = run(offset + done, length - done, false);
          prefetchRun(offset + done, (int) run);
        }
      }
    }
  }

  /** Checks a range, and says whether it is not empty and the span can be made to hold it all. */
  private boolean reach(long offset, long length, boolean write) {
    return (length > 0 && (write ? canWrite(offset, length) : canRead(offset, length)))
        || enter(offset, length, write);
  }

  /**
   * As {@link #reach}, for a range that the span does not hold yet. If the compiler inlined all of
   * this work into every accessor, they would be too large to inline in their turn.
   */
  private boolean enter(long offset, long length, boolean write) {
    try {
      return (boolean) enterHandle.invokeExact(this, offset, length, write);
    } catch (RuntimeException | Error e) {
      throw e;
    } catch (Throwable impossible) {
      throw new AssertionError(impossible);
    }
  }

  private static MethodHandle findEnter() {
    MethodType type = MethodType.methodType(boolean.class, long.class, long.class, boolean.class);
    try {
      return MethodHandles.lookup().findVirtual(PagedMemory.class, "enterOutOfLine", type);
    } catch (ReflectiveOperationException e) {
      throw new LinkageError("PagedMemory has lost a method", e);
    }
  }

  final boolean enterOutOfLine(long offset, long length, boolean write) {
    checkRange(offset, length, write);
    if (length == 0) {
      return false;
    }
    moveSpan(offset, write);
    return canRead(offset, length);
  }

  private void checkRun(long offset, long length, boolean write) {
    if (length <= 0 || !(write ? canWrite(offset, length) : canRead(offset, length))) {
      checkRange(offset, length, write);
    }
  }

  /** Moves the span to the offset if need be, and says how many of the bytes it holds. */
  private int run(long offset, long length, boolean write) {
    reach(offset, 1, write);
    return (int) Math.min(length, bytesFrom(offset));
  }

  private long getStraddling(long offset, int length) {
    long value = 0;
    for (int i = 0; i < length; i++) {
      value |= Byte.toUnsignedLong(getByte(offset + i)) << (Byte.SIZE * i);
    }
    return value;
  }

  private void putStraddling(long offset, int length, long value) {
    for (int i = 0; i < length; i++) {
      putByte(offset + i, (byte) (value >>> (Byte.SIZE * i)));
    }
  }
}
