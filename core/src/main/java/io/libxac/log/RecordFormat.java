package io.libxac.log;

import io.libxac.files.Pages;

/** The bytes of a record in the log or a carry file; docs/design.md has the table. */
public final class RecordFormat {
  /**
   * The salt plus the record's own position. Stale bytes and users' data will not match it, so they
   * cannot pass for a record.
   */
  static final int TAG = 0;

  /** CRC32C of all that follows it in the record. */
  static final int CHECKSUM = TAG + Long.BYTES;

  /** The record's length, plus {@link #CONTINUED} if the commit has another. */
  static final int LENGTH = CHECKSUM + Integer.BYTES;

  static final int TIMESTAMP = LENGTH + Integer.BYTES;
  static final int PREVIOUS_CHECKSUM = TIMESTAMP + Long.BYTES;

  /** How far before this record the synced log ended, or {@link #FAR}. */
  static final int UNSYNCED = PREVIOUS_CHECKSUM + Integer.BYTES;

  static final int HEADER_BYTES = UNSYNCED + Integer.BYTES;
  static final int CONTINUED = Integer.MIN_VALUE;
  static final int FAR = Integer.MAX_VALUE;
  static final int MAX_BYTES = 64 * 1024;

  /** A page is its file and its count of runs, both shorts, and its number. */
  static final int PAGE_HEADER_BYTES = 2 * Short.BYTES + Integer.BYTES;

  /** A run is its offset in the page and its length, both shorts, and then its bytes. */
  static final int RUN_HEADER_BYTES = 2 * Short.BYTES;

  private RecordFormat() {}

  /** The most bytes that a commit of this many pages and lines can take in the log. */
  public static long maxCommitBytes(int pages, long lines) {
    long payload = (long) pages * PAGE_HEADER_BYTES + lines * (Pages.LINE_BYTES + RUN_HEADER_BYTES);
    return payload + (payload / (MAX_BYTES / 2) + 1) * (HEADER_BYTES + Long.BYTES);
  }

  /** Records start at multiples of eight. */
  static int padded(int length) {
    return (length + Long.BYTES - 1) & -Long.BYTES;
  }

  /** A carry file's tags differ from the log's and from every other carry file's. */
  static long carrySalt(long salt, long carry) {
    return salt + carry * 0x9E3779B97F4A7C15L;
  }
}
