package io.libxac.accessors;

import io.libxac.threads.Turns;
import io.libxac.transactions.TransactionContext;
import io.libxac.workspace.ScratchFiles;

/** The scratch file beside a data file. It is as large as a file can be, and starts as zeros. */
public final class ScratchMemory extends PagedMemory {
  private final TransactionContext context;
  private final int scratchFile;

  public ScratchMemory(TransactionContext context, int file) {
    super(context.lifetime, new Turns(false));
    this.context = context;
    this.scratchFile = ScratchFiles.ofEffect(file);
  }

  @Override
  public long currentSize() {
    return MAX_SIZE;
  }

  @Override
  public void growTo(long minSize) {
    Bounds.checkSize(minSize);
  }

  @Override
  public void checkRange(long offset, long length, boolean write) {
    Bounds.checkBounds(offset, length, MAX_SIZE);
  }

  @Override
  public void moveSpan(long offset, boolean write) {
    try {
      context.workspace.cover(this, scratchFile, offset, MAX_SIZE, write);
    } catch (RuntimeException e) {
      throw context.unlessClosed(e);
    }
  }

  @Override
  public byte[] bounceBuffer() {
    return context.bounce;
  }
}
