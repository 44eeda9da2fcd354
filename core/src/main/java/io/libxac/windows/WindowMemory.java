package io.libxac.windows;

import io.libxac.Access;
import io.libxac.StoreFullException;
import io.libxac.Window;
import io.libxac.accessors.AccessContext;
import io.libxac.accessors.CheckedMemory;
import io.libxac.accessors.PagedMemory;
import io.libxac.accessors.Scope;
import io.libxac.engine.Engine;
import io.libxac.files.Chunks;
import io.libxac.files.Pages;
import io.libxac.threads.Turns;
import io.libxac.workspace.Workspace;
import java.nio.ByteBuffer;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Mapped access: the accessors load and store in the view, and leave the rest to page faults. */
public final class WindowMemory extends PagedMemory implements Window {
  public final int file;
  public @Nullable WindowMemory next;
  private final Engine engine;
  private final WindowAddresses view;
  private @Nullable Scope txn;
  private @Nullable Attachment attachment;
  private boolean readOnly;
  private byte @Nullable [] bounce;

  /** For a view that a thread keeps: the size when it last looked. Otherwise negative. */
  private long sizeBetweenTransactions = -1;

  /** At most the file's size. Within it, helper threads can make buffers without taking turns. */
  private volatile long sizeShown;

  public WindowMemory(Engine engine, int file, WindowAddresses view) {
    super(engine.lifetime(), new Turns(false));
    this.engine = engine;
    this.file = file;
    this.view = view;
  }

  public WindowAddresses view() {
    return view;
  }

  /** Lets buffers be made between transactions, or with a negative size, no longer. */
  public void keep(long size) {
    sizeBetweenTransactions = size;
  }

  public void show(Scope shown, boolean query, Attachment through) {
    readOnly = query;
    setTurns(shown.turns());
    txn = shown;
    attachment = through;
    if (sizeBetweenTransactions >= 0) {
      sizeBetweenTransactions = shown.context().workspace.sizes().current(file);
    }
    moveSpan(0, false);
    sizeShown = Math.min(shown.context().workspace.sizes().atLeast(file), view.capacityBytes());
  }

  public boolean isShown() {
    return txn != null;
  }

  /** The file may have shrunk back. */
  public void forgetSize() {
    sizeShown = 0;
    uncover();
  }

  public void hide() {
    uncover();
    txn = null;
    attachment = null;
  }

  private Scope usable(boolean write) {
    engine.lifetime().check();
    Scope current = txn;
    if (current == null) {
      throw new IllegalStateException("the window is not in a transaction");
    }
    current.checkUsable(write);
    return current;
  }

  private boolean isBetweenTransactions() {
    engine.lifetime().check();
    return txn == null && sizeBetweenTransactions >= 0;
  }

  @Override
  public long size() {
    if (isBetweenTransactions()) {
      return sizeBetweenTransactions;
    }
    return super.size();
  }

  @Override
  public long currentSize() {
    return new CheckedMemory(usable(false), file, null).currentSize();
  }

  @Override
  public void growTo(long minSize) {
    new CheckedMemory(usable(true), file, null).growTo(minSize);
  }

  @Override
  public ByteBuffer buffer(long offset, int length) {
    if (isBetweenTransactions()) {
      checkBounds(offset, length, sizeBetweenTransactions);
      checkReach(offset + length);
    } else if ((offset | length) < 0 || offset > sizeShown - length) {
      inTurn(() -> checkRange(offset, length, false));
    } else {
      usable(false);
    }
    return view.lend(offset, length);
  }

  @Override
  public long address() {
    if (!isBetweenTransactions()) {
      usable(false);
    }
    return view.address();
  }

  @Override
  public void setPageAccess(long offset, long length, Access access) {
    boolean write = Objects.requireNonNull(access, "access") == Access.READ_WRITE;
    inTurn(() -> openRange(offset, length, write));
  }

  private void openRange(long offset, long length, boolean write) {
    checkRange(offset, length, write);
    if (length > 0) {
      AccessContext context = usable(write).context();
      try {
        Objects.requireNonNull(attachment).open(offset, length, write);
      } catch (RuntimeException e) {
        throw context.translate(e);
      }
    }
  }

  @Override
  public void checkRange(long offset, long length, boolean write) {
    new CheckedMemory(usable(write), file, null).checkRange(offset, length, write);
    checkReach(offset + length);
  }

  private void checkReach(long end) {
    if (end > view.capacityBytes()) {
      throw new StoreFullException(
          "this window is at its limit of "
              + (view.capacityBytes() >> 30)
              + " GiB; one opened after the file has grown reaches further");
    }
  }

  @Override
  public void moveSpan(long offset, boolean write) {
    Scope current = usable(write);
    Workspace workspace = current.context().workspace;
    long start = offset - Chunks.index(offset);
    int length = (int) Math.min(workspace.sizes().atLeast(file) - start, Chunks.CHUNK_BYTES);
    cover(start, length, view.chunk(offset), 0, !readOnly);
  }

  @Override
  public byte[] bounceBuffer() {
    if (bounce == null) {
      bounce = new byte[Pages.PAGE_BYTES];
    }
    return bounce;
  }
}
