package io.libxac.log;

import io.libxac.files.Pages;
import java.util.Arrays;

/**
 * Remembers pages that are marked as pending, with one bit each. That stays in the processor's
 * cache, where their entries in the checksum file do not. It holds up to a gibibyte's worth, and
 * forgets some to make room for others.
 */
final class KnownPending {
  private static final int CELLS = 4096;
  private static final int RUN_SHIFT = 6;
  private static final long FILE_SPREAD = 1597;

  /** Each cell is the number of a run of 64 pages, and then a bit for each of them. */
  private final long[] cells = new long[2 * CELLS];

  private long seals;

  /** Forgets every page if the store's count of seals has changed. */
  void update(long sealsNow) {
    if (seals != sealsNow) {
      Arrays.fill(cells, 0);
      seals = sealsNow;
    }
  }

  boolean contains(long key) {
    int cell = cell(key);
    return cells[cell] == key >>> RUN_SHIFT && (cells[cell + 1] >>> key & 1) != 0;
  }

  void add(long key) {
    int cell = cell(key);
    cells[cell + 1] = (cells[cell] == key >>> RUN_SHIFT ? cells[cell + 1] : 0) | 1L << key;
    cells[cell] = key >>> RUN_SHIFT;
  }

  /** Neighbouring runs get neighbouring cells, and each file starts at a different one. */
  private static int cell(long key) {
    return 2 * ((int) ((key >>> RUN_SHIFT) + Pages.file(key) * FILE_SPREAD) & (CELLS - 1));
  }
}
