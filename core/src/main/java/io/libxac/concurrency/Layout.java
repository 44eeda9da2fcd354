package io.libxac.concurrency;

import io.libxac.files.Pages;

/**
 * Where everything is in the control file. A field is a long unless it says otherwise, and its
 * comment says who may write it. Fields that change together share a cache line.
 */
public final class Layout {
  /** "XACCTL", then the version of this layout and of the protocols over it. */
  public static final long MAGIC_VALUE = 0x0003_4C54_4343_4158L;

  private static final int LONG = Long.BYTES;
  private static final int INT = Integer.BYTES;
  private static final int GROUP = 2 * Pages.LINE_BYTES; // Processors fetch lines in pairs.

  // The first process writes these, before any other joins.
  public static final int MAGIC = 0;
  public static final int SESSION = MAGIC + LONG;
  public static final int BOOT = SESSION + LONG;
  public static final int DEVICE = BOOT + LONG;
  public static final int ATTACHMENT = DEVICE + LONG;
  public static final int DURABILITY = ATTACHMENT + LONG;
  public static final int POLICY = DURABILITY + LONG;
  public static final int FIRST_TIMESTAMP = POLICY + LONG;

  /** Set by whoever sees a write or sync fail; never cleared. */
  public static final int POISONED = FIRST_TIMESTAMP + LONG;

  /** One past the highest slot ever taken. Anyone raises it. */
  public static final int SLOT_TOP = POISONED + LONG;

  /** Written under the catalogue lock, after the file's entry. */
  public static final int FILE_COUNT = SLOT_TOP + LONG;

  // The latch, and what only its holder writes.
  public static final int LATCH = GROUP;
  public static final int CLOCK = LATCH + LONG;

  /** Nonzero while the versions are being changed: the next holder to see that repairs them. */
  public static final int CHANGING = CLOCK + LONG;

  /** An int: no frame below it is free. */
  public static final int FRAME_CURSOR = CHANGING + LONG;

  /** An int: every frame from it on is free. */
  public static final int FRAME_TOP = FRAME_CURSOR + INT;

  /** An int: the frames that have disk space behind them. */
  public static final int FRAME_CAPACITY = FRAME_TOP + INT;

  /** An int: frames to be taken before the next collapse. */
  public static final int UNTIL_COLLAPSE = FRAME_CAPACITY + INT;

  /** The ticket of the transaction with priority, or 0. Set under the latch; anyone clears it. */
  public static final int PRIORITY = UNTIL_COLLAPSE + INT;

  /** An int, a futex. A watcher sets the low bit; whoever wakes them adds one, which clears it. */
  public static final int WATCH_SIGNAL = PRIORITY + LONG;

  /** Two of each, chosen by the parity of a timestamp, so that the clock alone publishes them. */
  public static final int LOG_END = LATCH + Pages.LINE_BYTES;

  public static final int LOG_CHECKSUM = LOG_END + 2 * LONG;
  public static final int PRIORITY_OWNER = LOG_CHECKSUM + 2 * LONG;
  public static final int PRIORITY_LEASE_NANOS = PRIORITY_OWNER + LONG;

  // The sync lock, and what only its holder writes.
  public static final int SYNC_LOCK = 2 * GROUP;
  public static final int SYNCED_CLOCK = SYNC_LOCK + LONG;
  public static final int SYNCED_END = SYNCED_CLOCK + LONG;

  /** How many committers were waiting when the last sync ended, and how long it had taken. */
  public static final int SYNC_GROUP = SYNCED_END + LONG;

  public static final int SYNC_NANOS = SYNC_GROUP + LONG;

  /** An int, a futex, used like {@link #WATCH_SIGNAL}. */
  public static final int SYNC_SIGNAL = SYNC_NANOS + LONG;

  /** Nonzero during a sync. A holder that finds it set cannot know how the last sync ended. */
  public static final int SYNCING = SYNC_SIGNAL + LONG;

  // The catalogue lock, and copies of catalogue fields that its holder makes once they are durable.
  public static final int CATALOG_LOCK = 3 * GROUP;
  public static final int LOG_START = CATALOG_LOCK + LONG;
  public static final int LOG_CAPACITY = LOG_START + LONG;
  public static final int CARRY_BYTES = LOG_CAPACITY + LONG;

  // Anyone, atomically.
  public static final int ABORTS = 4 * GROUP;
  public static final int TICKETS = ABORTS + LONG;
  public static final int OLDEST_WAITER = TICKETS + LONG;
  public static final int REAPED_MILLIS = OLDEST_WAITER + LONG;

  /** Pairs of a page key and its conflicts. Anyone, without care: they are only statistics. */
  public static final int HOT_PAGES = Pages.PAGE_BYTES;

  public static final int HOT_PAGE_COUNT = 256;
  public static final int HOT_PAGE_BYTES = 2 * LONG;

  /** For each data file. The holder of the checkpoint lock. */
  public static final int FILES = HOT_PAGES + HOT_PAGE_COUNT * HOT_PAGE_BYTES;

  public static final int FILE_BYTES = 4 * LONG;

  /** The size that a snapshot sees if the pool has no version of the size page for it. */
  public static final int FILE_ROOT_SIZE = 0;

  /** The length on disk, which may be ahead of the root size. */
  public static final int FILE_LENGTH = FILE_ROOT_SIZE + LONG;

  /** The file has no hole below this offset. */
  public static final int FILE_SOLID_LENGTH = FILE_LENGTH + LONG;

  /** For each open store. The holder of the matching byte of the lock file. */
  public static final int PROCESSES = FILES + Pages.MAX_FILES * FILE_BYTES;

  public static final int MAX_PROCESSES = 1024;
  public static final int PROCESS_BYTES = 2 * LONG;
  public static final int PROCESS_INCARNATION = 0;
  public static final int PROCESS_PID = PROCESS_INCARNATION + LONG;

  /** For each live transaction. Its owner, except that a rival may fail it. */
  public static final int SLOTS = PROCESSES + MAX_PROCESSES * PROCESS_BYTES;

  public static final int MAX_SLOTS = 2048;
  public static final int SLOT_BYTES = GROUP;
  public static final int SLOT_OWNER = 0;

  // Three pinned snapshots, or 0: the first, the one moved to, and the one being moved to.
  public static final int SLOT_BEGIN = SLOT_OWNER + LONG;
  public static final int SLOT_SNAPSHOT = SLOT_BEGIN + LONG;
  public static final int SLOT_NEXT = SLOT_SNAPSHOT + LONG;

  /** A serial number over two flags. A query, like a free slot, has neither flag. */
  public static final int SLOT_STATE = SLOT_NEXT + LONG;

  public static final int SLOT_AGE = SLOT_STATE + LONG;
  public static final int SLOT_STARTED_MILLIS = SLOT_AGE + LONG;
  public static final int STATE_PENDING = 1;
  public static final int STATE_FAILED = 2;
  public static final int STATE_SERIAL_SHIFT = 2;

  /** Anyone, atomically; see claims.c. */
  public static final int CLAIMS = SLOTS + MAX_SLOTS * SLOT_BYTES;

  public static final int CLAIM_SETS = 4096;
  public static final int CLAIM_WAYS = 16;

  /** A count of removals over the first version of a chain. The latch holder. */
  public static final int BUCKETS = CLAIMS + CLAIM_SETS * CLAIM_WAYS * LONG;

  public static final int BUCKET_BITS = 18;
  public static final int BUCKET_SPREAD = 40503;

  /** For each frame of the pool, the version in it. The latch holder. Frame 0 is never used. */
  public static final int VERSIONS = BUCKETS + (LONG << BUCKET_BITS);

  public static final int MAX_FRAMES = 1 << 23;
  public static final int VERSION_KEY = 0;
  public static final int VERSION_TIMESTAMP = VERSION_KEY + LONG;

  /** The lines that may differ from the page's next older version, or from the file. */
  public static final int VERSION_LINES = VERSION_TIMESTAMP + LONG;

  public static final int VERSION_NEXT = VERSION_LINES + LONG; // an int
  public static final int VERSION_STATE = VERSION_NEXT + INT; // an int
  public static final int VERSION_BYTES = VERSION_STATE + INT;

  /** What is mapped. The file itself reaches only as far as the frames that have space. */
  public static final int MAX_BYTES = VERSIONS + MAX_FRAMES * VERSION_BYTES;

  private Layout() {}

  public static int file(int id, int field) {
    return FILES + id * FILE_BYTES + field;
  }

  public static int slot(int slot, int field) {
    return SLOTS + slot * SLOT_BYTES + field;
  }

  public static int version(int frame, int field) {
    return VERSIONS + frame * VERSION_BYTES + field;
  }

  /** Neighbouring pages get neighbouring buckets, so a small file uses few cache lines. */
  public static int bucket(long key) {
    int hash = (int) key + (int) (key >> BUCKET_BITS) * BUCKET_SPREAD;
    return BUCKETS + LONG * (hash & ((1 << BUCKET_BITS) - 1));
  }
}
