package io.libxac.access;

import static io.libxac.files.Pages.ALL_LINES;
import static io.libxac.files.Pages.PAGE_BYTES;

import io.libxac.files.Chunks;
import io.libxac.files.DataFile;
import io.libxac.files.Pages;
import io.libxac.shim.NativeWindow;
import java.nio.ByteBuffer;

/**
 * A view that shows one file to one transaction. While it does, both ways of access use the view's
 * pages, and {@link #flush} brings what they did into the transaction's read set and write set.
 */
public final class Attachment {
  private final View view;
  private final NativeWindow window;
  private final DataFile file;
  private final boolean ownsView;
  private final PageView pages;
  private final Sizes sizes;

  /** At most how deeply nested the transaction was when it settled the file's waiting sums. */
  int settledDepth;

  private int flushedReads;
  private boolean ended;

  Attachment(View view, boolean ownsView, DataFile file, PageView pages, Sizes sizes) {
    this.view = view;
    this.window = view.window;
    this.ownsView = ownsView;
    this.file = file;
    this.pages = pages;
    this.sizes = sizes;
  }

  void attach() {
    int problem =
        window.attach(
            pages.snapshot.shareWithFaults(),
            Pages.key(file.id(), 0),
            file.descriptor(),
            sizes.current(file.id()));
    if (!ownsView) {
      check(problem);
    }
    for (int entry = 0; entry < pages.set.count(); entry++) {
      if (pages.set.copy(entry) != PageSet.NONE) {
        show(entry);
      }
    }
  }

  public View view() {
    return view;
  }

  int fileId() {
    return file.id();
  }

  boolean reaches(int fileId, int page) {
    return fileId == file.id() && Pages.offset(page) < view.capacityBytes();
  }

  /** Makes the view's page what the entry says, if it is one of this view's. */
  void show(int entry) {
    long key = pages.set.key(entry);
    int page = Pages.page(key);
    if (reaches(Pages.file(key), page)) {
      check(window.touch(page, page + 1, false, false));
      alias(page).put(aliasIndex(page), pages.buffer(entry), pages.index(entry), PAGE_BYTES);
    }
  }

  /** Loads a page for checked access, which needs no change of protection. */
  void load(int page, boolean write) {
    check(window.touch(page, page + 1, write, false));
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

  void updateLimit() {
    window.setLimit(sizes.current(file.id()));
  }

  void flushReads() {
    for (int count = window.loadedCount(); flushedReads < count; flushedReads++) {
      pages.set.addReadLines(pages.adopt(key(window.loadedPage(flushedReads))), ALL_LINES);
    }
  }

  /** With {@code goesOn}, later stores are noticed afresh. */
  void flush(boolean goesOn) {
    flushReads();
    int count = window.takeDirty(goesOn);
    long size = count == 0 ? 0 : sizes.current(file.id());
    for (int i = 0; i < count; i++) {
      int page = window.dirtyPage(i);
      int length = (int) Math.min(PAGE_BYTES, Math.max(0, size - Pages.offset(page)));
      if (length > 0) {
        int entry = pages.touch(key(page), true);
        pages.buffer(entry).put(pages.index(entry), alias(page), aliasIndex(page), length);
        pages.set.addWrittenLines(entry, ALL_LINES);
      }
    }
  }

  private long key(int page) {
    return Pages.key(file.id(), page);
  }

  /** Throws if any access through the view was forbidden or failed. */
  void check() {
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

  /** May be cut short and called again. */
  synchronized void end() {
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
