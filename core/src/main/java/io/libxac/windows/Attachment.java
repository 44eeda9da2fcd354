package io.libxac.windows;

import static io.libxac.files.Pages.PAGE_BYTES;

import io.libxac.files.Chunks;
import io.libxac.files.DataFile;
import io.libxac.files.Pages;
import io.libxac.shim.NativeWindow;
import io.libxac.workspace.FileSizes;
import io.libxac.workspace.Overlay;
import io.libxac.workspace.Span;
import io.libxac.workspace.Workspace;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * A view that shows one file to one transaction. While it does, both ways of access use the view's
 * pages, and {@link #flush} brings what they did into the transaction's read set and write set.
 */
public final class Attachment implements Overlay {
  private final WindowAddresses view;
  private final NativeWindow window;
  private final DataFile file;
  private final boolean ownsView;
  private final Workspace workspace;
  private final FileSizes sizes;
  private int flushedReads;
  private boolean ended;

  private Attachment(Workspace workspace, DataFile file, @Nullable WindowAddresses kept) {
    this.workspace = workspace;
    this.sizes = workspace.sizes();
    this.file = file;
    this.view = kept != null ? kept : WindowAddresses.acquire(sizes.current(file.id()));
    this.window = view.window;
    this.ownsView = kept == null;
  }

  /**
   * Opens a window on a file that has none: at the given addresses, or else at some from the pool.
   */
  public static Attachment open(
      Workspace workspace, DataFile file, @Nullable WindowAddresses kept) {
    Attachment attachment = new Attachment(workspace, file, kept);
    workspace.addWindow(attachment, attachment::attach);
    return attachment;
  }

  private void attach() {
    int problem =
        window.attach(
            workspace.snapshot().shareWithFaults(),
            key(0),
            file.descriptor(),
            sizes.current(file.id()));
    if (!ownsView) {
      check(problem);
    }
  }

  public WindowAddresses view() {
    return view;
  }

  @Override
  public int file() {
    return file.id();
  }

  @Override
  public boolean reaches(int page) {
    return Pages.offset(page) < view.capacityBytes();
  }

  @Override
  public void show(int page, ByteBuffer bytes, int index) {
    check(window.touch(page, page + 1, false, false));
    alias(page).put(aliasIndex(page), bytes, index, PAGE_BYTES);
  }

  @Override
  public void cover(Span span, int page, int length, boolean write) {
    check(window.touch(page, page + 1, write, false));
    span.cover(Pages.offset(page), length, alias(page), aliasIndex(page), write);
  }

  /** Does what faults on the range would do. */
  public void open(long offset, long length, boolean write) {
    check(window.touch(Pages.pageAt(offset), Pages.pageAt(offset + length - 1) + 1, write, true));
  }

  ByteBuffer alias(int page) {
    return window.aliasChunk(Pages.offset(page));
  }

  static int aliasIndex(int page) {
    return Chunks.index(Pages.offset(page));
  }

  @Override
  public void updateLimit() {
    window.setLimit(sizes.current(file.id()));
  }

  @Override
  public void flushReads() {
    for (int count = window.loadedCount(); flushedReads < count; flushedReads++) {
      workspace.noteRead(key(window.loadedPage(flushedReads)));
    }
  }

  @Override
  public void flush(boolean goesOn) {
    flushReads();
    int count = window.takeDirty(goesOn);
    long size = count == 0 ? 0 : sizes.current(file.id());
    for (int i = 0; i < count; i++) {
      int page = window.dirtyPage(i);
      int length = (int) Math.min(PAGE_BYTES, Math.max(0, size - Pages.offset(page)));
      if (length > 0) {
        workspace.noteWrite(key(page), alias(page), aliasIndex(page), length);
      }
    }
  }

  private long key(int page) {
    return Pages.key(file.id(), page);
  }

  @Override
  public void check() {
    check(window.problem());
  }

  private void check(int problem) {
    String misuse =
        switch (problem) {
          case NativeWindow.NO_PROBLEM -> "";
          case NativeWindow.OUTSIDE_TRANSACTION -> "was accessed outside a transaction";
          case NativeWindow.WRITE_IN_QUERY -> "was written in a query";
          case NativeWindow.PAST_THE_END -> "was accessed past the end of the file";
          default -> throw NativeWindow.failure(problem, file.path());
        };
    if (!misuse.isEmpty()) {
      throw new IllegalStateException("the window on " + file.path() + " " + misuse);
    }
  }

  @Override
  public synchronized void end() {
    if (!ended) {
      if (ownsView) {
        view.release();
      } else {
        view.detach();
      }
      ended = true;
    }
  }

  /** The store is closing. The view is not reused while the transaction could still reach it. */
  @Override
  public synchronized void revoke() {
    if (!ended) {
      view.revoke();
      ended = true;
      if (ownsView) {
        view.releaseAfter(this);
      }
    }
  }
}
