package io.libxac.log;

import io.libxac.CorruptStoreException;
import io.libxac.XacException;
import io.libxac.control.CatalogState;
import io.libxac.control.Health;
import io.libxac.control.SharedState;
import io.libxac.files.Chunks;
import io.libxac.files.Failpoint;
import io.libxac.files.Pages;
import io.libxac.files.StoreFolder;
import io.libxac.os.DiskFile;
import io.libxac.os.SystemException;
import io.libxac.storage.Catalog;
import io.libxac.storage.SharedCatalog;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;

/**
 * The supply of log segments. Each is written in full before it is used, so that a commit needs no
 * new disk space and its sync writes no metadata. Each is also entered in the catalogue before it
 * is used, so that recovery notices a missing one.
 *
 * <p>A session's first segment is the exception. It is written a piece at a time, just ahead of the
 * records, so that the first commit need not wait for all of it.
 */
final class Segments {
  private static final int SPARES = 5;
  private static final int FIRST_PIECES = 16;
  private static final int PACE_BYTES = 256 << 10;

  private final StoreFolder folder;
  private final CatalogState state;
  private final SharedCatalog catalog;
  private final Health health;
  private final int segmentBytes;
  private final int pieceBytes;

  Segments(StoreFolder folder, SharedState shared, SharedCatalog catalog, int segmentBytes) {
    this.folder = folder;
    this.state = shared.catalog;
    this.catalog = catalog;
    this.health = shared.health;
    this.segmentBytes = segmentBytes;
    this.pieceBytes = Pages.count(segmentBytes / FIRST_PIECES) * Pages.PAGE_BYTES;
  }

  /** How much room to keep ready after a position. It starts small, like the first segment. */
  long aheadBytes(long position) {
    return Math.min(Math.max(position, pieceBytes), segmentBytes / 2);
  }

  /**
   * Prepares the log up to a position. If {@code paced}, the writes of a new segment are synced a
   * few at a time, so that no sync of a commit waits behind them all.
   */
  void extendTo(long position, boolean paced) {
    catalog.locked(
        () -> {
          long capacity = state.logCapacity();
          if (capacity >= position) {
            return;
          }
          long end = (position - 1) / segmentBytes + 1;
          long wanted =
              end > 1
                  ? end * segmentBytes
                  : Math.min(segmentBytes, ((position - 1) / pieceBytes + 1) * pieceBytes);
          if (capacity < segmentBytes) {
            fillFirst((int) capacity, (int) Math.min(wanted, segmentBytes));
          }
          if (capacity <= (end - 1) * segmentBytes) {
            Catalog old = catalog.read();
            prepare(Math.max(old.segmentEnd(), 1), end, paced);
            catalog.write(old.withSegmentEnd(Math.max(old.segmentEnd(), end)));
            Failpoint.SEGMENT_CATALOGUED.reach();
          }
          state.setLogCapacity(wanted);
        });
  }

  /**
   * Once the segment holds records, only the log's own syncs may sync it. Any other could use up
   * the report of a failure.
   */
  private void fillFirst(int from, int to) {
    Path segment = folder.segment(0);
    boolean isNew = from == 0 && catalog.read().segmentEnd() == 0;
    if (!isNew && !folder.disk().exists(segment)) {
      throw new CorruptStoreException(segment + " was deleted or moved while the store was open");
    }
    try (DiskFile file = isNew ? createEmpty(segment) : folder.disk().open(segment, false)) {
      if (!isNew && file.length() < segmentBytes) { // Writing could hide that.
        throw new CorruptStoreException(segment + " was shortened while the store was open");
      }
      writeZeros(file, from, to);
      if (isNew) {
        file.setLength(segmentBytes);
        Failpoint.SEGMENT_WRITTEN.reach();
        health.guard(file::sync);
      }
    }
  }

  private void prepare(long from, long to, boolean paced) {
    Deque<Path> spares = new ArrayDeque<>(obsolete());
    long number = from;
    try {
      for (; number < to; number++) {
        boolean recycled = false;
        while (!recycled && !spares.isEmpty()) {
          recycled = recycle(spares.remove(), folder.segment(number));
        }
        if (!recycled) {
          create(folder.segment(number), paced);
        }
      }
    } catch (XacException e) {
      for (; number >= from; number--) {
        folder.disk().delete(folder.segment(number));
      }
      throw e;
    }
    health.guard(folder::sync);
  }

  private boolean recycle(Path spare, Path segment) {
    try {
      if (!folder.disk().renameUnlessInUse(spare, segment)) {
        return false;
      }
    } catch (XacException e) {
      if (SystemException.errno(e) == SystemException.ENOENT) {
        return false; // Users are told that they may delete obsolete segments.
      }
      throw e;
    }
    Failpoint.SEGMENT_RECYCLED.reach();
    return true;
  }

  private void create(Path segment, boolean paced) {
    try (DiskFile file = createEmpty(segment)) {
      for (int at = 0; at < segmentBytes; at += PACE_BYTES) {
        if (paced && at > 0) {
          health.guard(file::sync);
        }
        writeZeros(file, at, Math.min(at + PACE_BYTES, segmentBytes));
      }
      Failpoint.SEGMENT_WRITTEN.reach();
      health.guard(file::sync);
    }
  }

  private DiskFile createEmpty(Path segment) {
    folder.disk().delete(segment);
    DiskFile file =
        folder.disk().openOrCreate(segment, folder.ownershipFor(catalog.read().paths(folder)));
    file.forbidCopyOnWrite();
    return file;
  }

  /** Larger writes would get larger page-cache folios, which make each later sync slower. */
  private static void writeZeros(DiskFile file, int from, int to) {
    for (int at = from; at < to; at += Pages.PAGE_BYTES) {
      file.write(at, Chunks.ZEROS.slice(0, Pages.PAGE_BYTES));
    }
  }

  /** The segments that recovery no longer needs. */
  List<Path> obsolete() {
    long first = state.logStart() / segmentBytes;
    return folder.segments().stream().filter(n -> n < first).map(folder::segment).toList();
  }

  /** Deletes the obsolete segments beyond a few kept for reuse. */
  void trim() {
    obsolete().stream().skip(SPARES).forEach(folder.disk()::deleteUnlessInUse);
  }
}
