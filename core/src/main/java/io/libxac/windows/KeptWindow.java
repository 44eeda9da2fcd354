package io.libxac.windows;

import io.libxac.Memory;
import io.libxac.StoreFullException;
import io.libxac.files.Chunks;
import io.libxac.files.DataFile;
import io.libxac.files.Pages;
import io.libxac.linux.AddressSpace;
import io.libxac.linux.LinuxFile;
import io.libxac.linux.Syscalls;
import io.libxac.shim.ShimCall;
import io.libxac.threads.Cleanups;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Path;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/**
 * Addresses that show one file, to one transaction at a time, until they are given up. A thread
 * keeps its window between transactions, so that the pages stay open and its buffers stay good.
 */
public final class KeptWindow {
  /** Lets tests behave as on a system with larger pages. */
  private static final int SYSTEM_PAGE_BYTES = Integer.getInteger("libxac.test.pageBytes", 0);

  final long store;
  final int file;
  final Path path;
  final long handle;
  final long reachBytes;

  /** Whether it is the window of a shared structure, which no thread keeps. */
  final boolean shared;

  private final long suitedBytes;

  /** The thread that keeps the window. It changes only while the window is taken. */
  volatile Thread keeper;

  /** Whether it keeps its addresses until it is given up by name, as a view of xMmap does. */
  volatile boolean pinned;

  // Whoever has taken the window may use these.

  /** The timestamp of its last transaction, or 0 if that did not commit. */
  long committedAt;

  /** How many more updates capture their reads, because the file has had other writers. */
  int exactFor;

  volatile boolean hasHotPages;

  /** Whether its present problem has been thrown to someone. */
  volatile boolean reported;

  /** The C side of the attached transaction, which must stay mapped while faults can reach it. */
  @Nullable NativeTransaction transaction;

  /** Null unless the agent is installed. */
  final @Nullable Shortcut shortcut;

  private final AddressRange range;
  private final AtomicReference<Cleanups.@Nullable Note> taker = new AtomicReference<>();

  /** For each gibibyte, a buffer that starts there and is almost two long. Null once given up. */
  private volatile @Nullable ByteBuffer @Nullable [] buffers;

  /** The window starts as taken. */
  KeptWindow(
      StoreWindows store,
      DataFile data,
      long sizeBytes,
      Thread keeper,
      Cleanups.Note taker,
      @Nullable Placement placement) {
    boolean placed = placement != null && placement.address() != 0;
    this.shared = placement != null;
    this.pinned = shared;
    this.store = store.id;
    this.file = data.id();
    this.path = data.path();
    this.keeper = keeper;
    this.taker.set(taker);
    reachBytes =
        placement != null && placed ? placement.reachBytes() : AddressRanges.reachFor(sizeBytes);
    suitedBytes =
        placed || reachBytes == Memory.MAX_SIZE ? reachBytes : Math.max(reachBytes / 2, sizeBytes);
    buffers = new ByteBuffer[(int) (reachBytes / Chunks.CHUNK_BYTES) + 1];
    AddressRange.Tenant tenant = new AddressRange.Tenant(store.id, path, store.strict && !shared);
    range =
        placement != null && placed
            ? AddressRanges.takeAt(placement.address(), reachBytes, tenant)
            : AddressRanges.take(reachBytes, tenant);
    handle =
        ShimCall.WINDOW_OPEN.call(
            range.index,
            store.id,
            Pages.key(file, 0),
            ((LinuxFile) data.descriptor()).number(),
            SYSTEM_PAGE_BYTES / Pages.PAGE_BYTES,
            placement != null ? placement.residentBytes() : -1);
    if (handle < 0) {
      AddressRanges.rest(range);
      throw Syscalls.failure(
          (int) -handle, "open a window on " + path, AddressSpace.describeLimit());
    }
    shortcut = Hook.isInstalled() ? new Shortcut(this, range.address) : null;
  }

  /** Whether the file still has room to double within the reach, or as much as it had at first. */
  boolean suits(long sizeBytes) {
    return sizeBytes <= suitedBytes;
  }

  boolean isIdle() {
    return taker.get() == null;
  }

  boolean tryTakeIdle(Cleanups.Note newTaker) {
    return taker.compareAndSet(null, newTaker);
  }

  @SuppressWarnings("ReferenceEquality")
  boolean isTakenBy(Cleanups.Note note) {
    return taker.get() == note;
  }

  /** If an error left the window with a transaction that is over, finishes that one's rollback. */
  void settleTaker() {
    Cleanups.Note old = taker.get();
    if (old != null) {
      old.settle();
    }
  }

  /** Does nothing unless the window is taken under that note. */
  void release(Cleanups.Note oldTaker) {
    if (isTakenBy(oldTaker)) {
      taker.compareAndSet(oldTaker, null);
    }
  }

  boolean isGivenUp() {
    return buffers == null;
  }

  /** From here on, every access to the addresses is forbidden. Idempotent. */
  synchronized void giveUp() {
    if (shortcut != null) {
      shortcut.close();
    }
    int errno = (int) ShimCall.WINDOW_GIVE_UP.call(handle);
    if (buffers != null) {
      buffers = null;
      AddressRanges.rest(range);
    }
    if (errno != 0) {
      throw Syscalls.failure(errno, "close the window on " + path, "");
    }
  }

  /** The file's first byte. */
  public synchronized long address() {
    Problems.check(isGivenUp() ? Problems.GIVEN_UP : Problems.NO_PROBLEM, path);
    range.raw = true;
    return range.address;
  }

  /** A new little-endian buffer over a range of the file. */
  public ByteBuffer buffer(long offset, int length) {
    checkReach(offset + length);
    int index = Chunks.index(offset);
    // A library may free a mapping through its cleaner, which a slice would refuse.
    return !shared && length <= Integer.MAX_VALUE - index
        ? chunk(offset).slice(index, length).order(ByteOrder.LITTLE_ENDIAN)
        : newBuffer(offset, length);
  }

  void checkReach(long sizeBytes) {
    if (sizeBytes > reachBytes) {
      throw new StoreFullException(
          "this window is at its limit of "
              + (reachBytes % (1 << 30) == 0
                  ? (reachBytes >> 30) + " GiB"
                  : (reachBytes >> 20) + " MiB")
              + (range.placed
                  ? "; place the structure with a greater reach"
                  : "; one opened after the file has grown reaches further")
              + AddressSpace.describeLimit());
    }
  }

  /** The buffer that holds the byte at an offset, at {@link Chunks#index}. */
  ByteBuffer chunk(long offset) {
    int number = (int) (offset / Chunks.CHUNK_BYTES);
    @Nullable ByteBuffer[] known = buffers;
    ByteBuffer chunk = known != null ? known[number] : null;
    if (chunk == null) {
      long start = offset - Chunks.index(offset);
      chunk = newBuffer(start, (int) Math.min(Integer.MAX_VALUE, reachBytes - start));
      VarHandle.releaseFence();
      Objects.requireNonNull(known)[number] = chunk;
    }
    return chunk;
  }

  private synchronized ByteBuffer newBuffer(long offset, int length) {
    Problems.check(isGivenUp() ? Problems.GIVEN_UP : Problems.NO_PROBLEM, path);
    return range.newBuffer(offset, length);
  }
}
