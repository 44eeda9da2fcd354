package io.libxac.cobtree;

import static io.libxac.cobtree.Layout.SEGMENT_SLOTS;

/**
 * The density thresholds of a window of two or more segments, in entries per segment and fixed
 * point. They close in evenly from a pair of segments to the whole array, which is what spreads the
 * cost of a large rebalance over many updates.
 */
record Density(long least, long most) {
  /** A segment with fewer entries is rebalanced, unless it is the only one. */
  static final int LEAST_IN_SEGMENT = SEGMENT_SLOTS / 8;

  private static final long ONE = 1000;
  private static final long PER_MILLE = SEGMENT_SLOTS * ONE / 1000;
  private static final Density PAIR = new Density(160 * PER_MILLE, 900 * PER_MILLE);
  static final Density WHOLE = new Density(250 * PER_MILLE, 750 * PER_MILLE);

  /** For the two arrays of a split, so that a sorted load leaves the one behind it well filled. */
  static final Density SPLIT = new Density(LEAST_IN_SEGMENT * ONE, WHOLE.most);

  /** Where the gaps of a rebalanced window go. */
  enum Gaps {
    EVEN,
    /** For keys that arrive in descending order. */
    AT_START,
    /** For keys that arrive in ascending order. */
    AT_END
  }

  /** The thresholds for two to the power {@code level} segments, in an array of that height. */
  static Density of(int level, int height) {
    if (level == height) {
      return WHOLE;
    }
    return new Density(
        PAIR.least + (WHOLE.least - PAIR.least) * (level - 1) / (height - 1),
        PAIR.most + (WHOLE.most - PAIR.most) * (level - 1) / (height - 1));
  }

  boolean isTooDense(long entries, long segments) {
    return entries * ONE > most * segments;
  }

  boolean isTooSparse(long entries, int segments) {
    return entries * ONE < least * segments;
  }

  /**
   * How many of a window's entries its first {@code prefix} segments should hold. Uneven gaps pack
   * one end to the upper threshold and thin the other to the lower, so that every part of the
   * window is still within this window's thresholds.
   */
  long share(long entries, int segments, int prefix, Gaps gaps) {
    return switch (gaps) {
      case EVEN -> entries * prefix / segments;
      case AT_START -> entries - share(entries, segments, segments - prefix, Gaps.AT_END);
      case AT_END -> {
        long thinnest = Math.min(least, entries * ONE / segments);
        yield Math.min(prefix * most / ONE, entries - (segments - prefix) * thinnest / ONE);
      }
    };
  }
}
