package io.libxac.shim;

import java.lang.ref.Cleaner;
import java.lang.ref.PhantomReference;
import java.lang.ref.Reference;
import java.lang.ref.ReferenceQueue;
import java.nio.ByteBuffer;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * Takes addresses from the system, and gives them back once their buffer is unreachable. By then
 * they hold nothing, unless their owner was never closed.
 */
public final class AddressSpace {
  private static final long CLEANING_NANOS = 100_000_000;

  /** Only mappings this long are checked against the limit, because asking takes system calls. */
  private static final int LARGE_BYTES = 64 << 20;

  private static final Cleaner CLEANER = Cleaner.create();
  private static final ReferenceQueue<ByteBuffer> UNREACHABLE = new ReferenceQueue<>();
  private static final Set<Lease> EMPTY = ConcurrentHashMap.newKeySet();

  /**
   * Unreachable addresses that the system has not taken back yet, as when it is out of mappings.
   */
  private static final Queue<Lease> LEFT_OVER = new ConcurrentLinkedQueue<>();

  private AddressSpace() {}

  /**
   * The addresses behind one buffer. While they hold memory, the cleaner's thread watches them, and
   * so keeps this class's loader alive. Once they are empty, they wait for the next mapping
   * instead.
   */
  static final class Lease extends PhantomReference<ByteBuffer> implements Runnable {
    private final long address;
    private final int length;
    private Cleaner.@Nullable Cleanable cleanable;
    private volatile boolean empty;

    Lease(ByteBuffer buffer, long address) {
      super(buffer, UNREACHABLE);
      this.address = address;
      this.length = buffer.capacity();
    }

    synchronized void watch(ByteBuffer buffer) {
      cleanable = CLEANER.register(buffer, this);
    }

    /** The caller keeps the buffer reachable meanwhile. */
    synchronized void markEmpty() {
      empty = true;
      EMPTY.add(this);
      if (cleanable != null) {
        cleanable.clean();
      }
    }

    @Override
    public void run() {
      if (!empty && Calls.unmap(address, length) != 0) {
        LEFT_OVER.add(this);
      }
    }
  }

  /**
   * How many more bytes may be mapped under {@code ulimit -v}, leaving some for the JVM, which
   * crashes if it finds none. With no limit it is {@code Long.MAX_VALUE}. Needs {@link Shim#load}.
   */
  public static long spareAddresses() {
    return Calls.check(Calls.countSpareAddresses(), "count the addresses in", "/proc/self/statm");
  }

  /** Words to add to the message of a mapping that has failed. */
  public static String describeLimit() {
    long spare = spareAddresses();
    return spare == Long.MAX_VALUE
        ? ""
        : "; the limit on addresses (ulimit -v) leaves " + (spare >> 20) + " MiB";
  }

  static long map(int fd, long position, int length, boolean writable, Object subject) {
    Shim.load();
    long mapped = tryMap(fd, position, length, writable);
    if (mapped == -SystemException.ENOMEM) {
      System.gc(); // Unreachable mappings hold their addresses until they are collected.
      LockSupport.parkNanos(CLEANING_NANOS);
      mapped = tryMap(fd, position, length, writable);
    }
    if (mapped == -SystemException.ENOMEM) {
      throw new SystemException(
          SystemException.ENOMEM,
          "cannot map " + subject + ": " + Calls.describe((int) -mapped) + describeLimit());
    }
    return Calls.check(mapped, "map", subject);
  }

  private static long tryMap(int fd, long position, int length, boolean writable) {
    releaseUnreachable();
    if (length >= LARGE_BYTES && length > spareAddresses()) {
      return -SystemException.ENOMEM;
    }
    return fd < 0
        ? Calls.mapZeros(0, length, writable ? 1 : 0)
        : Calls.map(length, writable ? 1 : 0, fd, position);
  }

  /** Gives back the empty addresses whose buffers the collector has found unreachable. */
  public static void releaseUnreachable() {
    for (Reference<?> gone; (gone = UNREACHABLE.poll()) != null; ) {
      if (gone instanceof Lease lease && EMPTY.remove(lease)) {
        LEFT_OVER.add(lease);
      }
    }
    for (Lease lease; (lease = LEFT_OVER.poll()) != null; ) {
      if (Calls.unmap(lease.address, lease.length) != 0) {
        LEFT_OVER.add(lease);
        return;
      }
    }
  }
}
