package io.libxac.workspace;

import io.libxac.files.Pages;
import java.lang.invoke.VarHandle;

/**
 * The files' sizes in one transaction. A size only grows, so an access that is in bounds stays so
 * and need not depend on it, and two growths commute.
 */
public final class FileSizes {
  private static final long FIRST_LINE = 1;

  private final TransactionPages pages;

  /**
   * For each file, a size that it was seen to have and the snapshot that saw it. Later transactions
   * keep using these.
   */
  private final long[] seen = new long[2 * Pages.MAX_FILES];

  private boolean grows;

  /** The last file that {@link #wanted} was asked about, or {@code NONE}, and its answer. */
  private int wantedFile = PageSet.NONE;

  private long wantedSize;

  FileSizes(TransactionPages pages) {
    this.pages = pages;
  }

  void reset() {
    grows = false;
    forgetWanted();
  }

  /** Call it when a pending {@code grow} may have changed, as it does in a rollback. */
  void forgetWanted() {
    wantedFile = PageSet.NONE;
  }

  /** A size that the file is known to have at least. It costs no lookup. */
  public long atLeast(int file) {
    long known = pages.snapshot.timestamp() >= seen[2 * file + 1] ? seen[2 * file] : 0;
    return grows ? Math.max(known, wanted(file)) : known;
  }

  /** The file's size, with no promise that it will be the same at commit. */
  public long current(int file) {
    long snapshot;
    long size;
    // Another thread's page fault can move the transaction and unpin this snapshot, after which the
    // frame that holds the size may be reused. So the size counts only if no move came meanwhile.
    do {
      snapshot = pages.snapshot.timestamp();
      size = pages.versions.size(file, snapshot);
      VarHandle.acquireFence();
    } while (snapshot != pages.snapshot.timestamp());
    if (size > seen[2 * file] || snapshot < seen[2 * file + 1]) {
      seen[2 * file] = size;
      seen[2 * file + 1] = snapshot;
    }
    return grows ? Math.max(size, wanted(file)) : size;
  }

  /** The file's size, as part of the read set. */
  long read(int file) {
    pages.set.addReadLines(pages.touch(Pages.key(file, Pages.SIZE_PAGE), false), FIRST_LINE);
    return current(file);
  }

  private long wanted(int file) {
    if (file != wantedFile) {
      int entry = pages.set.find(Pages.key(ScratchFiles.deltas(file), Pages.SIZE_PAGE));
      boolean waits = entry != PageSet.NONE && pages.set.writtenLines(entry) != 0;
      wantedSize = waits ? pages.buffer(entry).getLong(pages.index(entry)) : 0;
      wantedFile = file;
    }
    return wantedSize;
  }

  /** Returns false if the file is that large already. */
  boolean grow(int file, long minSize) {
    if (minSize <= atLeast(file) || minSize <= current(file)) {
      return false;
    }
    grows = true;
    forgetWanted();
    write(ScratchFiles.deltas(file), minSize);
    return true;
  }

  /**
   * For the latch holder: applies a pending {@code grow}, by writing the new size to the file's
   * size page.
   */
  void settle(int file) {
    long size = wanted(file);
    if (size > pages.versions.size(file, pages.snapshot.timestamp())) {
      write(file, size);
    }
  }

  private void write(int file, long size) {
    int entry = pages.touch(Pages.key(file, Pages.SIZE_PAGE), true);
    pages.buffer(entry).putLong(pages.index(entry), size);
    pages.set.addWrittenLines(entry, FIRST_LINE);
  }
}
