package io.libxac.shim;

import java.lang.ref.Reference;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Collection;
import org.jspecify.annotations.Nullable;

/**
 * Mapped memory behind a little-endian buffer. The addresses stay mapped for as long as the buffer
 * or any slice of it is reachable, so no stale reference can crash the JVM.
 */
public final class Mapping {
  private static @Nullable ByteBuffer zeros;

  private final long address;
  private final boolean writable;
  private final ByteBuffer buffer;
  private final AddressSpace.Lease lease;

  private Mapping(int fd, long position, int length, boolean writable, Object subject) {
    this.address = AddressSpace.map(fd, position, length, writable, subject);
    this.writable = writable;
    this.buffer = wrap(address, length);
    this.lease = new AddressSpace.Lease(buffer, address);
    try {
      if (fd < 0 && !writable) {
        lease.markEmpty();
      } else {
        lease.watch(buffer);
      }
    } finally {
      Reference.reachabilityFence(buffer);
    }
  }

  /** Maps part of a file, shared. The range may reach past the file's present end. */
  public static Mapping of(Descriptor file, long position, int length, boolean writable) {
    if (file.number() < 0) {
      throw new IllegalStateException(file.path() + " is closed");
    }
    return new Mapping(file.number(), position, length, writable, file.path());
  }

  /** Private zeros that take memory only as they are touched. */
  static Mapping anonymous(int length) {
    return new Mapping(-1, 0, length, true, "memory");
  }

  /** As {@link #anonymous}, for memory that will mostly be used. It asks for huge pages. */
  static Mapping anonymousAndDense(int length) {
    Mapping mapping = anonymous(length);
    Calls.adviseHuge(mapping.address, length);
    return mapping;
  }

  /** A gibibyte of zeros that must never be written, and takes no memory. */
  public static synchronized ByteBuffer zeros() {
    if (zeros == null) {
      zeros = new Mapping(-1, 0, 1 << 30, false, "memory").buffer;
    }
    return zeros;
  }

  /** Makes anonymous memory all zeros again, and gives it back to the system. */
  void empty() {
    try {
      Calls.empty(address, buffer.capacity());
    } finally {
      Reference.reachabilityFence(buffer);
    }
  }

  /** A buffer over memory that stays mapped for as long as the buffer may be used. */
  public static ByteBuffer wrap(long address, int length) {
    return Shim.wrap(address, length).order(ByteOrder.LITTLE_ENDIAN);
  }

  /** Whoever passes it to C must keep this object reachable meanwhile. */
  public long address() {
    return address;
  }

  public ByteBuffer buffer() {
    return buffer;
  }

  /** Lets go of the file or the memory at once. Late accesses meet private zeros. */
  public void discard() {
    try {
      Calls.check(Calls.mapZeros(address, buffer.capacity(), writable ? 1 : 0), "unmap", "memory");
      lease.markEmpty();
    } finally {
      Reference.reachabilityFence(buffer);
    }
  }

  /** Discards each of the mappings, whichever of them fail. */
  public static void discardAll(Collection<Mapping> mappings) {
    SystemException failure = null;
    for (Mapping mapping : mappings) {
      try {
        mapping.discard();
      } catch (SystemException e) {
        failure = e;
      }
    }
    if (failure != null) {
      throw failure;
    }
  }

  /** Makes the first stores to a range cheap, if it can. It starts a system page of the file. */
  public void preload(int offset, int length, Descriptor file, long position) {
    try {
      Calls.preload(address + offset, length, file.number(), position);
    } finally {
      Reference.reachabilityFence(buffer);
    }
  }

  /** Makes a miss read only its own page from the disk. */
  public void turnOffReadAhead() {
    try {
      Calls.adviseRandom(address, buffer.capacity());
    } finally {
      Reference.reachabilityFence(buffer);
    }
  }

  /** Sleeps while the int at the offset has the expected value. May return early. */
  public void await(int offset, int expected, long nanos) {
    try {
      Calls.futexWait(address + offset, expected, nanos);
    } finally {
      Reference.reachabilityFence(buffer);
    }
  }

  /** Wakes the threads, in any process, that {@link #await} the int at the offset. */
  public void wakeAll(int offset) {
    try {
      Calls.futexWake(address + offset);
    } finally {
      Reference.reachabilityFence(buffer);
    }
  }
}
