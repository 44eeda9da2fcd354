package io.libxac.windows;

import io.libxac.Memory;
import io.libxac.StoreFullException;
import io.libxac.files.Chunks;
import io.libxac.linux.AddressSpace;
import io.libxac.linux.Syscalls;
import io.libxac.os.SystemException;
import io.libxac.shim.ShimCall;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Iterator;
import org.jspecify.annotations.Nullable;

/**
 * The process's supply of addresses for windows.
 *
 * <p>A range whose window is given up stays reserved, so that a stale pointer faults. It serves
 * another file only once none of its buffers is reachable, and only when fresh addresses are
 * running short. Ranges that were handed out raw are the last to be used again.
 */
final class AddressRanges {
  static final int MAX_RANGES = 4096;

  /** Tests under an emulator lower it, since that takes seconds to reserve so many addresses. */
  private static final long USUAL_REACH_BYTES = Long.getLong("libxac.test.reachBytes", 16L << 30);

  private static final long LEAST_REACH_BYTES = 16 << 20;
  private static final long LEFT_FOR_FILES_BYTES = 2L * Chunks.CHUNK_BYTES;

  /** Once this many ranges rest, they are used again. The others are left for open windows. */
  private static final int MAX_RESTING = MAX_RANGES / 2;

  /** A quarter of what the process can have. Libraries are loaded near the top of that. */
  private static final long MAX_RESTING_BYTES =
      Math.min(2 * Long.highestOneBit(ShimCall.MISUSE_FLAGS.call()), AddressSpace.limit()) / 4;

  private static final @Nullable AddressRange[] RANGES = new AddressRange[MAX_RANGES];

  // The ranges with no window, oldest first.
  private static final Deque<AddressRange> RESTING = new ArrayDeque<>();
  private static final Deque<AddressRange> RESTING_RAW = new ArrayDeque<>();
  private static long restingBytes;

  private AddressRanges() {}

  /**
   * How far a new window on a file of this size reaches. Under {@code ulimit -v} it takes a share
   * of what is left, and at the worst just covers the file.
   */
  static long reachFor(long sizeBytes) {
    long reach =
        Math.min(Math.max(USUAL_REACH_BYTES, 4 * Long.highestOneBit(sizeBytes)), Memory.MAX_SIZE);
    long spare = AddressSpace.spareAddresses();
    long share = (spare - LEFT_FOR_FILES_BYTES) / 8;
    while (reach > share && reach / 2 >= Math.max(2 * sizeBytes, LEAST_REACH_BYTES)) {
      reach /= 2;
    }
    return 4 * reach <= spare
        ? reach
        : Math.min(reach, (sizeBytes + LEAST_REACH_BYTES) & -LEAST_REACH_BYTES);
  }

  static synchronized Path fileAt(int index) {
    AddressRange range = RANGES[index];
    return range != null ? range.tenant.file() : Path.of("a file");
  }

  static synchronized AddressRange take(long lengthBytes, AddressRange.Tenant tenant) {
    boolean crowded =
        RESTING.size() + RESTING_RAW.size() >= MAX_RESTING || restingBytes >= MAX_RESTING_BYTES;
    AddressRange range = crowded ? reuse(lengthBytes, tenant) : null;
    range = range != null ? range : reserve(lengthBytes, tenant);
    if (range == null) {
      System.gc(); // Buffers that nobody has any more hold their ranges until they are collected.
      range = reuse(lengthBytes, tenant);
    }
    if (range == null) {
      AddressSpace.releaseUnreachable();
      range = reserve(lengthBytes, tenant);
    }
    if (range == null && AddressSpace.spareAddresses() < 2 * lengthBytes) {
      throw new StoreFullException(
          "cannot open a window on %s: it takes %d MiB of addresses%s"
              .formatted(tenant.file(), (2 * lengthBytes) >> 20, AddressSpace.describeLimit()));
    }
    if (range == null) {
      throw new StoreFullException(
          "cannot open a window on %s: a process has at most %d, within its address space, and a closed one counts for as long as any of its buffers is reachable"
              .formatted(tenant.file(), MAX_RANGES));
    }
    RANGES[range.index] = range;
    return range;
  }

  static synchronized void rest(AddressRange range) {
    (range.raw ? RESTING_RAW : RESTING).add(range);
    restingBytes += range.lengthBytes;
  }

  private static @Nullable AddressRange reserve(long lengthBytes, AddressRange.Tenant tenant) {
    if (2 * lengthBytes > AddressSpace.spareAddresses()) {
      return null; // A window's copies take as much again.
    }
    int index = (int) ShimCall.RANGE_RESERVE.call(lengthBytes);
    if (index < 0 && index != -SystemException.ENOMEM) {
      throw Syscalls.failure(-index, "reserve addresses for a window on " + tenant.file(), "");
    }
    return index < 0
        ? null
        : new AddressRange(index, ShimCall.RANGE_ADDRESS.call(index), lengthBytes, tenant);
  }

  /** Raw ranges may take three quarters of the room, so that the others still rest a while. */
  private static @Nullable AddressRange reuse(long lengthBytes, AddressRange.Tenant tenant) {
    boolean rawFirst = RESTING_RAW.size() > 3 * RESTING.size();
    AddressRange range = reuse(rawFirst ? RESTING_RAW : RESTING, lengthBytes, tenant);
    return range != null || !rawFirst ? range : reuse(RESTING, lengthBytes, tenant);
  }

  private static @Nullable AddressRange reuse(
      Deque<AddressRange> resting, long lengthBytes, AddressRange.Tenant tenant) {
    for (Iterator<AddressRange> oldest = resting.iterator(); oldest.hasNext(); ) {
      AddressRange range = oldest.next();
      boolean fits = range.lengthBytes == lengthBytes;
      if ((fits && tenant.mayFollow(range.tenant)) || !range.isReachable()) {
        oldest.remove();
        restingBytes -= range.lengthBytes;
        if (fits) {
          return range.reuseFor(tenant);
        }
        int result = (int) ShimCall.RANGE_RELEASE.call(range.index);
        RANGES[range.index] = null;
        if (result < 0) {
          throw Syscalls.failure(-result, "free the addresses of a closed window", "");
        }
        AddressRange fresh = reserve(lengthBytes, tenant);
        if (fresh != null) {
          return fresh;
        }
      }
    }
    return null;
  }
}
