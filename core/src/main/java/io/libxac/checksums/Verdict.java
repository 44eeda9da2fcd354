package io.libxac.checksums;

/** What a page's entry says of the bytes that were read from the data file. */
enum Verdict {
  /** They are what the store wrote, or are being written now. */
  SOUND,
  /** The page has no checksum yet. */
  UNKNOWN,
  /** Another program changed them while the store was closed. */
  CHANGED,
  /** They differ from what the store wrote, and nothing explains that. */
  DAMAGED,
  /** The store wrote them, but over a page that was damaged. */
  TAINTED
}
