package io.libxac.checksums;

import static io.libxac.files.Pages.PAGE_BYTES;

import io.libxac.files.Pages;

/**
 * A page's entry is a long: its CRC32C, then 24 bits for the era in which that was taken, then a
 * byte of flags. An entry of 0 means that the store has never written or read the page.
 */
final class Entries {
  static final long NONE = 0;

  /** Where the entries start in the file, after the header and the map of pending groups. */
  private static final long FIRST = 2L * PAGE_BYTES;

  private static final int ERA_MASK = 0xFF_FFFF;
  private static final long KNOWN = 1L << 56;

  /** The store may be writing the page, so the checksum says nothing. */
  private static final long PENDING = 1L << 57;

  /** The page was damaged when the store wrote over it. */
  private static final long TAINTED = 1L << 58;

  /** The checksum is of what another program wrote. */
  private static final long FOREIGN = 1L << 59;

  private Entries() {}

  static long position(int page) {
    return FIRST + (long) page * Long.BYTES;
  }

  /** The page whose entry is at a position, or one past the last page of the largest file. */
  static int pageAt(long position) {
    return (int) Math.min((position - FIRST) / Long.BYTES, Pages.SIZE_PAGE);
  }

  static int nextEra(int era) {
    return (era + 1) & ERA_MASK;
  }

  static boolean isPending(long entry) {
    return (entry & PENDING) != 0;
  }

  static boolean isKnown(long entry) {
    return (entry & KNOWN) != 0;
  }

  /** Whether the entry is just what learning the page again would give, but for its flags. */
  static boolean isOfEra(long entry, int era) {
    return isKnown(entry) && ((int) (entry >>> Integer.SIZE) & ERA_MASK) == era;
  }

  /** The entry of a page that is about to be written. Only the byte of flags changes. */
  static long pending(long entry, Verdict verdict) {
    boolean tainted = verdict == Verdict.DAMAGED || verdict == Verdict.TAINTED;
    return (entry & ~(TAINTED | FOREIGN)) | PENDING | (tainted ? TAINTED : 0);
  }

  /** The entry of a pending page once it has been written. */
  static long sealed(long entry, int sum, int era) {
    return known(sum, era) | (entry & TAINTED);
  }

  /** The entry of a page that is taken as it is. */
  static long learned(int sum, int era, Verdict verdict) {
    return known(sum, era) | (verdict == Verdict.CHANGED ? FOREIGN : 0);
  }

  private static long known(int sum, int era) {
    return KNOWN | (long) era << Integer.SIZE | Integer.toUnsignedLong(sum);
  }

  /** Whether the verdict on a page depends on its bytes. */
  static boolean expectsSum(long entry, int page, SumHeader header) {
    return !isPending(entry) && (isKnown(entry) || page >= header.zerosFrom());
  }

  /** A checksum from an earlier era cannot tell damage from another program's change. */
  static Verdict judge(long entry, int page, int sum, SumHeader header) {
    Verdict asWritten =
        (entry & TAINTED) != 0
            ? Verdict.TAINTED
            : (entry & FOREIGN) != 0 ? Verdict.CHANGED : Verdict.SOUND;
    if (isPending(entry)) {
      return asWritten;
    } else if (!expectsSum(entry, page, header)) {
      return Verdict.UNKNOWN;
    } else if (sum == (isKnown(entry) ? (int) entry : PageReader.SUM_OF_ZEROS)) {
      return asWritten;
    }
    boolean current = isKnown(entry) ? isOfEra(entry, header.era()) : page >= header.eraPages();
    return current ? Verdict.DAMAGED : Verdict.CHANGED;
  }
}
