package io.libxac.access;

import io.libxac.files.Pages;
import java.lang.invoke.VarHandle;

/**
 * The files' sizes in one transaction. A size only grows, so an access that is in bounds stays so
 * and need not depend on it, and two growths commute.
 */
public final class Sizes {
  private static final long FIRST_LINE = 1;

  private final PageView pages;

  /** A size that each file was seen to have, and from which snapshot on. Outlives a transaction. */
  private final long[] seen = new long[2 * Pages.MAX_FILES];

  private boolean grows;

  Sizes(PageView pages) {
    this.pages = pages;
  }

  void reset() {
    grows = false;
  }

  /** At most the file's size, and nearly free to ask for. */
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
    int entry = pages.set.find(Pages.key(Scratch.deltas(file), Pages.SIZE_PAGE));
    return entry == PageSet.NONE || pages.set.writtenLines(entry) == 0
        ? 0
        : pages.buffer(entry).getLong(pages.index(entry));
  }

  void grow(int file, long minSize) {
    if (minSize > atLeast(file) && minSize > current(file)) {
      grows = true;
      write(Scratch.deltas(file), minSize);
    }
  }

  /** For the latch holder: turns the wish for a size into a version of the size page. */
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
