package io.libxac.agent;

import java.nio.Buffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * The agent's side of the seam, which {@link Doors} defines inside the JDK under another name.
 * Core's class of this name documents the members that they share. The static methods are what the
 * doors call. Each returns null or false if the access has not been served.
 */
@SuppressWarnings({"ReferenceEquality", "MissingJavadocMethod"})
public abstract class Hook {
  /** The offset of a byte array's first element. */
  @SuppressWarnings("NonFinalStaticField")
  public static long arrayBase;

  private static final int GIBIBYTE_SHIFT = 30;
  private static final int STEP_BYTES = 4096;
  private static final int COMPARED_BYTES = 256;

  /**
   * For each gibibyte of addresses, the hook that listens there. If two do, one is left to its
   * faults.
   */
  private static final @Nullable Hook[] LISTENERS = new Hook[1 << 17];

  /** Until a window is opened, the compiler can take this test out of any loop. */
  private static boolean listening;

  public @Nullable Thread loader;
  public @Nullable Thread storer;
  public boolean allLoads;
  public boolean allStores;

  /** The addresses that it listens to, among those near them. */
  private long start;

  private long listenedBytes;
  public long value;

  private byte @Nullable [] bounce;

  protected Hook() {}

  public static boolean isInstalled() {
    return true;
  }

  private static int place(long address) {
    return (int) (address >>> GIBIBYTE_SHIFT) & (LISTENERS.length - 1);
  }

  public final void listen(long address, long lengthBytes) {
    start = address;
    listenedBytes = lengthBytes;
    startListening();
    for (long at = address & -(1L << GIBIBYTE_SHIFT);
        at < address + lengthBytes;
        at += 1L << GIBIBYTE_SHIFT) {
      LISTENERS[place(at)] = this;
    }
  }

  private static void startListening() {
    listening = true;
  }

  public final void stopListening(long address, long lengthBytes) {
    for (long at = address & -(1L << GIBIBYTE_SHIFT);
        at < address + lengthBytes;
        at += 1L << GIBIBYTE_SHIFT) {
      if (LISTENERS[place(at)] == this) {
        LISTENERS[place(at)] = null;
      }
    }
  }

  public abstract boolean load(long address, int length);

  public abstract boolean store(long address, int length, long bits);

  public abstract boolean read(long address, byte[] to, int length);

  public abstract boolean write(long address, byte[] from, int length);

  @Inline
  private static @Nullable Hook forLoad(@Nullable Object base, long address) {
    Hook hook = listening && base == null ? LISTENERS[place(address)] : null;
    return hook != null && (hook.loader == Thread.currentThread() || hook.allLoads) ? hook : null;
  }

  @Inline
  private static @Nullable Hook forStore(@Nullable Object base, long address) {
    Hook hook = listening && base == null ? LISTENERS[place(address)] : null;
    return hook != null && (hook.storer == Thread.currentThread() || hook.allStores) ? hook : null;
  }

  private boolean holds(long address) {
    return address >= start && address - start < listenedBytes;
  }

  private static long swap(long bits, int length) {
    return Long.reverseBytes(bits) >> (Long.SIZE - Byte.SIZE * length);
  }

  /** The hook that may listen to a buffer. The door of each site has its own test of the result. */
  @Inline
  public static @Nullable Hook at(long address) {
    return LISTENERS[place(address)];
  }

  /** Gets a value from a buffer, at an index or at its position, which then moves on. */
  @Inline
  public final boolean loadIn(
      Buffer buffer,
      long base,
      int index,
      boolean relative,
      int shift,
      int length,
      ByteOrder order) {
    int at = relative ? buffer.position() : index;
    long address = base + ((long) at << shift);
    if ((loader != Thread.currentThread() && !allLoads)
        || !holds(buffer, at, length >> shift, address)
        || !load(address, length)) {
      return false;
    }
    if (order == ByteOrder.BIG_ENDIAN) {
      value = swap(value, length);
    }
    if (relative) {
      buffer.position(at + (length >> shift));
    }
    return true;
  }

  @Inline
  @SuppressWarnings("ParameterNumber")
  public final boolean storeIn(
      Buffer buffer,
      long base,
      int index,
      boolean relative,
      int shift,
      int length,
      ByteOrder order,
      long bits) {
    int at = relative ? buffer.position() : index;
    long address = base + ((long) at << shift);
    if ((storer != Thread.currentThread() && !allStores)
        || buffer.isReadOnly()
        || !holds(buffer, at, length >> shift, address)
        || !offerStore(address, length, bits, order == ByteOrder.BIG_ENDIAN)) {
      return false;
    }
    if (relative) {
      buffer.position(at + (length >> shift));
    }
    return true;
  }

  /** The address of a buffer on the heap is an offset, which may look like a low window's. */
  @Inline
  private boolean holds(Buffer buffer, int index, int count, long address) {
    return index >= 0 && index <= buffer.limit() - count && holds(address) && buffer.isDirect();
  }

  /**
   * Every use of {@code Unsafe} in the JVM has this inlined, so the work is in a method that never
   * is.
   */
  @Inline
  public static @Nullable Hook get(
      @Nullable Object base, long address, int length, boolean bigEndian) {
    Hook hook = forLoad(base, address);
    return hook != null ? hook.offerLoad(address, length, bigEndian) : null;
  }

  @NoInline
  private @Nullable Hook offerLoad(long address, int length, boolean bigEndian) {
    if (!holds(address) || !load(address, length)) {
      return null;
    }
    if (bigEndian) {
      value = swap(value, length);
    }
    return this;
  }

  @NoInline
  private boolean offerStore(long address, int length, long bits, boolean bigEndian) {
    return holds(address) && store(address, length, bigEndian ? swap(bits, length) : bits);
  }

  @Inline
  public static @Nullable Hook put(
      @Nullable Object base, long address, int length, long bits, boolean bigEndian) {
    Hook hook = forStore(base, address);
    return hook != null && hook.offerStore(address, length, bits, bigEndian) ? hook : null;
  }

  // These three are atomic because the store is refused if any other thread could have reached the
  // page since the load.

  @Inline
  public static @Nullable Hook getAndAdd(
      @Nullable Object base, long address, int length, long delta) {
    Hook hook = length >= Integer.BYTES ? get(base, address, length, false) : null;
    return hook != null && hook.offerStore(address, length, hook.value + delta, false)
        ? hook
        : null;
  }

  @Inline
  public static @Nullable Hook getAndSet(
      @Nullable Object base, long address, int length, long bits) {
    Hook hook = length >= Integer.BYTES ? get(base, address, length, false) : null;
    return hook != null && hook.offerStore(address, length, bits, false) ? hook : null;
  }

  @Inline
  public static @Nullable Hook compareAndSet(
      @Nullable Object base, long address, int length, long expected, long bits) {
    Hook hook = length >= Integer.BYTES ? get(base, address, length, false) : null;
    if (hook == null
        || (hook.value == expected && !hook.offerStore(address, length, bits, false))) {
      return null;
    }
    hook.value = hook.value == expected ? 1 : 0;
    return hook;
  }

  @Inline
  public static boolean isEitherOffered(
      @Nullable Object oneBase, long one, @Nullable Object otherBase, long other) {
    return forLoad(oneBase, one) != null || forLoad(otherBase, other) != null;
  }

  /**
   * The index of the first element that differs, or -1. Short steps keep the lines after it out of
   * the read set.
   */
  @NoInline
  public static int mismatch(
      @Nullable Object oneBase,
      long one,
      @Nullable Object otherBase,
      long other,
      int count,
      int scaleShift) {
    long length = (long) count << scaleShift;
    byte[] mine = new byte[(int) Math.min(length, COMPARED_BYTES)];
    byte[] theirs = new byte[mine.length];
    for (long done = 0; done < length; done += mine.length) {
      int step = (int) Math.min(length - done, mine.length);
      fetch(forLoad(oneBase, one + done), oneBase, one + done, mine, step);
      fetch(forLoad(otherBase, other + done), otherBase, other + done, theirs, step);
      int at = Arrays.mismatch(mine, 0, step, theirs, 0, step);
      if (at >= 0) {
        return (int) ((done + at) >> scaleShift);
      }
    }
    return -1;
  }

  private static void fetch(
      @Nullable Hook source, @Nullable Object base, long from, byte[] to, int length) {
    if (source == null || !source.holds(from) || !source.read(from, to, length)) {
      JdkUnsafe.getUnsafe().copyMemory(base, from, to, arrayBase, length);
    }
  }

  @Inline
  public static boolean copyMemory(long from, long to, long length) {
    return copyMemory(null, from, null, to, length);
  }

  @Inline
  public static boolean copyMemory(
      @Nullable Object fromBase, long from, @Nullable Object toBase, long to, long length) {
    return copySwapMemory(fromBase, from, toBase, to, length, 1);
  }

  @Inline
  public static boolean copySwapMemory(
      @Nullable Object fromBase,
      long from,
      @Nullable Object toBase,
      long to,
      long length,
      long elementBytes) {
    Hook source = forLoad(fromBase, from);
    Hook target = forStore(toBase, to);
    return (source != null || target != null)
        && length > 0
        && copy(source, fromBase, from, target, toBase, to, length, elementBytes);
  }

  /** Goes through an array, a step at a time, and backwards if the ranges overlap that way. */
  @NoInline
  @SuppressWarnings("ParameterNumber")
  private static boolean copy(
      @Nullable Hook source,
      @Nullable Object fromBase,
      long from,
      @Nullable Hook target,
      @Nullable Object toBase,
      long to,
      long length,
      long elementBytes) {
    JdkUnsafe unsafe = JdkUnsafe.getUnsafe();
    byte[] bytes =
        bounceOf(source != null && source.loader == Thread.currentThread() ? source : target);
    boolean backwards = fromBase == toBase && to > from && to - from < length;
    for (long left = length; left > 0; ) {
      int step = (int) Math.min(left, STEP_BYTES);
      long skip = backwards ? left - step : length - left;
      fetch(source, fromBase, from + skip, bytes, step);
      if (elementBytes > 1) {
        unsafe.copySwapMemory(bytes, arrayBase, bytes, arrayBase, step, elementBytes);
      }
      if (target == null || !target.holds(to + skip) || !target.write(to + skip, bytes, step)) {
        unsafe.copyMemory(bytes, arrayBase, toBase, to + skip, step);
      }
      left -= step;
    }
    return true;
  }

  /** Only the thread that a hook serves may use its array. */
  private static byte[] bounceOf(@Nullable Hook hook) {
    if (hook == null || hook.storer != Thread.currentThread()) {
      return new byte[STEP_BYTES];
    }
    if (hook.bounce == null) {
      hook.bounce = new byte[STEP_BYTES];
    }
    return hook.bounce;
  }

  @Inline
  public static boolean setMemory(long address, long length, byte fill) {
    return setMemory(null, address, length, fill);
  }

  @Inline
  public static boolean setMemory(@Nullable Object base, long address, long length, byte fill) {
    Hook hook = forStore(base, address);
    return hook != null && length > 0 && fill(hook, address, length, fill);
  }

  @NoInline
  private static boolean fill(Hook hook, long address, long length, byte fill) {
    byte[] bytes = bounceOf(hook);
    Arrays.fill(bytes, 0, (int) Math.min(length, STEP_BYTES), fill);
    boolean served = true;
    for (long done = 0; served && done < length; done += STEP_BYTES) {
      served =
          hook.holds(address + done)
              && hook.write(address + done, bytes, (int) Math.min(length - done, STEP_BYTES));
    }
    return served;
  }
}
