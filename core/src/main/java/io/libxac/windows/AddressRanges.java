package io.libxac.windows;

import io.libxac.Memory;
import io.libxac.StoreFullException;
import io.libxac.XacException;
import io.libxac.files.Chunks;
import io.libxac.linux.AddressSpace;
import io.libxac.linux.Syscalls;
import io.libxac.os.SystemException;
import io.libxac.shim.ShimCall;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.Iterator;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The process's supply of addresses for windows.
 *
 * <p>A range whose window is given up stays reserved, so that a stale pointer faults. It serves
 * another file only once none of its buffers is reachable, and only when fresh addresses are
 * running short. Ranges that were handed out raw are the last to be used again.
 */
final class AddressRanges {
  static final int MAX_RANGES = 8192;

  /** Tests under an emulator lower it, since that takes seconds to reserve so many addresses. */
  private static final long USUAL_REACH_BYTES = Long.getLong("libxac.test.reachBytes", 16L << 30);

  private static final int EEXIST = 17;
  private static final long LEAST_REACH_BYTES = 16 << 20;
  private static final long LEFT_FOR_FILES_BYTES = 2L * Chunks.CHUNK_BYTES;

  /** Once this many ranges rest, they are used again. The others are left for open windows. */
  private static final int MAX_RESTING = MAX_RANGES / 2;

  private static final long MAX_RESTING_BYTES =
      Math.min(Budget.ADDRESSES.limit() / 2, AddressSpace.limit() / 4);

  /** The least reach once half of the budget for addresses is in use. */
  private static final long MODEST_REACH_BYTES = Math.min(USUAL_REACH_BYTES, 1L << 30);

  private static final @Nullable AddressRange[] RANGES = new AddressRange[MAX_RANGES];

  // The ranges with no window, oldest first.
  private static final Deque<AddressRange> RESTING = new ArrayDeque<>();
  private static final Deque<AddressRange> RESTING_RAW = new ArrayDeque<>();
  private static long restingBytes;

  /**
   * The ranges with no window whose address a caller chose. They serve only the next such choice.
   */
  private static final List<AddressRange> RESTING_PLACED = new ArrayList<>();

  private AddressRanges() {}

  /**
   * How far a new window on a file of this size reaches. Under {@code ulimit -v} it takes a share
   * of what is left, and at the worst just covers the file. It also takes less once the process has
   * very many windows.
   */
  static long reachFor(long sizeBytes) {
    long reach =
        Math.min(Math.max(USUAL_REACH_BYTES, 4 * Long.highestOneBit(sizeBytes)), Memory.MAX_SIZE);
    if (Budget.ADDRESSES.spare() - reach < Budget.ADDRESSES.limit() / 2) {
      long step = Math.max(MODEST_REACH_BYTES, Long.highestOneBit(sizeBytes) / 4);
      reach = Math.min(reach, (sizeBytes + sizeBytes / 8 + step) & -step);
    }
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

  /** Takes the very addresses that a caller has named. */
  static synchronized AddressRange takeAt(
      long address, long lengthBytes, AddressRange.Tenant tenant) {
    AddressRange range = null;
    for (AddressRange old : List.copyOf(RESTING_PLACED)) {
      if (old.address < address + lengthBytes && address < old.address + old.lengthBytes) {
        RESTING_PLACED.remove(old);
        if (old.address == address && old.lengthBytes == lengthBytes) {
          range = old.reuseFor(tenant);
        } else {
          release(old);
        }
      }
    }
    if (range == null) {
      int index = (int) ShimCall.RANGE_RESERVE.call(address, lengthBytes);
      String action =
          "place %s at the addresses from %#x to %#x"
              .formatted(tenant.file(), address, address + lengthBytes);
      if (index == -EEXIST) {
        throw new XacException(
            "cannot "
                + action
                + ": some of them are taken in this process, or are beyond what it can have; /proc/self/maps lists those in use");
      } else if (index < 0) {
        throw Syscalls.failure(-index, action, AddressSpace.describeLimit());
      }
      range = new AddressRange(index, address, lengthBytes, tenant);
    }
    range.placed = true;
    RANGES[range.index] = range;
    return range;
  }

  private static void release(AddressRange range) {
    int result = (int) ShimCall.RANGE_RELEASE.call(range.index);
    RANGES[range.index] = null;
    if (result < 0) {
      throw Syscalls.failure(-result, "free the addresses of a closed window", "");
    }
  }

  static synchronized void rest(AddressRange range) {
    if (range.placed) {
      RESTING_PLACED.add(range);
      return;
    }
    (range.raw ? RESTING_RAW : RESTING).add(range);
    restingBytes += range.lengthBytes;
  }

  private static @Nullable AddressRange reserve(long lengthBytes, AddressRange.Tenant tenant) {
    if (2 * lengthBytes > AddressSpace.spareAddresses()) {
      return null; // A window's copies may take as much again.
    }
    int index = (int) ShimCall.RANGE_RESERVE.call(0, lengthBytes);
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
        release(range);
        AddressRange fresh = reserve(lengthBytes, tenant);
        if (fresh != null) {
          return fresh;
        }
      }
    }
    return null;
  }
}
