package io.libxac.accessors;

import io.libxac.threads.Turns;
import io.libxac.workspace.Workspace;
import org.jspecify.annotations.Nullable;

/** Checked access: each move of the span tells the transaction of one page. */
public class CheckedMemory extends PagedMemory {
  public final int file;
  public final @Nullable CheckedMemory next;
  private final AccessContext context;
  private final Workspace workspace;

  /** Null for the library's own use, which goes on while the transaction commits. */
  private final @Nullable Scope scope;

  public CheckedMemory(Scope scope, int file, @Nullable CheckedMemory next) {
    this(scope.context(), scope, file, next);
  }

  CheckedMemory(AccessContext context, int file) {
    this(context, null, file, null);
  }

  private CheckedMemory(
      AccessContext context, @Nullable Scope scope, int file, @Nullable CheckedMemory next) {
    super(context.lifetime, scope != null ? scope.turns() : new Turns(false));
    this.context = context;
    this.workspace = context.workspace;
    this.scope = scope;
    this.file = file;
    this.next = next;
  }

  private void checkUsable(boolean write) {
    if (scope != null) {
      scope.checkUsable(write);
    }
  }

  @Override
  public long currentSize() {
    checkUsable(false);
    try {
      context.appends.settle(file, Long.MAX_VALUE);
      long size = workspace.size(file);
      context.lifetime.checkAfterAccess();
      return size;
    } catch (RuntimeException e) {
      throw context.translate(e);
    }
  }

  @Override
  public void growTo(long minSize) {
    checkUsable(true);
    Bounds.checkSize(minSize);
    try {
      workspace.grow(file, minSize);
    } catch (RuntimeException e) {
      throw context.translate(e);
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
      context.appends.settle(file, offset);
      workspace.addAtCommit(file, offset, delta);
    } catch (RuntimeException e) {
      throw context.translate(e);
    }
  }

  /** Leaves an append for the commit. Returns false if it has to be done now. */
  public boolean appendAtCommit(long at, byte[] message) {
    checkUsable(true);
    if (workspace.windowOn(file, 0) != null) {
      return false;
    }
    context.appends.add(file, at, message);
    return true;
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
      context.appends.settle(file, offset);
      workspace.cover(this, file, offset, workspace.sizes().atLeast(file), write);
    } catch (RuntimeException e) {
      throw context.translate(e);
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
