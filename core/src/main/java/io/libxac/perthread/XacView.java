package io.libxac.perthread;

import io.libxac.Access;
import io.libxac.MappedFile;
import io.libxac.Status;
import io.libxac.Window;
import io.libxac.accessors.Bounds;
import io.libxac.threads.Lifetime;
import io.libxac.transactions.TransactionHandle;
import io.libxac.windows.KeptWindow;
import io.libxac.windows.StoreWindows;
import io.libxac.windows.WindowMemory;
import java.nio.ByteBuffer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** What xMmap returns: a window that shows each of its thread's transactions in turn. */
final class XacView implements Window {
  final KeptWindow addresses;
  private final MappedFile file;
  private final Lifetime lifetime;
  private volatile @Nullable TransactionHandle transaction;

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

  void show(TransactionHandle outermost) {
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
    TransactionHandle latest = transaction;
    return lastSize >= 0 && (latest == null || latest.status != Status.PENDING);
  }

  private Window shown() {
    TransactionHandle latest = transaction;
    if (isBetweenTransactions() || latest == null || lastSize < 0) {
      throw new IllegalStateException("the window is not in a transaction");
    }
    return latest.window(file);
  }

  @Override
  public long size() {
    return isBetweenTransactions() ? lastSize : shown().size();
  }

  @Override
  public ByteBuffer buffer(long offset, int length) {
    if (!isBetweenTransactions()) {
      return shown().buffer(offset, length);
    }
    Bounds.checkBounds(offset, length, lastSize);
    return addresses.buffer(offset, length);
  }

  @Override
  public long address() {
    return isBetweenTransactions() ? addresses.address() : shown().address();
  }

  @Override
  public void setPageAccess(long offset, long length, Access access) {
    shown().setPageAccess(offset, length, access);
  }

  @Override
  public <T extends @Nullable Object> T exclusively(Supplier<T> steps) {
    return shown().exclusively(steps);
  }

  @Override
  public void grow(long minSize) {
    shown().grow(minSize);
  }

  @Override
  public byte getByte(long offset) {
    return shown().getByte(offset);
  }

  @Override
  public void putByte(long offset, byte value) {
    shown().putByte(offset, value);
  }

  @Override
  public short getShort(long offset) {
    return shown().getShort(offset);
  }

  @Override
  public void putShort(long offset, short value) {
    shown().putShort(offset, value);
  }

  @Override
  public int getInt(long offset) {
    return shown().getInt(offset);
  }

  @Override
  public void putInt(long offset, int value) {
    shown().putInt(offset, value);
  }

  @Override
  public long getLong(long offset) {
    return shown().getLong(offset);
  }

  @Override
  public void putLong(long offset, long value) {
    shown().putLong(offset, value);
  }

  @Override
  public void addLong(long offset, long delta) {
    shown().addLong(offset, delta);
  }

  @Override
  public void getBytes(long offset, byte[] to, int from, int length) {
    shown().getBytes(offset, to, from, length);
  }

  @Override
  public void putBytes(long offset, byte[] source, int from, int length) {
    shown().putBytes(offset, source, from, length);
  }

  @Override
  public void getBytes(long offset, ByteBuffer to) {
    shown().getBytes(offset, to);
  }

  @Override
  public void putBytes(long offset, ByteBuffer source) {
    shown().putBytes(offset, source);
  }

  @Override
  public void copy(long from, long to, long length) {
    shown().copy(from, to, length);
  }

  @Override
  public void fill(long offset, long length, byte value) {
    shown().fill(offset, length, value);
  }

  @Override
  public int compare(long offset, byte[] other, int from, int length) {
    return shown().compare(offset, other, from, length);
  }

  @Override
  public int search(long offset, int count, int strideBytes, int key) {
    return shown().search(offset, count, strideBytes, key);
  }

  @Override
  public void prefetch(long offset, long length) {
    shown().prefetch(offset, length);
  }
}
