package io.libxac.btree;

import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** The bounds of a view, as encoded keys. A null bound is open. Immutable. */
final class KeyRange {
  static final KeyRange ALL = new KeyRange(null, true, null, false);

  private final byte @Nullable [] low;
  private final boolean lowInclusive;
  private final byte @Nullable [] high;
  private final boolean highInclusive;

  private KeyRange(
      byte @Nullable [] low, boolean lowInclusive, byte @Nullable [] high, boolean highInclusive) {
    this.low = low;
    this.lowInclusive = lowInclusive;
    this.high = high;
    this.highInclusive = highInclusive;
  }

  static KeyRange startingWith(byte[] prefix) {
    return new KeyRange(prefix, true, endOf(prefix), false);
  }

  /** The lowest key above the given one. */
  static byte[] successor(byte[] key) {
    return Arrays.copyOf(key, key.length + 1);
  }

  /** The lowest key above all that start with the prefix, or null if there is none. */
  static byte @Nullable [] endOf(byte[] prefix) {
    for (int last = prefix.length - 1; last >= 0; last--) {
      if (prefix[last] != -1) {
        byte[] end = Arrays.copyOf(prefix, last + 1);
        end[last]++;
        return end;
      }
    }
    return null;
  }

  boolean isAll() {
    return low == null && high == null;
  }

  /** The inclusive start of a scan. */
  byte @Nullable [] from() {
    return low == null || lowInclusive ? low : successor(low);
  }

  /** The exclusive end of a scan. */
  byte @Nullable [] to() {
    return high == null || !highInclusive ? high : successor(high);
  }

  boolean contains(byte[] key) {
    return within(key, lowInclusive, highInclusive);
  }

  /** The part of this range above, or else below, a key that must not lie outside it. */
  KeyRange narrow(byte[] key, boolean inclusive, boolean above) {
    if (!(inclusive ? contains(key) : within(key, true, true))) {
      throw new IllegalArgumentException("the bound is outside the range of this view");
    }
    return above
        ? new KeyRange(key, inclusive, high, highInclusive)
        : new KeyRange(low, lowInclusive, key, inclusive);
  }

  /** The part of this range between two keys, neither of which may lie outside it. */
  KeyRange narrow(byte[] from, boolean fromInclusive, byte[] to, boolean toInclusive) {
    if (Arrays.compareUnsigned(from, to) > 0) {
      throw new IllegalArgumentException("the bounds are in the wrong order");
    }
    return new KeyRange(
        narrow(from, fromInclusive, true).low,
        fromInclusive,
        narrow(to, toInclusive, false).high,
        toInclusive);
  }

  private boolean within(byte[] key, boolean withLow, boolean withHigh) {
    return (low == null || Arrays.compareUnsigned(key, low) >= (withLow ? 0 : 1))
        && (high == null || Arrays.compareUnsigned(high, key) >= (withHigh ? 0 : 1));
  }
}
