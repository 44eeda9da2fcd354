package io.libxac.workspace;

/** Tells a scan from single lookups, for a store in which only scans read ahead. */
final class ScanDetector {
  /** So many neighbouring pages in a row are a scan. */
  private static final int RUN_PAGES = 6;

  /** A structure's word that it is scanning holds for so many pages. */
  private static final int EXPECTED_PAGES = 8;

  private long lastKey;
  private int run;
  private int expected;

  void expectScan() {
    expected = EXPECTED_PAGES;
  }

  /** Notes that a page is being read, and says whether that is part of a scan. */
  boolean isScanning(long key) {
    if (key != lastKey) {
      run = Math.abs(key - lastKey) == 1 ? Math.min(run + 1, RUN_PAGES) : 0;
      expected = Math.max(expected - 1, 0);
      lastKey = key;
    }
    return run == RUN_PAGES || expected > 0;
  }

  void reset() {
    run = 0;
    expected = 0;
  }
}
