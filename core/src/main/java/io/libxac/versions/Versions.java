package io.libxac.versions;

import io.libxac.control.Clock;
import io.libxac.control.FileTable;
import io.libxac.control.SharedState;
import io.libxac.control.VersionTable;
import io.libxac.files.Failpoint;
import io.libxac.files.Pages;
import java.nio.ByteBuffer;
import java.util.function.LongConsumer;

/**
 * The committed page versions that are not yet in the data files. A version is known by its frame
 * in the pool. Readers take no lock and never wait; {@link VersionTable} says how that is safe.
 */
public final class Versions {
  /** In place of a frame: the page has no version, so it is as the data file has it. */
  public static final int ROOT = VersionTable.NONE;

  /** Added to a result of {@link #find} if the page has a later version too. */
  public static final int SUPERSEDED = Integer.MIN_VALUE;

  /** In place of a timestamp: whatever the clock has reached. */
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

  /** The page's newest version at or before a pinned snapshot, perhaps plus {@link #SUPERSEDED}. */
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

  /** As {@link #find}, the frame alone. */
  public int visible(long key, long snapshot) {
    return find(key, snapshot) & ~SUPERSEDED;
  }

  /**
   * The page's lines that commits wrote after one pinned snapshot, up to and including another.
   * With {@link #PUBLISHED} for the second, it counts every commit that has taken effect.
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

  /** Whether the data file reaches a page. If not, the page's root version is zeros. */
  public boolean isInFile(int file, int page) {
    return Pages.offset(page) < files.length(file);
  }

  /** Adds a version, which nobody sees until the clock reaches it. Needs the latch. */
  public void install(long key, long timestamp, long lines, ByteBuffer page, int index) {
    int frame = table.take();
    int bucket = VersionTable.bucket(key);
    pool.buffer(frame).put(Pool.index(frame), page, index, Pages.PAGE_BYTES);
    table.describe(frame, key, timestamp, lines, VersionTable.firstFrame(table.readBucket(bucket)));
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
