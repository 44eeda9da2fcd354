package io.libxac.replica.entries;

/** The tags and units of an entry's bytes. docs/replication.md has the layout. */
public final class EntryFormat {
  public static final int PAGE_BYTES = 4096;
  public static final int LINE_BYTES = 64;

  static final byte VERSION = 1;

  static final byte BARRIER = 1;
  static final byte ACQUIRE = 2;
  static final byte RELEASE = 3;
  static final byte MAP = 4;
  static final byte DROP = 5;
  static final byte COMMIT = 6;
  static final byte BUNDLE = 7;

  /** In a commit, after the version, the kind, the id and two timestamps. */
  static final int GRANT_AT = 2 + 3 * Long.BYTES;

  // The steps of a commit. Each is about the file that the last FILE named.
  static final byte FILE = 1;
  static final byte TOUCH = 2;
  static final byte ADD = 3;
  static final byte GROW = 4;
  static final byte APPEND = 5;
  static final byte READ_WHOLE = 6;

  private EntryFormat() {}
}
