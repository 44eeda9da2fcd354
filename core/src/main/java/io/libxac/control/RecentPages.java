package io.libxac.control;

import io.libxac.files.Pages;

/**
 * A ring of the pages that recent commits have written, from which warm.c brings an idle window up
 * to date. It covers only watched files, so a store with no warm windows pays nothing for it.
 *
 * <p>Anyone may start watching a file. Only the latch holder writes the rest, before it advances
 * the clock. It fills an entry and then raises the head, so a reader checks the head again
 * afterwards to see that nothing it read was overwritten. The entries of a commit that was never
 * published stay, which costs a needless refresh and no more.
 */
public final class RecentPages {
  private static final int RECENT_CAPACITY = 4096;

  /** How many entries have ever been written. */
  private static final int RECENT_HEAD = 0;

  /**
   * For each file, the timestamp after which every commit is recorded, or 0 if it is not watched.
   */
  private static final int RECENT_SINCE = 2 * Pages.LINE_BYTES;

  /** For each file, the last commit that was recorded. */
  private static final int RECENT_LAST = RECENT_SINCE + Pages.MAX_FILES * Long.BYTES;

  /** Each entry is a timestamp and a page key. */
  private static final int RECENT_ENTRIES = RECENT_LAST + Pages.MAX_FILES * Long.BYTES;

  private static final int RECENT_ENTRY_KEY = Long.BYTES;
  private static final int RECENT_ENTRY_BYTES = 2 * Long.BYTES;
  static final int TABLE_BYTES = RECENT_ENTRIES + RECENT_CAPACITY * RECENT_ENTRY_BYTES;

  /** In place of a timestamp: commits are being recorded, but it is not yet known since when. */
  private static final long STARTING = -1;

  private final Control control;
  private final Clock clock;

  RecentPages(Control control, Clock clock) {
    this.control = control;
    this.clock = clock;
  }

  /** Has commits to a file recorded for the rest of the session. Takes no lock, and never waits. */
  public void watch(int file) {
    int since = field(RECENT_SINCE, file);
    if (control.get(since) <= 0) {
      control.compareAndSet(since, 0, STARTING);
      // One commit may be under way, and may have looked at the file too soon. No later one can.
      control.compareAndSet(since, STARTING, clock.now() + 1);
    }
  }

  /** As {@link #watch}, for the latch holder, who knows that no commit is under way. */
  public void watchFromNow(int file) {
    watch(file);
    int since = field(RECENT_SINCE, file);
    control.set(since, Math.min(control.get(since), clock.now()));
  }

  /** Records a page that the next commit writes, if its file is watched. */
  public void record(long key, long timestamp) {
    int file = Pages.file(key);
    if (control.get(field(RECENT_SINCE, file)) != 0) {
      long head = control.get(field(RECENT_HEAD, 0));
      int entry = entry(head);
      control.set(entry, timestamp);
      control.set(entry + RECENT_ENTRY_KEY, key);
      control.set(field(RECENT_HEAD, 0), head + 1);
      control.set(field(RECENT_LAST, file), timestamp);
    }
  }

  /**
   * Whether any commit after a snapshot has written the file, or may have for all that is known.
   */
  public boolean mayHaveChanged(int file, long snapshot) {
    long since = control.get(field(RECENT_SINCE, file));
    return clock.now() > snapshot
        && (since <= 0 || since > snapshot || control.get(field(RECENT_LAST, file)) > snapshot);
  }

  /** As {@link #mayHaveChanged}, between two snapshots in either order. */
  public boolean mayDiffer(int file, long one, long other) {
    long after = Math.min(one, other);
    long upTo = Math.max(one, other);
    if (after == upTo || !mayHaveChanged(file, after)) {
      return false;
    }
    long since = control.get(field(RECENT_SINCE, file));
    long head = control.get(field(RECENT_HEAD, 0));
    long at = head - 1;
    for (; at >= 0 && head - at < RECENT_CAPACITY && control.get(entry(at)) > after; at--) {
      if (control.get(entry(at)) <= upTo
          && Pages.file(control.get(entry(at) + RECENT_ENTRY_KEY)) == file) {
        return true;
      }
    }
    return since <= 0
        || since > after
        || control.get(field(RECENT_HEAD, 0)) - Math.max(at, 0) >= RECENT_CAPACITY;
  }

  private static int entry(long position) {
    return field(RECENT_ENTRIES, 0) + (int) (position % RECENT_CAPACITY) * RECENT_ENTRY_BYTES;
  }

  private static int field(int array, int index) {
    return Layout.RECENT + array + index * Long.BYTES;
  }
}
