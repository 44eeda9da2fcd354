package io.libxac.shim;

import java.lang.ref.Reference;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/**
 * Mapped memory behind a little-endian buffer. The addresses stay mapped for as long as the buffer
 * or any slice of it is reachable, so no stale reference can crash the JVM.
 */
public final class Mapping {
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
  public static Mapping anonymous(int length) {
    return new Mapping(-1, 0, length, true, "memory");
  }

  /** As {@link #anonymous}, for memory that will mostly be used. It asks for huge pages. */
  public static Mapping anonymousAndDense(int length) {
    Mapping mapping = anonymous(length);
    Calls.adviseHuge(mapping.address, length);
    return mapping;
  }

  /** Zeros that must never be written, and take no memory. */
  public static Mapping zeros(int length) {
    return new Mapping(-1, 0, length, false, "memory");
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
      Calls.check(
          Calls.map(address, buffer.capacity(), writable ? 1 : 0, -1, 0), "unmap", "memory");
      lease.markEmpty();
    } finally {
      Reference.reachabilityFence(buffer);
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
