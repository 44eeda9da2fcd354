package io.libxac.windows;

import io.libxac.files.Pages;
import io.libxac.shim.Mapping;
import io.libxac.shim.NativeWindow;
import java.lang.ref.WeakReference;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/**
 * The addresses of a window. They are never unmapped, so no stale pointer can crash the process; a
 * released view waits in a pool that all stores share.
 */
public final class WindowAddresses {
  private static final long MIN_CAPACITY_BYTES = 16L << 30;
  private static final int WARM_PAGES = 8192;
  private static final int WARM_VIEWS = 16;
  private static final List<WindowAddresses> IDLE = new ArrayList<>();

  final NativeWindow window;
  private final List<WeakReference<ByteBuffer>> lent = new ArrayList<>();
  private int nextPruning = 64;
  private volatile boolean exposed;

  private WindowAddresses(long capacityBytes) {
    window = new NativeWindow(capacityBytes);
  }

  /** A view with room for a file of this size to double. */
  public static WindowAddresses acquire(long sizeBytes) {
    long capacity = Math.max(MIN_CAPACITY_BYTES, 4 * Long.highestOneBit(sizeBytes));
    capacity = Math.min(capacity, Pages.offset(Pages.SIZE_PAGE));
    WindowAddresses view = null;
    synchronized (IDLE) {
      for (int i = IDLE.size() - 1; i >= 0 && view == null; i--) {
        view = IDLE.get(i).capacityBytes() == capacity ? IDLE.remove(i) : null;
      }
    }
    if (view == null) {
      return new WindowAddresses(capacity);
    }
    view.recallBuffers();
    if (view.window.problem() != NativeWindow.NO_PROBLEM) {
      view.detach(); // A stale access by the last user is not the next one's to answer for.
    }
    return view;
  }

  /** Empties the last user's buffers, which would otherwise reach into the next transaction. */
  private synchronized void recallBuffers() {
    for (WeakReference<ByteBuffer> reference : lent) {
      ByteBuffer buffer = reference.get();
      if (buffer != null) {
        buffer.limit(0);
      }
    }
    lent.clear();
    exposed = false;
  }

  public void release() {
    boolean warm;
    synchronized (IDLE) {
      warm = IDLE.size() < WARM_VIEWS;
    }
    window.detach(warm ? WARM_PAGES : 0, false);
    synchronized (IDLE) {
      IDLE.add(this);
    }
  }

  /** Releases the view once an object that could still reach it is gone. */
  public void releaseAfter(Object user) {
    Mapping.afterCollection(user, this::release);
  }

  /** Ends a transaction's use of a view that its thread keeps. */
  void detach() {
    window.detach(WARM_PAGES, false);
  }

  /** Cuts off a user that may be running. One that has only accessors is told by them. */
  void revoke() {
    window.detach(0, !exposed);
  }

  public long capacityBytes() {
    return window.capacityBytes();
  }

  public long address() {
    exposed = true;
    return window.address();
  }

  public synchronized ByteBuffer lend(long offset, int length) {
    exposed = true;
    if (lent.size() >= nextPruning) {
      lent.removeIf(reference -> reference.get() == null);
      nextPruning = 2 * lent.size() + 64;
    }
    ByteBuffer buffer = window.wrap(offset, length);
    lent.add(new WeakReference<>(buffer));
    return buffer;
  }

  /** For the window's own accessors: the gibibyte that holds an offset. */
  public ByteBuffer chunk(long offset) {
    return window.viewChunk(offset);
  }
}
