package io.libxac.linux;

import static io.libxac.linux.Syscalls.SECOND_NANOS;
import static io.libxac.linux.Syscalls.check;
import static io.libxac.shim.Libc.enter;
import static io.libxac.shim.Libc.leave;

import io.libxac.os.BusErrors;
import io.libxac.os.FileSystems;
import io.libxac.os.Mapping;
import io.libxac.shim.Shim;
import io.libxac.shim.ShimCall;
import java.lang.ref.Reference;
import java.nio.ByteBuffer;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** A mapping. Each call that passes its address keeps the buffer reachable meanwhile. */
@SuppressWarnings("ReachabilityFenceUsage") // A call that throws has left C already.
public final class LinuxMapping implements Mapping {
  private static final int MADV_RANDOM = 1;
  private static final int MADV_HUGEPAGE = 14;
  private static final int MADV_POPULATE_READ = 22;
  private static final int MADV_POPULATE_WRITE = 23;
  private static final int FUTEX_WAIT = 0;
  private static final int FUTEX_WAKE = 1;

  private final @Nullable LinuxFile file;
  private final long position;
  private final long address;
  private final boolean writable;
  private final ByteBuffer buffer;
  private final AddressSpace.Reservation reservation;

  /** The mapping's entry in the table of bus.c, or -1. */
  private long guardEntry = -1;

  /** Maps part of a file, or with no file private zeros. */
  LinuxMapping(@Nullable LinuxFile file, long position, int length, boolean writable) {
    this.file = file;
    this.position = position;
    this.address = AddressSpace.map(file, position, length, writable);
    this.writable = writable;
    this.buffer = Shim.wrap(address, length);
    this.reservation = new AddressSpace.Reservation(buffer, address);
    if (file == null && !writable) {
      reservation.markEmpty();
    } else {
      reservation.watch(buffer);
    }
    Reference.reachabilityFence(buffer);
  }

  /**
   * Where a mapping of this system starts. Whoever passes that to C must keep the mapping
   * reachable.
   */
  public static long addressOf(Mapping mapping) {
    return ((LinuxMapping) mapping).address;
  }

  @Override
  public ByteBuffer buffer() {
    return buffer;
  }

  @Override
  public void empty() {
    ShimCall.EMPTY.call(address, buffer.capacity());
    Reference.reachabilityFence(buffer);
  }

  @Override
  public synchronized void retryFailedAccesses() {
    BusErrors.deliver(); // Its first use installs the handler.
    guardEntry = ShimCall.GUARD_RANGE.call(address, buffer.capacity());
  }

  @Override
  public synchronized void discard() {
    if (guardEntry >= 0) {
      ShimCall.UNGUARD_RANGE.call(guardEntry);
      guardEntry = -1;
    }
    check(ShimCall.MAP_ZEROS.call(address, buffer.capacity(), writable ? 1 : 0), "unmap", "memory");
    reservation.markEmpty();
    Reference.reachabilityFence(buffer);
  }

  /**
   * The advice for huge pages goes on a mapping of its own: left in place, it would make every
   * later miss read megabytes. Populating needs Linux 5.14.
   */
  @Override
  public void preload(int offset, int length) {
    long huge =
        AddressSpace.mapFile(Objects.requireNonNull(file), position + offset, length, false);
    if (huge < 0) {
      return;
    }
    advise(huge, length, MADV_HUGEPAGE);
    for (int done = 0; done < length; done += FileSystems.HUGE_PAGE_BYTES) {
      int step = Math.min(FileSystems.HUGE_PAGE_BYTES, length - done);
      advise(huge + done, step, MADV_POPULATE_READ);
      advise(address + offset + done, step, MADV_POPULATE_WRITE);
    }
    AddressSpace.unmap(huge, length);
  }

  void askForHugePages() {
    advise(address, buffer.capacity(), MADV_HUGEPAGE);
  }

  @Override
  public void turnOffReadAhead() {
    advise(address, buffer.capacity(), MADV_RANDOM);
  }

  /** Only speed depends on advice, so no result matters. */
  private void advise(long start, int length, int advice) {
    leave(enter().madvise(start, length, advice));
    Reference.reachabilityFence(buffer);
  }

  @Override
  public void await(int offset, int expected, long nanos) {
    futex(offset, FUTEX_WAIT, expected, new long[] {nanos / SECOND_NANOS, nanos % SECOND_NANOS});
  }

  @Override
  public void wakeAll(int offset) {
    futex(offset, FUTEX_WAKE, Integer.MAX_VALUE, null);
  }

  /** Every sleeper has a time limit and looks again, so a failure only delays it. */
  private void futex(int offset, int operation, int value, long @Nullable [] timeout) {
    leave(enter().syscall(Syscalls.FUTEX, address + offset, operation, value, timeout));
    Reference.reachabilityFence(buffer);
  }
}
