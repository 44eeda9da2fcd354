package io.libxac.versions;

import static io.libxac.versions.Versions.ROOT;

import io.libxac.control.Clock;
import io.libxac.control.Latch;
import io.libxac.control.SharedState;
import io.libxac.control.Slots;
import io.libxac.control.VersionTable;
import io.libxac.files.Failpoint;
import io.libxac.os.BusErrors;
import java.util.Arrays;
import java.util.BitSet;
import org.agrona.collections.IntArrayList;

/**
 * Takes versions out of their chains: those that no snapshot can see, those that a checkpoint has
 * written, and those of an unfinished commit. Every other method than {@link #acquireLatch} needs
 * the latch, and must be called between its {@code startChange} and {@code finishChange}.
 */
public final class Collapser {
  private static final int MIN_INTERVAL_FRAMES = 64;

  private final VersionTable table;
  private final Clock clock;
  private final Slots slots;
  private final Pool pool;
  private final Versions versions;
  private final Clock queryClock;
  private final Latch latch;
  private final Runnable repair = this::repair;
  private final long[] pins = new long[Slots.MAX_PINS];
  private int pinCount;

  /** No future snapshot will be older than this. */
  private long horizon;

  public Collapser(SharedState shared, Versions versions) {
    this.table = shared.versionTable;
    this.clock = shared.clock;
    this.queryClock = shared.queryClock;
    this.slots = shared.slots;
    this.latch = shared.latch;
    this.pool = versions.pool();
    this.versions = versions;
  }

  /** Takes the latch, and mends what its last holder left unfinished. */
  public void acquireLatch() {
    latch.acquire(repair);
  }

  public boolean isDue() {
    return table.isCollapseDue();
  }

  /**
   * Frees every frame that no snapshot, live or future, can see. Returns how many versions are old
   * enough for a checkpoint to write.
   */
  public int collapse() {
    horizon = queryClock.now();
    pinCount = slots.pinned(pins);
    return sweep();
  }

  /**
   * Like {@link #collapse}, but ignores pinned snapshots. It is for the last process to close,
   * whose transactions no longer count.
   */
  public void collapseAll() {
    horizon = clock.now();
    pinCount = 0;
    sweep();
  }

  /**
   * The oldest snapshot, live or future, as of the last collapse. No page has two versions at or
   * before it.
   */
  public long oldestSnapshot() {
    return pinCount == 0 ? horizon : Math.min(horizon, pins[0]);
  }

  private int sweep() {
    int top = table.top();
    for (int frame = 1; frame < top; frame++) {
      int state = table.state(frame);
      if (state == VersionTable.RETIRED && (pinCount == 0 || pins[0] > table.timestamp(frame))) {
        table.setState(frame, VersionTable.FREE);
      } else if (state == VersionTable.LINKED && table.next(frame) != ROOT) {
        int bucket = VersionTable.bucket(table.key(frame));
        if (firstFrame(bucket) == frame) {
          prune(bucket);
        }
      }
    }
    long oldest = oldestSnapshot();
    int newTop = 1;
    int writable = 0;
    for (int frame = 1; frame < top; frame++) {
      int state = table.state(frame);
      newTop = state == VersionTable.FREE ? newTop : frame + 1;
      writable += state == VersionTable.LINKED && table.timestamp(frame) <= oldest ? 1 : 0;
    }
    pool.rewind(newTop);
    table.scheduleCollapse(Math.max(MIN_INTERVAL_FRAMES, newTop / 4));
    return writable;
  }

  private void prune(int bucket) {
    int previous = firstFrame(bucket);
    for (int frame = table.next(previous); frame != ROOT; frame = table.next(previous)) {
      int successor = successor(bucket, previous, frame);
      if (successor == ROOT || isSeen(table.timestamp(frame), table.timestamp(successor))) {
        previous = frame;
        continue;
      }
      // The successor inherits the changed lines, since validation still needs them. A reader may
      // have passed the successor already, so a removal is counted now to make it start again.
      table.setLines(successor, table.lines(successor) | table.lines(frame));
      table.countRemoval(bucket);
      Failpoint.COLLAPSE_LINES_MERGED.reach();
      unlink(bucket, previous, frame);
      table.setState(frame, VersionTable.FREE);
    }
  }

  /** The next newer version of the same page, or {@code ROOT}. */
  private int successor(int bucket, int previous, int frame) {
    long key = table.key(frame);
    if (table.key(previous) == key) {
      return previous;
    }
    int successor = ROOT;
    for (int newer = firstFrame(bucket); newer != frame; newer = table.next(newer)) {
      successor = table.key(newer) == key ? newer : successor;
    }
    return successor;
  }

  /** Whether a snapshot, live or future, may lie in {@code [from, to)}. */
  private boolean isSeen(long from, long to) {
    if (to > horizon) {
      return true;
    }
    int found = Arrays.binarySearch(pins, 0, pinCount, from);
    return found >= 0 || (~found < pinCount && pins[~found] < to);
  }

  /**
   * Lists the versions that a checkpoint must save, just after a collapse. Those no newer than
   * {@code oldest} go into {@code writable}. Of the rest, those that the pinned snapshot {@code
   * newest} sees go into {@code heldBack}.
   */
  public void list(long oldest, long newest, IntArrayList writable, IntArrayList heldBack) {
    int top = table.top();
    for (int frame = 1; frame < top; frame++) {
      if (table.state(frame) != VersionTable.LINKED) {
        continue;
      }
      if (table.timestamp(frame) <= oldest) {
        writable.addInt(frame);
      } else if (newest > oldest && versions.visible(table.key(frame), newest) == frame) {
        heldBack.addInt(frame);
      }
    }
  }

  /**
   * Unlinks a page's oldest version, now that the data file has the same bytes. A later collapse
   * frees the frame, once nobody can still be reading it.
   */
  public void retire(int frame) {
    int bucket = VersionTable.bucket(table.key(frame));
    int previous = ROOT;
    for (int other = firstFrame(bucket); other != frame; other = table.next(other)) {
      if (other == ROOT) {
        throw new IllegalStateException("frame " + frame + " is not in its chain");
      }
      previous = other;
    }
    unlink(bucket, previous, frame);
    markRetired(frame);
  }

  /**
   * Mends what the last latch holder left unfinished. It unlinks the versions of a commit that was
   * never published, and retires any frame that is in no chain.
   */
  private void repair() {
    int top = table.top();
    long newest = clock.now();
    BitSet chained = new BitSet(top);
    for (int frame = 1; frame < top; frame++) {
      if (table.state(frame) != VersionTable.LINKED || chained.get(frame)) {
        continue;
      }
      int bucket = VersionTable.bucket(table.key(frame));
      table.countRemoval(bucket);
      int head = firstFrame(bucket);
      for (; head != ROOT && table.timestamp(head) > newest; head = firstFrame(bucket)) {
        unlink(bucket, ROOT, head);
        table.setState(head, VersionTable.FREE);
      }
      for (; head != ROOT && !chained.get(head); head = table.next(head)) {
        chained.set(head);
      }
      if (table.state(frame) == VersionTable.LINKED && !chained.get(frame)) {
        markRetired(frame);
      }
    }
    pool.rewind(top);
  }

  private void unlink(int bucket, int previous, int frame) {
    BusErrors.deliver();
    if (previous == ROOT) {
      table.setFirstFrame(bucket, table.next(frame));
    } else {
      table.setNext(previous, table.next(frame));
    }
    Failpoint.COLLAPSE_UNLINKED.reach();
    table.countRemoval(bucket);
    BusErrors.deliver();
  }

  private int firstFrame(int bucket) {
    return VersionTable.firstFrame(table.readBucket(bucket));
  }

  private void markRetired(int frame) {
    table.setTimestamp(frame, clock.now());
    table.setState(frame, VersionTable.RETIRED);
  }
}
