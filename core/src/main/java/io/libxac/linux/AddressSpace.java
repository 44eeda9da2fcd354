package io.libxac.linux;

import static io.libxac.linux.Syscalls.check;
import static io.libxac.shim.Libc.enter;
import static io.libxac.shim.Libc.leave;

import io.libxac.os.SystemException;
import io.libxac.shim.ShimCall;
import java.lang.ref.Cleaner;
import java.lang.ref.PhantomReference;
import java.lang.ref.Reference;
import java.lang.ref.ReferenceQueue;
import java.nio.ByteBuffer;
import java.nio.file.Path;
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
  private static final int RLIMIT_AS = 9;
  private static final int PROT_READ = 1;
  private static final int PROT_WRITE = 2;
  private static final int MAP_SHARED = 1;
  private static final long LEFT_FOR_THE_JVM_BYTES = 256 << 20;
  private static final long CLEANING_NANOS = 100_000_000;

  /** Only mappings this long are checked against the limit, because asking takes system calls. */
  private static final int LARGE_BYTES = 64 << 20;

  private static final Cleaner CLEANER = Cleaner.create();
  private static final ReferenceQueue<ByteBuffer> UNREACHABLE = new ReferenceQueue<>();
  private static final Set<Reservation> EMPTY = ConcurrentHashMap.newKeySet();

  /**
   * Unreachable addresses that the system has not taken back yet, as when it is out of mappings.
   */
  private static final Queue<Reservation> LEFT_OVER = new ConcurrentLinkedQueue<>();

  private AddressSpace() {}

  /**
   * The addresses behind one buffer. While they hold memory, the cleaner's thread watches them, and
   * so keeps this class's loader alive. Once they are empty, they wait for the next mapping
   * instead.
   */
  static final class Reservation extends PhantomReference<ByteBuffer> implements Runnable {
    private final long address;
    private final int length;
    private Cleaner.@Nullable Cleanable cleanable;
    private volatile boolean empty;

    Reservation(ByteBuffer buffer, long address) {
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
      if (!empty && !unmap(address, length)) {
        LEFT_OVER.add(this);
      }
    }
  }

  /**
   * How many more bytes may be mapped under {@code ulimit -v}, leaving some for the JVM, which
   * crashes if it finds none. With no limit it is {@code Long.MAX_VALUE}.
   */
  public static long spareAddresses() {
    long limit = limit();
    if (limit == Long.MAX_VALUE) {
      return limit;
    }
    long usedBytes = KernelFiles.number(Path.of("/proc/self/status"), "VmSize:", -1) << 10;
    check(
        usedBytes < 0 ? -SystemException.ENOENT : 0, "count the addresses in", "/proc/self/status");
    return Math.max(0, limit - usedBytes - LEFT_FOR_THE_JVM_BYTES);
  }

  /** What {@code ulimit -v} allows, or {@code Long.MAX_VALUE}. */
  public static long limit() {
    long[] limits = new long[2];
    check(leave(enter().getrlimit(RLIMIT_AS, limits)), "read", "ulimit -v");
    return limits[0] < 0 ? Long.MAX_VALUE : limits[0];
  }

  /** Words to add to the message of a mapping that has failed. */
  public static String describeLimit() {
    long spare = spareAddresses();
    return spare == Long.MAX_VALUE
        ? ""
        : "; the limit on addresses (ulimit -v) leaves " + (spare >> 20) + " MiB";
  }

  static long map(@Nullable LinuxFile file, long position, int length, boolean writable) {
    long mapped = tryMap(file, position, length, writable);
    if (mapped == -SystemException.ENOMEM) {
      System.gc(); // Unreachable mappings hold their addresses until they are collected.
      LockSupport.parkNanos(CLEANING_NANOS);
      mapped = tryMap(file, position, length, writable);
    }
    if (mapped < 0) {
      throw Syscalls.failure(
          (int) -mapped, "map " + (file == null ? "memory" : file.path()), describeLimit());
    }
    return mapped;
  }

  private static long tryMap(
      @Nullable LinuxFile file, long position, int length, boolean writable) {
    releaseUnreachable();
    if (length >= LARGE_BYTES && length > spareAddresses()) {
      return -SystemException.ENOMEM;
    }
    return file == null
        ? ShimCall.MAP_ZEROS.call(0, length, writable ? 1 : 0)
        : mapFile(file, position, length, writable);
  }

  /** Returns the address, or {@code -errno}. */
  static long mapFile(LinuxFile file, long position, int length, boolean writable) {
    return leave(
        enter()
            .mmap(
                0,
                length,
                PROT_READ | (writable ? PROT_WRITE : 0),
                MAP_SHARED,
                file.number(),
                position));
  }

  static boolean unmap(long address, int length) {
    return leave(enter().munmap(address, length)) == 0;
  }

  /** Gives back the empty addresses whose buffers the collector has found unreachable. */
  public static void releaseUnreachable() {
    for (Reference<?> gone; (gone = UNREACHABLE.poll()) != null; ) {
      if (gone instanceof Reservation reservation && EMPTY.remove(reservation)) {
        LEFT_OVER.add(reservation);
      }
    }
    for (Reservation reservation; (reservation = LEFT_OVER.poll()) != null; ) {
      if (!unmap(reservation.address, reservation.length)) {
        LEFT_OVER.add(reservation);
        return;
      }
    }
  }
}
