package io.libxac.portable;

import java.io.IOException;
import java.nio.channels.FileLock;
import java.nio.channels.OverlappingFileLockException;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.ThreadLocalRandom;
import org.jspecify.annotations.Nullable;

/**
 * Locks on single bytes of one file, each of which belongs to an owner. The JDK's belong to the
 * whole JVM, and it refuses a second lock on a byte even if both are shared.
 *
 * <p>Owners in one class loader meet in this object. Class loaders have nothing in common but that
 * refusal, so they signal with it: each lock comes with a <i>marker</i>, which is a lock on a
 * random byte of a range that stands for the locked byte. A loader that finds a shared byte taken
 * in this JVM only adds its marker, and whoever has the real lock keeps it until all markers have
 * gone.
 *
 * <p>The caller holds {@link OpenFile#MONITOR}.
 */
final class ByteLocks {
  /** From here on, the bytes are this package's own. */
  static final long RESERVED = 7L << 60;

  private static final long MARKERS = RESERVED + (1L << 56);
  private static final int MARKER_BITS = 32;
  private static final int RANGE_BITS = 24;
  private static final int MARKER_TRIES = 4;

  private static final class Held {
    final Set<Object> owners = new HashSet<>();
    final Handle handle;
    final boolean shared;

    /** Null if another class loader has it. */
    @Nullable FileLock lock;

    @Nullable FileLock marker;

    Held(Handle handle, boolean shared) {
      this.handle = handle;
      this.shared = shared;
    }
  }

  private final NavigableMap<Long, Held> held = new TreeMap<>();

  boolean tryLock(Object owner, Handle handle, long position, boolean shared) throws IOException {
    settle();
    Held known = held.get(position);
    if (known != null && !known.owners.contains(owner) && !(shared && known.shared)) {
      return false;
    }
    Held mine = known != null ? known : new Held(handle, shared);
    held.put(position, mine);
    if ((known != null || take(position, mine)) && mark(position, mine)) {
      mine.owners.add(owner);
      return true;
    }
    settle();
    return false;
  }

  private static boolean take(long position, Held mine) throws IOException {
    try {
      mine.lock = mine.handle.tryLock(position, 1, mine.shared);
      return mine.lock != null;
    } catch (OverlappingFileLockException inThisJvm) {
      return mine.shared && isMarked(mine.handle, position);
    }
  }

  private static boolean mark(long position, Held mine) throws IOException {
    for (int tries = 0; mine.marker == null && tries < MARKER_TRIES; tries++) {
      long place = markersOf(position) + ThreadLocalRandom.current().nextLong(1L << MARKER_BITS);
      mine.marker = lockIfFree(mine.handle, place, 1, true);
    }
    return mine.marker != null;
  }

  private static long markersOf(long position) {
    long range = (position * 0x9E3779B97F4A7C15L) >>> (Long.SIZE - RANGE_BITS);
    return MARKERS + (range << MARKER_BITS);
  }

  private static boolean isMarked(Handle handle, long position) throws IOException {
    return isLockedInThisJvm(handle, markersOf(position), 1L << MARKER_BITS);
  }

  private static boolean isLockedInThisJvm(Handle handle, long position, long length)
      throws IOException {
    try {
      release(handle.tryLock(position, length, true));
      return false;
    } catch (OverlappingFileLockException e) {
      return true;
    }
  }

  /** Returns null if a lock of this JVM or another is in the way. */
  static @Nullable FileLock lockIfFree(Handle handle, long position, long length, boolean shared)
      throws IOException {
    try {
      return handle.tryLock(position, length, shared);
    } catch (OverlappingFileLockException inThisJvm) {
      return null;
    }
  }

  private static void release(@Nullable FileLock lock) throws IOException {
    if (lock != null) {
      lock.release();
    }
  }

  void unlock(Object owner, long position) throws IOException {
    Held known = held.get(position);
    if (known != null) {
      known.owners.remove(owner);
    }
    settle();
  }

  void unlockAll(Object owner) throws IOException {
    for (Held known : held.values()) {
      known.owners.remove(owner);
    }
    settle();
  }

  /**
   * Releases what nobody needs any more. It goes downwards, so that whoever waits for the first
   * byte finds the others free.
   */
  void settle() throws IOException {
    for (Long position = held.floorKey(Long.MAX_VALUE);
        position != null;
        position = held.lowerKey(position)) {
      Held known = held.get(position);
      if (known != null && known.owners.isEmpty()) {
        release(known.marker);
        known.marker = null;
        if (known.lock == null || !known.shared || !isMarked(known.handle, position)) {
          release(known.lock);
          held.remove(position);
        }
      }
    }
  }

  /** Whether a lock is kept only for another class loader. */
  boolean hasLent() {
    for (Held known : held.values()) {
      if (known.owners.isEmpty()) {
        return true;
      }
    }
    return false;
  }

  /** Whether closing a descriptor of the file could cost this JVM a lock. */
  boolean areAnyInThisJvm(Handle handle) {
    try {
      return !held.isEmpty()
          || isLockedInThisJvm(handle, MARKERS, 1L << (RANGE_BITS + MARKER_BITS));
    } catch (IOException noLocksHere) {
      return false;
    }
  }

  /**
   * Whether anyone but the owner has a lock in a range. The JDK can only try to take one, and a
   * {@code shared} attempt does not meet the shared locks of other processes.
   */
  boolean isLocked(Object owner, Handle handle, long position, long length, boolean shared)
      throws IOException {
    long from = position;
    for (Map.Entry<Long, Held> known : held.subMap(position, position + length).entrySet()) {
      if (!known.getValue().owners.equals(Set.of(owner))
          || !isFree(handle, from, known.getKey(), shared)) {
        return true;
      }
      from = known.getKey() + 1;
    }
    return !isFree(handle, from, position + length, shared);
  }

  private static boolean isFree(Handle handle, long from, long to, boolean shared)
      throws IOException {
    if (from == to) {
      return true;
    }
    try (FileLock probe = lockIfFree(handle, from, to - from, shared)) {
      return probe != null;
    }
  }

  /** Takes the locks again, in case the system has dropped them. Each is free for a moment. */
  void renew() throws IOException {
    for (Map.Entry<Long, Held> entry : List.copyOf(held.entrySet())) {
      Held known = entry.getValue();
      release(known.lock);
      known.lock = lockIfFree(known.handle, entry.getKey(), 1, known.shared);
    }
  }
}
