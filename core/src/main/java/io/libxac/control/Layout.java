package io.libxac.control;

import io.libxac.files.Pages;

/**
 * Where everything is in the control file. Each group of fields belongs to the class that is named
 * above it, and that class says what they mean. A field is a long unless it says otherwise. Fields
 * that change together share a cache line, even where they have different owners.
 */
final class Layout {
  private static final int LONG = Long.BYTES;
  private static final int INT = Integer.BYTES;

  /** Processors fetch cache lines in pairs. */
  private static final int GROUP = 2 * Pages.LINE_BYTES;

  // The first group seldom changes. SessionHeader:
  static final int MAGIC = 0;
  static final int SALT = MAGIC + LONG;
  static final int BOOT = SALT + LONG;
  static final int DEVICE = BOOT + LONG;
  static final int DISK_SEQUENCE = DEVICE + LONG;
  static final int DURABILITY = DISK_SEQUENCE + LONG;
  static final int POLICY = DURABILITY + LONG;
  static final int FIRST_TIMESTAMP = POLICY + LONG;
  // Health:
  static final int POISONED = FIRST_TIMESTAMP + LONG;
  // Slots:
  static final int SLOT_TOP = POISONED + LONG;
  // FileTable:
  static final int FILE_COUNT = SLOT_TOP + LONG;
  // VersionTable:
  static final int VERSIONS_AT = FILE_COUNT + LONG;
  // Health:
  static final int LOST_FILE = VERSIONS_AT + LONG;
  // SessionHeader:
  static final int MOUNT = LOST_FILE + LONG;

  // The second group changes at every commit. Latch:
  static final int LATCH = GROUP;
  static final int CLOCK = LATCH + LONG;
  static final int CHANGING = CLOCK + LONG;
  // VersionTable, four ints:
  static final int FRAME_CURSOR = CHANGING + LONG;
  static final int FRAME_TOP = FRAME_CURSOR + INT;
  static final int FRAME_CAPACITY = FRAME_TOP + INT;
  static final int UNTIL_COLLAPSE = FRAME_CAPACITY + INT;
  // Holds:
  static final int HOLDS_IN_USE = UNTIL_COLLAPSE + INT;
  // SharedState, an int:
  static final int WATCH_SIGNAL = HOLDS_IN_USE + LONG;
  // LogTail, two of each:
  static final int LOG_END = LATCH + Pages.LINE_BYTES;
  static final int LOG_CHECKSUM = LOG_END + 2 * LONG;

  // SyncState; the signal is an int:
  static final int SYNC_LOCK = 2 * GROUP;
  static final int SYNCED_CLOCK = SYNC_LOCK + LONG;
  static final int SYNCED_END = SYNCED_CLOCK + LONG;
  static final int SYNC_GROUP = SYNCED_END + LONG;
  static final int SYNC_NANOS = SYNC_GROUP + LONG;
  static final int SYNC_SIGNAL = SYNC_NANOS + LONG;
  static final int SYNCING = SYNC_SIGNAL + LONG;

  // CatalogState:
  static final int CATALOG_LOCK = 3 * GROUP;
  static final int LOG_START = CATALOG_LOCK + LONG;
  static final int LOG_CAPACITY = LOG_START + LONG;
  static final int CARRY_BYTES = LOG_CAPACITY + LONG;

  // ConflictCounts:
  static final int ABORTS = 4 * GROUP;
  // Holds:
  static final int TICKETS = ABORTS + LONG;
  // Pulse. The field before it is unused:
  static final int PULSE = TICKETS + 2 * LONG;
  // Tallies, one of each kind:
  static final int TALLIES = ABORTS + Pages.LINE_BYTES;

  // FailureRecord:
  static final int FAILURES = 5 * GROUP;
  static final int FAILURE_MILLIS = FAILURES + LONG;
  static final int FAILURE_TEXT = FAILURE_MILLIS + LONG;
  // Health:
  static final int POISON_TEXT = FAILURE_TEXT + Control.TEXT_BYTES;

  // The tables. Each owner lays out its own entries.
  static final int HOT_PAGES = Pages.PAGE_BYTES;
  static final int FILES = HOT_PAGES + ConflictCounts.TABLE_BYTES;
  static final int PROCESSES = FILES + FileTable.TABLE_BYTES;
  static final int SLOTS = PROCESSES + Processes.TABLE_BYTES;
  static final int CLAIMS = SLOTS + Slots.TABLE_BYTES;
  static final int BUCKETS = CLAIMS + Claims.TABLE_BYTES;
  static final int RECENT = BUCKETS + VersionTable.BUCKETS_BYTES;
  static final int HOLDS = RECENT + RecentPages.TABLE_BYTES;
  static final int VERSIONS = (HOLDS + Holds.TABLE_BYTES + Pages.PAGE_BYTES) & -Pages.PAGE_BYTES;

  /** Version 2 of this layout had no recent pages, and the versions in their place. */
  static final int OLD_VERSIONS = RECENT;

  private Layout() {}
}
