package io.libxac.windows;

import io.libxac.Access;
import io.libxac.Window;
import io.libxac.accessors.CheckedMemory;
import io.libxac.files.DataFile;
import io.libxac.threads.Turn;
import io.libxac.transactions.KernelTransaction;
import java.nio.ByteBuffer;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * A {@link Window} in one level of a transaction. Its accessors are those of checked access, so a
 * program that asks for no buffer and no address takes no page fault, and needs no addresses.
 */
@SuppressWarnings("try")
public final class WindowMemory extends CheckedMemory implements Window {

  private final TransactionWindows windows;
  private final DataFile data;
  private final Thread firstAsker = Thread.currentThread();
  private volatile @Nullable Attachment attachment;

  /** If the thread keeps a window on the file, its old buffers show the transaction from now on. */
  public WindowMemory(KernelTransaction txn, DataFile data, @Nullable CheckedMemory next) {
    super(txn, data.id(), next);
    this.windows = TransactionWindows.of(txn);
    this.data = data;
    Attachment kept = windows.attachKept(txn, data);
    this.attachment = kept;
    windows.closeOthers(data, kept);
  }

  /** For each later call of {@code Transaction.window}, which may come from another thread. */
  @SuppressWarnings("ReferenceEquality")
  public Window askedAgain() {
    if (firstAsker != Thread.currentThread()) {
      windows.closeOthers(data, attachment);
    }
    return this;
  }

  public boolean isAt(KeptWindow window) {
    return attached().window.equals(window);
  }

  /** At most the file's size. Asking does not make the transaction depend on it. */
  public long knownSize() {
    return attached().limitBytes;
  }

  /** Helper threads may ask for buffers side by side, so only the first to come takes a turn. */
  private Attachment attached() {
    txn.checkUsable(false);
    Attachment known = attachment;
    return known != null ? known : attachOnce();
  }

  private synchronized Attachment attachOnce() {
    if (attachment == null) {
      attachment = exclusively(this::attachInTurn);
    }
    return attachment;
  }

  private Attachment attachInTurn() {
    txn.checkUsable(false);
    try {
      return windows.attach(txn, data);
    } catch (RuntimeException e) {
      throw txn.context.unlessClosed(e);
    }
  }

  @Override
  public ByteBuffer buffer(long offset, int length) {
    Attachment through = attached();
    if ((offset | length) < 0 || offset > through.limitBytes - length) {
      try (Turn turn = enterTurn()) {
        checkRange(offset, length, false);
      }
    }
    return through.window.buffer(offset, length);
  }

  @Override
  public long address() {
    return attached().window.address();
  }

  @Override
  public void setPageAccess(long offset, long length, Access access) {
    boolean write = Objects.requireNonNull(access, "access") == Access.READ_WRITE;
    Attachment through = attached();
    try (Turn turn = enterTurn()) {
      checkRange(offset, length, write);
      through.window.buffer(offset + length, 0); // Checks that the window reaches so far.
      if (length > 0) {
        through.open(offset, length, write);
      }
    }
  }
}
