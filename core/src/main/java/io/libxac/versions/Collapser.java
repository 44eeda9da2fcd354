package io.libxac.versions;

import static io.libxac.concurrency.Layout.CLOCK;
import static io.libxac.concurrency.Layout.FRAME_TOP;
import static io.libxac.concurrency.Layout.UNTIL_COLLAPSE;
import static io.libxac.concurrency.Layout.VERSION_LINES;
import static io.libxac.concurrency.Layout.VERSION_NEXT;
import static io.libxac.concurrency.Layout.VERSION_STATE;
import static io.libxac.concurrency.Layout.VERSION_TIMESTAMP;
import static io.libxac.concurrency.Layout.bucket;
import static io.libxac.concurrency.Layout.version;
import static io.libxac.versions.Versions.REMOVAL;
import static io.libxac.versions.Versions.ROOT;

import io.libxac.concurrency.Control;
import io.libxac.concurrency.Slots;
import io.libxac.files.Failpoint;
import java.util.Arrays;
import java.util.BitSet;
import org.agrona.collections.IntArrayList;

/**
 * Takes versions out of their chains: those that no snapshot can see, those that a checkpoint has
 * written, and those of an unfinished commit. Every method needs the latch, in a change.
 */
public final class Collapser {
  private static final int MIN_INTERVAL_FRAMES = 64;

  private final Control control;
  private final Slots slots;
  private final Pool pool;
  private final Versions versions;
  private final int queryClock;
  private final long[] pins = new long[Slots.MAX_PINS];
  private int pinCount;
  private long horizon;

  /** {@code queryClock} is the offset of the clock from which queries take their snapshots. */
  public Collapser(Control control, Slots slots, Pool pool, Versions versions, int queryClock) {
    this.control = control;
    this.slots = slots;
    this.pool = pool;
    this.versions = versions;
    this.queryClock = queryClock;
  }

  public boolean isDue() {
    return control.getInt(UNTIL_COLLAPSE) <= 0;
  }

  /**
   * Frees every frame that no snapshot, live or future, can see. Returns how many versions are old
   * enough for a checkpoint to write.
   */
  public int collapse() {
    horizon = control.get(queryClock);
    pinCount = slots.pinned(pins);
    return sweep();
  }

  /** As {@link #collapse}, for the last process to close, whose transactions no longer count. */
  public void collapseAll() {
    horizon = control.get(CLOCK);
    pinCount = 0;
    sweep();
  }

  /** After a collapse: no snapshot is older, and no page has two versions this old. */
  public long oldestSnapshot() {
    return pinCount == 0 ? horizon : Math.min(horizon, pins[0]);
  }

  private int sweep() {
    int top = control.getInt(FRAME_TOP);
    for (int frame = 1; frame < top; frame++) {
      int state = state(frame);
      if (state == Pool.RETIRED && (pinCount == 0 || pins[0] > versions.timestamp(frame))) {
        setState(frame, Pool.FREE);
      } else if (state == Pool.LINKED && versions.next(frame) != ROOT) {
        int bucket = bucket(versions.key(frame));
        if ((int) control.get(bucket) == frame) {
          prune(bucket);
        }
      }
    }
    long oldest = oldestSnapshot();
    int newTop = 1;
    int writable = 0;
    for (int frame = 1; frame < top; frame++) {
      int state = state(frame);
      newTop = state == Pool.FREE ? newTop : frame + 1;
      writable += state == Pool.LINKED && versions.timestamp(frame) <= oldest ? 1 : 0;
    }
    pool.rewind(newTop);
    control.setInt(UNTIL_COLLAPSE, Math.max(MIN_INTERVAL_FRAMES, newTop / 4));
    return writable;
  }

  private void prune(int bucket) {
    int previous = (int) control.get(bucket);
    for (int frame = versions.next(previous); frame != ROOT; frame = versions.next(previous)) {
      int successor = successor(bucket, previous, frame);
      if (successor == ROOT || isSeen(versions.timestamp(frame), versions.timestamp(successor))) {
        previous = frame;
        continue;
      }
      // Validation must still learn of these lines. Counting a removal now, too, restarts any
      // reader that passed the successor before they were added.
      control.set(
          version(successor, VERSION_LINES), versions.lines(successor) | versions.lines(frame));
      countRemoval(bucket);
      Failpoint.COLLAPSE_LINES_MERGED.reach();
      unlink(bucket, previous, frame);
      setState(frame, Pool.FREE);
    }
  }

  /** The next newer version of the same page, or {@code ROOT}. */
  private int successor(int bucket, int previous, int frame) {
    long key = versions.key(frame);
    if (versions.key(previous) == key) {
      return previous;
    }
    int successor = ROOT;
    for (int newer = (int) control.get(bucket); newer != frame; newer = versions.next(newer)) {
      successor = versions.key(newer) == key ? newer : successor;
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
   * After a collapse, lists what a checkpoint at a pinned timestamp must save: the versions no
   * newer than {@code oldest}, and of the rest, those that are current at {@code newest}.
   */
  public void list(long oldest, long newest, IntArrayList writable, IntArrayList heldBack) {
    int top = control.getInt(FRAME_TOP);
    for (int frame = 1; frame < top; frame++) {
      if (state(frame) != Pool.LINKED) {
        continue;
      }
      if (versions.timestamp(frame) <= oldest) {
        writable.addInt(frame);
      } else if (newest > oldest && versions.visible(versions.key(frame), newest) == frame) {
        heldBack.addInt(frame);
      }
    }
  }

  /** Hands a page's oldest version over to the user's file, which now has the same bytes. */
  public void retire(int frame) {
    int bucket = bucket(versions.key(frame));
    int previous = ROOT;
    for (int other = (int) control.get(bucket); other != frame; other = versions.next(other)) {
      if (other == ROOT) {
        throw new IllegalStateException("frame " + frame + " is not in its chain");
      }
      previous = other;
    }
    unlink(bucket, previous, frame);
    markRetired(frame);
  }

  /** Undoes an unpublished commit, and finds the frames that a holder left between two states. */
  public void repair() {
    int top = control.getInt(FRAME_TOP);
    long clock = control.get(CLOCK);
    BitSet chained = new BitSet(top);
    for (int frame = 1; frame < top; frame++) {
      if (state(frame) != Pool.LINKED || chained.get(frame)) {
        continue;
      }
      int bucket = bucket(versions.key(frame));
      countRemoval(bucket);
      int head = (int) control.get(bucket);
      for (; head != ROOT && versions.timestamp(head) > clock; head = (int) control.get(bucket)) {
        unlink(bucket, ROOT, head);
        setState(head, Pool.FREE);
      }
      for (; head != ROOT && !chained.get(head); head = versions.next(head)) {
        chained.set(head);
      }
      if (state(frame) == Pool.LINKED && !chained.get(frame)) {
        markRetired(frame);
      }
    }
    pool.rewind(top);
  }

  private void unlink(int bucket, int previous, int frame) {
    if (previous == ROOT) {
      control.set(bucket, (control.get(bucket) & -REMOVAL) | versions.next(frame));
    } else {
      control.setInt(version(previous, VERSION_NEXT), versions.next(frame));
    }
    Failpoint.COLLAPSE_UNLINKED.reach();
    countRemoval(bucket);
  }

  private void countRemoval(int bucket) {
    control.set(bucket, control.get(bucket) + REMOVAL);
  }

  private void markRetired(int frame) {
    control.set(version(frame, VERSION_TIMESTAMP), control.get(CLOCK));
    setState(frame, Pool.RETIRED);
  }

  private int state(int frame) {
    return control.getInt(version(frame, VERSION_STATE));
  }

  private void setState(int frame, int state) {
    control.setInt(version(frame, VERSION_STATE), state);
  }
}
