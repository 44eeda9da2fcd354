package io.libxac.control;

import java.util.Comparator;
import java.util.List;
import java.util.stream.IntStream;

/**
 * The count of aborts, and an estimate of which pages cause them. Anyone writes these, with no
 * lock, since they are only statistics. Pages that share an entry vote each other down, so a page's
 * count is a lower bound, and a page that dominates its entry keeps it.
 */
public final class ConflictCounts {
  /** A page and its conflicts. */
  public record Count(long key, long conflicts) {}

  private static final int ENTRIES = 256;
  private static final int ENTRY_BYTES = 2 * Long.BYTES;
  static final int TABLE_BYTES = ENTRIES * ENTRY_BYTES;

  private final Control control;

  ConflictCounts(Control control) {
    this.control = control;
  }

  public void countAbort() {
    control.increment(Layout.ABORTS);
  }

  public long aborts() {
    return control.get(Layout.ABORTS);
  }

  public void countConflict(long key) {
    int entry = entry(VersionTable.bucket(key) % ENTRIES);
    long conflicts = control.get(entry + Long.BYTES);
    if (conflicts <= 0) {
      control.set(entry, key);
    }
    control.set(entry + Long.BYTES, control.get(entry) == key ? conflicts + 1 : conflicts - 1);
  }

  public List<Count> hottest(int limit) {
    return IntStream.range(0, ENTRIES)
        .mapToObj(i -> new Count(control.get(entry(i)), control.get(entry(i) + Long.BYTES)))
        .filter(count -> count.conflicts() > 0)
        .sorted(Comparator.comparingLong(Count::conflicts).reversed())
        .limit(limit)
        .toList();
  }

  private static int entry(int number) {
    return Layout.HOT_PAGES + number * ENTRY_BYTES;
  }
}
