package io.libxac.accessors;

import io.libxac.threads.Turns;
import io.libxac.transactions.KernelTransaction;
import io.libxac.transactions.TransactionContext;
import io.libxac.workspace.Workspace;
import org.jspecify.annotations.Nullable;

/** Checked access: each move of the span tells the transaction of one page. */
public class CheckedMemory extends PagedMemory {
  public final int file;
  public final @Nullable CheckedMemory next;
  public final KernelTransaction txn;
  private final TransactionContext context;
  protected final Workspace workspace;

  /** Whether it is for the library's own use, which goes on while the transaction commits. */
  private final boolean internal;

  public CheckedMemory(KernelTransaction txn, int file, @Nullable CheckedMemory next) {
    this(txn, file, next, false);
  }

  /** A memory for a {@link CommitEffect} to work through. */
  public static CheckedMemory forEffect(KernelTransaction txn, int file) {
    return new CheckedMemory(txn, file, null, true);
  }

  protected CheckedMemory(
      KernelTransaction txn, int file, @Nullable CheckedMemory next, boolean internal) {
    super(txn.context.lifetime, internal ? new Turns(false) : txn.turns);
    this.txn = txn;
    this.context = txn.context;
    this.workspace = context.workspace;
    this.internal = internal;
    this.file = file;
    this.next = next;
  }

  private void checkUsable(boolean write) {
    if (!internal) {
      txn.checkUsable(write);
    }
  }

  @Override
  public long currentSize() {
    checkUsable(false);
    try {
      txn.effects.beforeAccess(file, Long.MAX_VALUE);
      long size = workspace.size(file);
      context.lifetime.checkAfterAccess();
      return size;
    } catch (RuntimeException e) {
      throw context.unlessClosed(e);
    }
  }

  @Override
  public void growTo(long minSize) {
    checkUsable(true);
    Bounds.checkSize(minSize);
    try {
      workspace.grow(this, file, minSize);
    } catch (RuntimeException e) {
      throw context.unlessClosed(e);
    }
  }

  @Override
  void add(long offset, long delta) {
    checkRange(offset, Long.BYTES, true);
    if (workspace.overlayOn(file, 0) != null) {
      super.add(offset, delta);
      return;
    }
    try {
      txn.effects.beforeAccess(file, offset);
      workspace.addAtCommit(this, file, offset, delta);
    } catch (RuntimeException e) {
      throw context.unlessClosed(e);
    }
  }

  @Override
  public void checkRange(long offset, long length, boolean write) {
    checkUsable(write);
    if ((offset | length) < 0 || offset > workspace.sizes().atLeast(file) - length) {
      checkAgainstSize(offset, length);
    }
  }

  /** Only an access that really is past the end depends on the size. */
  private void checkAgainstSize(long offset, long length) {
    if ((offset | length) < 0 || offset > workspace.sizes().current(file) - length) {
      Bounds.checkBounds(offset, length, currentSize());
    }
  }

  @Override
  public void moveSpan(long offset, boolean write) {
    try {
      txn.effects.beforeAccess(file, offset);
      workspace.cover(this, file, offset, workspace.sizes().atLeast(file), write);
    } catch (RuntimeException e) {
      throw context.unlessClosed(e);
    }
  }

  @Override
  public void expectScan() {
    workspace.expectScan();
  }

  @Override
  public byte[] bounceBuffer() {
    return context.bounce;
  }
}
