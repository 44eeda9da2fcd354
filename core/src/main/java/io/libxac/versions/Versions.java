package io.libxac.versions;

import io.libxac.control.Clock;
import io.libxac.control.FileTable;
import io.libxac.control.SharedState;
import io.libxac.control.VersionTable;
import io.libxac.files.Failpoint;
import io.libxac.files.Pages;
import io.libxac.os.BusErrors;
import java.nio.ByteBuffer;
import java.util.function.LongConsumer;

/**
 * The committed page versions that are not yet in the data files. A version is known by its frame
 * in the pool. Readers take no lock and never wait; {@link VersionTable} says how that is safe.
 */
public final class Versions {
  /**
   * Returned in place of a frame when the page has no version, and so must be read from the data
   * file.
   */
  public static final int ROOT = VersionTable.NONE;

  /** Added to a result of {@link #find} if the page has a later version too. */
  public static final int SUPERSEDED = Integer.MIN_VALUE;

  /** Passed in place of a timestamp to mean the clock's current value. */
  public static final long PUBLISHED = Long.MAX_VALUE;

  private final VersionTable table;
  private final FileTable files;
  private final Clock clock;
  private final Pool pool;

  public Versions(SharedState shared, Pool pool) {
    this.table = shared.versionTable;
    this.files = shared.files;
    this.clock = shared.clock;
    this.pool = pool;
  }

  public Pool pool() {
    return pool;
  }

  /**
   * Returns the frame of the page's newest version at or before a pinned snapshot, or {@link
   * #ROOT}. If the page also has a later version, {@link #SUPERSEDED} is added to the result.
   */
  public int find(long key, long snapshot) {
    int bucket = VersionTable.bucket(key);
    long word = table.readBucket(bucket);
    return VersionTable.firstFrame(word) == ROOT ? ROOT : search(bucket, word, key, snapshot);
  }

  /**
   * Whether the pool holds no version. A snapshot that is already pinned can then read the data
   * files directly.
   */
  public boolean isEmpty() {
    return table.top() == VersionTable.FIRST_FRAME;
  }

  private int search(int bucket, long firstWord, long key, long snapshot) {
    long word = firstWord;
    int superseded = 0;
    for (int frame = VersionTable.firstFrame(word); frame != ROOT; ) {
      long itsKey = table.key(frame);
      long timestamp = table.timestamp(frame);
      int next = table.next(frame);
      long now = table.readBucket(bucket);
      if (VersionTable.hasRemovalBetween(word, now)) {
        word = now;
        next = VersionTable.firstFrame(now);
      } else if (itsKey == key) {
        if (timestamp <= snapshot) {
          return frame | superseded;
        }
        superseded = SUPERSEDED;
      }
      frame = next;
    }
    return superseded;
  }

  /** Like {@link #find}, but never adds {@link #SUPERSEDED}. */
  public int visible(long key, long snapshot) {
    return find(key, snapshot) & ~SUPERSEDED;
  }

  /**
   * Returns the lines of a page that were written after the pinned snapshot {@code after}, up to
   * and including the pinned snapshot {@code upTo}. If {@code upTo} is {@link #PUBLISHED}, every
   * commit that has taken effect counts.
   */
  public long changedLines(long key, long after, long upTo) {
    int bucket = VersionTable.bucket(key);
    long word = table.readBucket(bucket);
    long changed = 0;
    for (int frame = VersionTable.firstFrame(word); frame != ROOT; ) {
      long itsKey = table.key(frame);
      long timestamp = table.timestamp(frame);
      long lines = table.lines(frame);
      int next = table.next(frame);
      // A version past the clock belongs to a commit that is under way, or whose process has died.
      long newest = upTo == PUBLISHED ? clock.now() : upTo;
      long now = table.readBucket(bucket);
      if (VersionTable.hasRemovalBetween(word, now)) {
        word = now;
        next = VersionTable.firstFrame(now);
      } else if (timestamp <= after) {
        break;
      } else if (itsKey == key && timestamp <= newest) {
        changed |= lines;
      }
      frame = next;
    }
    return changed;
  }

  /** The size of a file at a pinned snapshot. */
  public long size(int file, long snapshot) {
    int frame = visible(Pages.key(file, Pages.SIZE_PAGE), snapshot);
    return frame == ROOT ? files.rootSize(file) : sizeIn(frame);
  }

  /** The size that a version of a size page holds. */
  public long sizeIn(int frame) {
    return pool.buffer(frame).getLong(Pool.index(frame));
  }

  /**
   * Whether the data file is long enough to hold a page. If not, and the page has no version, it
   * reads as zeros.
   */
  public boolean isInFile(int file, int page) {
    return Pages.offset(page) < files.length(file);
  }

  /** Adds a version, which nobody sees until the clock reaches it. Needs the latch. */
  public void install(long key, long timestamp, long lines, ByteBuffer page, int index) {
    int frame = table.take();
    int bucket = VersionTable.bucket(key);
    pool.buffer(frame).put(Pool.index(frame), page, index, Pages.PAGE_BYTES);
    table.describe(frame, key, timestamp, lines, VersionTable.firstFrame(table.readBucket(bucket)));
    BusErrors.deliver();
    Failpoint.COMMIT_VERSION_FILLED.reach();
    table.setFirstFrame(bucket, frame);
    Failpoint.COMMIT_VERSION_LINKED.reach();
  }

  /** Passes on the key of every version that a pinned snapshot can see, and perhaps others. */
  public void forEachKey(LongConsumer action) {
    for (int frame = table.top() - 1; frame > ROOT; frame--) {
      action.accept(key(frame));
    }
  }

  public long key(int frame) {
    return table.key(frame);
  }

  /** The lines in which a version may differ from the one before it. */
  public long lines(int frame) {
    return table.lines(frame);
  }
}
