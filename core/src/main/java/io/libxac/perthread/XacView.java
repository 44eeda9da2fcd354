package io.libxac.perthread;

import io.libxac.Access;
import io.libxac.MappedFile;
import io.libxac.Window;
import io.libxac.accessors.Bounds;
import io.libxac.accessors.ForwardingMemory;
import io.libxac.threads.Lifetime;
import io.libxac.transactions.KernelTransaction;
import io.libxac.transactions.Phase;
import io.libxac.windows.KeptWindow;
import io.libxac.windows.StoreWindows;
import io.libxac.windows.WindowMemory;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** What xMmap returns: a window that shows each of its thread's transactions in turn. */
final class XacView extends ForwardingMemory implements Window {
  final KeptWindow addresses;
  private final MappedFile file;
  private final Lifetime lifetime;
  private volatile @Nullable KernelTransaction transaction;

  /** The file's size when the thread last looked, or negative once the view is unmapped. */
  private volatile long lastSize;

  XacView(MappedFile file, KeptWindow addresses, Lifetime lifetime) {
    this.file = file;
    this.addresses = addresses;
    this.lifetime = lifetime;
  }

  void setSize(long size) {
    lastSize = size;
  }

  void show(KernelTransaction outermost) {
    WindowMemory window = (WindowMemory) outermost.window(file);
    if (!window.isAt(addresses)) {
      throw new IllegalStateException("this transaction already has another window on " + file);
    }
    lastSize = window.knownSize();
    transaction = outermost;
  }

  void unmap() {
    lastSize = -1;
    StoreWindows.unpin(addresses);
  }

  /** Between transactions, the size can be asked and buffers can be made. */
  private boolean isBetweenTransactions() {
    lifetime.check();
    KernelTransaction latest = transaction;
    return lastSize >= 0 && (latest == null || latest.phase() != Phase.RUNNING);
  }

  @Override
  protected Window target() {
    KernelTransaction latest = transaction;
    if (isBetweenTransactions() || latest == null || lastSize < 0) {
      throw new IllegalStateException("the window is not in a transaction");
    }
    return latest.window(file);
  }

  @Override
  public long size() {
    return isBetweenTransactions() ? lastSize : target().size();
  }

  @Override
  public ByteBuffer buffer(long offset, int length) {
    if (!isBetweenTransactions()) {
      return target().buffer(offset, length);
    }
    Bounds.checkBounds(offset, length, lastSize);
    return addresses.buffer(offset, length);
  }

  @Override
  public long address() {
    return isBetweenTransactions() ? addresses.address() : target().address();
  }

  @Override
  public void setPageAccess(long offset, long length, Access access) {
    target().setPageAccess(offset, length, access);
  }
}
