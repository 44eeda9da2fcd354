package io.libxac.windows;

import io.libxac.shim.Shim;
import java.lang.ref.WeakReference;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** Reserved addresses, and what is known of the pointers that may still lead into them. */
final class AddressRange {
  /** The file that a range shows, in one {@code Store} object. */
  record Tenant(long store, Path file, boolean strict) {
    /**
     * Strict mode takes a range for each transaction, which is too often to wait for the collector.
     * So it may take back one of its own whose buffers are still reachable.
     */
    boolean mayFollow(Tenant last) {
      return strict && store == last.store && file.equals(last.file);
    }
  }

  final int index;
  final long address;
  final long lengthBytes;
  final Tenant tenant;

  /** Whether the address was handed out as a number, so that nobody can tell who still has it. */
  volatile boolean raw;

  /** Whether a caller chose the address. */
  boolean placed;

  /** Every slice, duplicate and typed view of a buffer keeps the buffer that it came from alive. */
  private final List<WeakReference<ByteBuffer>> buffers = new ArrayList<>();

  private int nextPruning = 64;

  AddressRange(int index, long address, long lengthBytes, Tenant tenant) {
    this.index = index;
    this.address = address;
    this.lengthBytes = lengthBytes;
    this.tenant = tenant;
  }

  /** The same addresses for another window. Any old pointers that may be left still count. */
  synchronized AddressRange reuseFor(Tenant newTenant) {
    AddressRange next = new AddressRange(index, address, lengthBytes, newTenant);
    if (newTenant.mayFollow(tenant)) {
      next.raw = raw;
      next.buffers.addAll(buffers);
    }
    return next;
  }

  synchronized ByteBuffer newBuffer(long offset, int length) {
    if (buffers.size() >= nextPruning && isReachable()) {
      nextPruning = 2 * buffers.size() + 64;
    }
    ByteBuffer buffer = Shim.wrap(address + offset, length);
    buffers.add(new WeakReference<>(buffer));
    return buffer;
  }

  /** Whether any buffer over these addresses has not been collected. */
  synchronized boolean isReachable() {
    buffers.removeIf(buffer -> buffer.refersTo(null));
    return !buffers.isEmpty();
  }
}
