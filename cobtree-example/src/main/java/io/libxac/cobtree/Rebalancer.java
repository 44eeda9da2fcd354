package io.libxac.cobtree;

import io.libxac.CorruptStoreException;
import io.libxac.Memory;
import io.libxac.cobtree.Density.Gaps;

/**
 * One rebalance of a packed memory array. From a segment that is full or nearly empty, it doubles a
 * window until that is within its thresholds, and spreads the window's entries. If not even the
 * whole array is, the caller has it spread over more segments or fewer. All in place: an entry
 * moves at most once.
 */
final class Rebalancer {
  private final Memory memory;
  private Layout layout;

  // The window: two to the power of `level` segments from `first`, which hold `entries`.
  private int first;
  private int level;
  private long entries;

  /** The first segment of another array, if the window runs on into one. */
  private int beyond;

  Rebalancer(Memory memory, Layout layout, int segment) {
    this.memory = memory;
    this.layout = layout;
    first = segment;
    entries = Segments.count(memory, layout, segment);
  }

  /** A window that is the whole array of a segment. */
  static Rebalancer ofArray(Memory memory, Layout layout, int segment) {
    Rebalancer rebalancer = new Rebalancer(memory, layout, segment);
    while (rebalancer.level < layout.height) {
      rebalancer.widen();
    }
    return rebalancer;
  }

  /**
   * Leaves room for one more entry in every segment that this one's keys end up in. If the whole
   * array is too dense, it changes nothing and returns false.
   */
  boolean relieve(Gaps gaps) {
    while (widen()) {
      if (!density().isTooDense(entries + 1, segments())) {
        spreadWindow(density(), gaps);
        return true;
      }
    }
    return false;
  }

  /**
   * Brings the segment back to its least number of entries, or more. If the whole array is too
   * sparse, it changes nothing and returns false.
   */
  boolean replenish() {
    while (widen()) {
      if (!density().isTooSparse(entries, segments())) {
        spreadWindow(density(), Gaps.EVEN);
        return true;
      }
    }
    return false;
  }

  /** Spreads the whole array over twice as many segments. */
  void enlarge(Layout larger, Gaps gaps) {
    int old = segments();
    relocate(larger, old);
    Segments.clear(memory, layout, first + old, old);
    level++;
    spreadWindow(Density.WHOLE, gaps);
  }

  /** Packs the whole array into half as many segments. */
  void shrink(Layout smaller) {
    level--;
    spread(segments(), Density.WHOLE, Gaps.EVEN);
    relocate(smaller, segments());
    Index.update(memory, layout, first, segments());
  }

  /** Spreads the whole array over itself and an empty one, which is to follow it. */
  void split(int empty, Gaps gaps) {
    extend(first, layout.firstSegment(empty));
    spread(2 * segments(), Density.SPLIT, gaps);
    Index.update(memory, layout, first, segments());
    Index.update(memory, layout, beyond, segments());
  }

  /**
   * Evens out two neighbouring arrays, of which the window is one. If the left has room for all,
   * this empties the right and returns true.
   */
  boolean join(int left, int right) {
    int array = layout.arrayOf(first);
    if (array != left && array != right) {
      throw new CorruptStoreException("a directory has lost array " + array);
    }
    add(layout.firstSegment(array == left ? right : left));
    extend(layout.firstSegment(left), layout.firstSegment(right));
    boolean merged = !Density.WHOLE.isTooDense(entries, segments());
    spread(merged ? segments() : 2 * segments(), Density.WHOLE, Gaps.EVEN);
    Index.update(memory, layout, first, segments());
    if (!merged) {
      Index.update(memory, layout, beyond, segments());
    }
    return merged;
  }

  private void extend(int left, int right) {
    if (left == right) {
      throw new CorruptStoreException("array " + layout.arrayOf(left) + " is used twice");
    }
    first = left;
    beyond = right;
  }

  /** Doubles the window, unless it is the whole array. */
  private boolean widen() {
    if (level == layout.height) {
      return false;
    }
    int sibling = first ^ segments();
    add(sibling);
    first = Math.min(first, sibling);
    level++;
    return true;
  }

  /** Counts in as many more segments as the window has. */
  private void add(int from) {
    for (int segment = from; segment < from + segments(); segment++) {
      int count = Segments.count(memory, layout, segment);
      if (count < Density.LEAST_IN_SEGMENT) {
        throw new CorruptStoreException("segment " + segment + " has only " + count + " entries");
      }
      entries += count;
    }
  }

  private void relocate(Layout resized, int segments) {
    Segments.relocate(memory, layout, resized, first, segments);
    layout = resized;
  }

  private void spreadWindow(Density density, Gaps gaps) {
    spread(segments(), density, gaps);
    Index.update(memory, layout, first, segments());
  }

  /**
   * Shares all the entries among the first so many segments. Each pulls what it lacks, first from
   * the right and then from the left. By the time it pulls, whatever had to leave it has been
   * pulled out, so there is always room.
   */
  private void spread(int segments, Density density, Gaps gaps) {
    long held = 0;
    int source = 0;
    for (int i = 0; i < segments; i++) {
      held += count(i);
      source = Math.max(source, i + 1);
      for (long wanted = density.share(entries, segments, i + 1, gaps); held < wanted; ) {
        int run = (int) Math.min(wanted - held, count(source));
        if (run == 0) {
          source++;
        } else {
          Segments.transfer(memory, layout, at(source), 0, at(i), count(i), run);
          held += run;
        }
      }
    }
    held = 0;
    for (int i = segments - 1; i > 0; i--) {
      held += count(i);
      source = Math.min(source, i - 1);
      for (long wanted = entries - density.share(entries, segments, i, gaps); held < wanted; ) {
        int run = (int) Math.min(wanted - held, count(source));
        if (run == 0) {
          source--;
        } else {
          Segments.transfer(memory, layout, at(source), count(source) - run, at(i), 0, run);
          held += run;
        }
      }
    }
  }

  private int segments() {
    return 1 << level;
  }

  private Density density() {
    return Density.of(level, layout.height);
  }

  /** The segment at a position in the window. */
  private int at(int position) {
    return position < layout.segments ? first + position : beyond + position - layout.segments;
  }

  private int count(int position) {
    return Segments.count(memory, layout, at(position));
  }
}
