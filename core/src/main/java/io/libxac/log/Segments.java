package io.libxac.log;

import io.libxac.control.CatalogState;
import io.libxac.control.Health;
import io.libxac.control.SharedState;
import io.libxac.files.Chunks;
import io.libxac.files.DiskFile;
import io.libxac.files.Failpoint;
import io.libxac.files.Pages;
import io.libxac.files.StoreFolder;
import io.libxac.shim.SystemException;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;

/**
 * The supply of log segments. Each is written in full before it is used, so that a commit needs no
 * new disk space and its sync writes no metadata. Each is also entered in the catalogue before it
 * is used, so that recovery notices a missing one.
 */
final class Segments {
  private static final int SPARES = 5;
  private static final int PACE_BYTES = 256 << 10;

  private final StoreFolder folder;
  private final CatalogState state;
  private final SharedCatalog catalog;
  private final Health health;
  private final int segmentBytes;

  Segments(StoreFolder folder, SharedState shared, SharedCatalog catalog, int segmentBytes) {
    this.folder = folder;
    this.state = shared.catalog;
    this.catalog = catalog;
    this.health = shared.health;
    this.segmentBytes = segmentBytes;
  }

  /**
   * Prepares segments up to a position of the log. If {@code paced}, the writes are synced a few at
   * a time, so that no sync of a commit waits behind them all.
   */
  void extendTo(long position, boolean paced) {
    catalog.locked(
        () -> {
          if (state.logCapacity() < position) {
            Catalog old = catalog.read();
            long end = Math.max(old.segmentEnd(), (position + segmentBytes - 1) / segmentBytes);
            prepare(old.segmentEnd(), end, paced);
            catalog.write(old.withSegmentEnd(end));
            Failpoint.SEGMENT_CATALOGUED.reach();
          }
        });
  }

  private void prepare(long from, long to, boolean paced) {
    Deque<Path> spares = new ArrayDeque<>(obsolete());
    long number = from;
    try {
      for (; number < to; number++) {
        if (spares.isEmpty() || !recycle(spares.remove(), folder.segment(number))) {
          create(folder.segment(number), paced);
        }
      }
    } catch (SystemException e) {
      for (; number >= from; number--) {
        folder.disk().delete(folder.segment(number));
      }
      throw e;
    }
    health.guard(folder::sync);
  }

  private boolean recycle(Path spare, Path segment) {
    try {
      folder.disk().rename(spare, segment);
    } catch (SystemException e) {
      if (e.errno() == SystemException.ENOENT) {
        return false; // Users are told that they may delete obsolete segments.
      }
      throw e;
    }
    Failpoint.SEGMENT_RECYCLED.reach();
    return true;
  }

  private void create(Path segment, boolean paced) {
    folder.disk().delete(segment);
    try (DiskFile file =
        folder.disk().openOrCreate(segment, folder.ownershipFor(catalog.read().paths(folder)))) {
      // Larger writes would get larger page-cache folios, which make each later sync slower.
      for (int at = 0; at < segmentBytes; at += Pages.PAGE_BYTES) {
        if (paced && at > 0 && at % PACE_BYTES == 0) {
          health.guard(file::sync);
        }
        file.write(at, Chunks.ZEROS.slice(0, Pages.PAGE_BYTES));
      }
      Failpoint.SEGMENT_WRITTEN.reach();
      health.guard(file::sync);
    }
  }

  /** The segments that recovery no longer needs. */
  List<Path> obsolete() {
    long first = state.logStart() / segmentBytes;
    return folder.segments().stream().filter(n -> n < first).map(folder::segment).toList();
  }

  /** Deletes the obsolete segments beyond a few kept for reuse. */
  void trim() {
    obsolete().stream().skip(SPARES).forEach(folder.disk()::delete);
  }
}
