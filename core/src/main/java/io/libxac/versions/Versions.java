package io.libxac.versions;

import static io.libxac.concurrency.Layout.FILE_LENGTH;
import static io.libxac.concurrency.Layout.FILE_ROOT_SIZE;
import static io.libxac.concurrency.Layout.UNTIL_COLLAPSE;
import static io.libxac.concurrency.Layout.VERSION_KEY;
import static io.libxac.concurrency.Layout.VERSION_LINES;
import static io.libxac.concurrency.Layout.VERSION_NEXT;
import static io.libxac.concurrency.Layout.VERSION_STATE;
import static io.libxac.concurrency.Layout.VERSION_TIMESTAMP;
import static io.libxac.concurrency.Layout.bucket;
import static io.libxac.concurrency.Layout.version;

import io.libxac.concurrency.Control;
import io.libxac.concurrency.Layout;
import io.libxac.files.Failpoint;
import io.libxac.files.Pages;
import java.nio.ByteBuffer;
import java.util.function.LongConsumer;

/**
 * The committed page versions that are not yet in the user's files. Each hash bucket chains its
 * versions newest first, and a version is known by its frame in the pool.
 *
 * <p>Readers take no lock and never wait. A version that leaves a chain may be reused under a
 * reader's feet, so each removal is counted in the bucket, and a reader that sees the count change
 * starts again.
 */
public final class Versions {
  /** No version: the page is as the user's file has it. */
  public static final int ROOT = 0;

  /** Added to a result of {@link #find} if the page has a later version too. */
  public static final int SUPERSEDED = Integer.MIN_VALUE;

  /** In place of a timestamp: whatever the clock has reached. */
  public static final long PUBLISHED = Long.MAX_VALUE;

  /** One removal, in a bucket's word. */
  static final long REMOVAL = 1L << Integer.SIZE;

  private final Control control;
  private final Pool pool;

  public Versions(Control control, Pool pool) {
    this.control = control;
    this.pool = pool;
  }

  /** The page's newest version at or before a pinned snapshot, perhaps plus {@link #SUPERSEDED}. */
  public int find(long key, long snapshot) {
    int bucket = bucket(key);
    long word = control.get(bucket);
    return (int) word == ROOT ? ROOT : search(bucket, word, key, snapshot);
  }

  /** If so, the user's files are all that any snapshot pinned so far sees, for as long as it is. */
  public boolean isEmpty() {
    return control.getInt(Layout.FRAME_TOP) == ROOT + 1;
  }

  private int search(int bucket, long first, long key, long snapshot) {
    long word = first;
    int superseded = 0;
    for (int frame = (int) word; frame != ROOT; ) {
      long itsKey = key(frame);
      long timestamp = timestamp(frame);
      int next = next(frame);
      long now = control.get(bucket);
      if ((now ^ word) >>> Integer.SIZE != 0) {
        word = now;
        next = (int) now;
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
   * The page's lines that commits wrote after one pinned snapshot, up to and with another. With
   * {@link #PUBLISHED} for the second, it counts every commit that has taken effect.
   */
  public long changedLines(long key, long after, long upTo) {
    int bucket = bucket(key);
    long word = control.get(bucket);
    long changed = 0;
    for (int frame = (int) word; frame != ROOT; ) {
      long itsKey = key(frame);
      long timestamp = timestamp(frame);
      long lines = lines(frame);
      int next = next(frame);
      // A version past the clock belongs to a commit that is under way, or whose process has died.
      long newest = upTo == PUBLISHED ? control.get(Layout.CLOCK) : upTo;
      long now = control.get(bucket);
      if ((now ^ word) >>> Integer.SIZE != 0) {
        word = now;
        next = (int) now;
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
    return frame == ROOT ? control.get(Layout.file(file, FILE_ROOT_SIZE)) : sizeIn(frame);
  }

  /** The size that a version of a size page holds. */
  public long sizeIn(int frame) {
    return pool.buffer(frame).getLong(Pool.index(frame));
  }

  /** Whether the user's file reaches a page. If not, the page's root version is zeros. */
  public boolean isInFile(int file, int page) {
    return Pages.offset(page) < control.get(Layout.file(file, FILE_LENGTH));
  }

  /** Adds a version, which nobody sees until the clock reaches it. Needs the latch. */
  public void install(long key, long timestamp, long lines, ByteBuffer page, int index) {
    int frame = pool.take();
    int bucket = bucket(key);
    long word = control.get(bucket);
    pool.buffer(frame).put(Pool.index(frame), page, index, Pages.PAGE_BYTES);
    control.set(version(frame, VERSION_KEY), key);
    control.set(version(frame, VERSION_TIMESTAMP), timestamp);
    control.set(version(frame, VERSION_LINES), lines);
    control.setInt(version(frame, VERSION_NEXT), (int) word);
    control.setInt(version(frame, VERSION_STATE), Pool.LINKED);
    Failpoint.COMMIT_VERSION_FILLED.reach();
    control.set(bucket, (word & -REMOVAL) | frame);
    control.setInt(UNTIL_COLLAPSE, control.getInt(UNTIL_COLLAPSE) - 1);
    Failpoint.COMMIT_VERSION_LINKED.reach();
  }

  /** Passes on the key of every version that a pinned snapshot can see, and perhaps others. */
  public void forEachKey(LongConsumer action) {
    for (int frame = control.getInt(Layout.FRAME_TOP) - 1; frame > ROOT; frame--) {
      action.accept(key(frame));
    }
  }

  public long key(int frame) {
    return control.get(version(frame, VERSION_KEY));
  }

  public long lines(int frame) {
    return control.get(version(frame, VERSION_LINES));
  }

  long timestamp(int frame) {
    return control.get(version(frame, VERSION_TIMESTAMP));
  }

  int next(int frame) {
    return control.getInt(version(frame, VERSION_NEXT));
  }
}
