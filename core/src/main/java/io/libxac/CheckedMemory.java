package io.libxac;

import io.libxac.access.Workspace;
import io.libxac.threads.Turns;
import org.jspecify.annotations.Nullable;

/** Checked access: each move of the span tells the transaction of one page. */
final class CheckedMemory extends PagedMemory {
  final int file;
  final @Nullable CheckedMemory next;
  private final Runner runner;
  private final Workspace workspace;

  /** Null for the library's own use, which goes on while the transaction commits. */
  private final @Nullable Txn txn;

  CheckedMemory(Txn txn, int file, @Nullable CheckedMemory next) {
    this(txn.runner, txn, file, next);
  }

  CheckedMemory(Runner runner, int file) {
    this(runner, null, file, null);
  }

  private CheckedMemory(Runner runner, @Nullable Txn txn, int file, @Nullable CheckedMemory next) {
    super(runner.lifetime, txn != null ? txn.turns : new Turns(false));
    this.runner = runner;
    this.workspace = runner.workspace;
    this.txn = txn;
    this.file = file;
    this.next = next;
  }

  private void checkUsable(boolean write) {
    if (txn != null) {
      txn.checkUsable(write);
    }
  }

  @Override
  long currentSize() {
    checkUsable(false);
    try {
      runner.appends.settle(file, Long.MAX_VALUE);
      long size = workspace.size(file);
      runner.lifetime.checkAfterAccess();
      return size;
    } catch (RuntimeException e) {
      throw runner.translate(e);
    }
  }

  @Override
  void growTo(long minSize) {
    checkUsable(true);
    checkSize(minSize);
    try {
      workspace.grow(file, minSize);
    } catch (RuntimeException e) {
      throw runner.translate(e);
    }
  }

  @Override
  void add(long offset, long delta) {
    checkRange(offset, Long.BYTES, true);
    if (workspace.windowOn(file, 0) != null) {
      super.add(offset, delta);
      return;
    }
    try {
      runner.appends.settle(file, offset);
      workspace.addAtCommit(file, offset, delta);
    } catch (RuntimeException e) {
      throw runner.translate(e);
    }
  }

  /** Leaves an append for the commit. Returns false if it has to be done now. */
  boolean appendAtCommit(long at, byte[] message) {
    checkUsable(true);
    if (workspace.windowOn(file, 0) != null) {
      return false;
    }
    runner.appends.add(file, at, message);
    return true;
  }

  @Override
  void checkRange(long offset, long length, boolean write) {
    checkUsable(write);
    if ((offset | length) < 0 || offset > workspace.sizes().atLeast(file) - length) {
      checkAgainstSize(offset, length);
    }
  }

  /** Only an access that really is past the end depends on the size. */
  private void checkAgainstSize(long offset, long length) {
    if ((offset | length) < 0 || offset > workspace.sizes().current(file) - length) {
      checkBounds(offset, length, currentSize());
    }
  }

  @Override
  void moveSpan(long offset, boolean write) {
    try {
      runner.appends.settle(file, offset);
      workspace.cover(this, file, offset, workspace.sizes().atLeast(file), write);
    } catch (RuntimeException e) {
      throw runner.translate(e);
    }
  }

  @Override
  byte[] bounceBuffer() {
    return runner.bounce;
  }
}
