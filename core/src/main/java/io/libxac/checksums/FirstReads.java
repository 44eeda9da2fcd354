package io.libxac.checksums;

import io.libxac.files.Pages;

/** Checks each page of a data file the first time that this process asks for it. Thread-safe. */
public final class FirstReads {
  private static final int CHUNK_PAGES = 1 << 18;

  private final PageChecker checker;

  /** A bit for each page that has passed. A reader that misses a bit only takes the lock. */
  private final long[][] passed = new long[Pages.SIZE_PAGE / CHUNK_PAGES][];

  public FirstReads(PageChecker checker) {
    this.checker = checker;
  }

  /** Throws if one of so many pages is damaged. */
  public void check(int firstPage, int count) {
    int end = (int) Math.min((long) firstPage + count, Pages.SIZE_PAGE);
    for (int page = firstPage; page < end; page++) {
      if (!hasPassed(page)) {
        checkRun(page, Math.min(end - page, PageReader.BATCH_PAGES));
      }
    }
  }

  private boolean hasPassed(int page) {
    long[] bits = passed[page / CHUNK_PAGES];
    return bits != null && (bits[page % CHUNK_PAGES / Long.SIZE] >>> page & 1) != 0;
  }

  private synchronized void checkRun(int first, int count) {
    checker.read(first, count);
    for (int page = first; page < first + count; page++) {
      if (passed[page / CHUNK_PAGES] == null) {
        passed[page / CHUNK_PAGES] = new long[CHUNK_PAGES / Long.SIZE];
      }
      passed[page / CHUNK_PAGES][page % CHUNK_PAGES / Long.SIZE] |= 1L << page;
    }
  }
}
