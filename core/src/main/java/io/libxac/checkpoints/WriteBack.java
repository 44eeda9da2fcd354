package io.libxac.checkpoints;

import static io.libxac.files.Pages.PAGE_BYTES;

import io.libxac.control.FileTable;
import io.libxac.control.VersionTable;
import io.libxac.files.Chunks;
import io.libxac.files.DataFile;
import io.libxac.files.Failpoint;
import io.libxac.files.Growth;
import io.libxac.files.Pages;
import io.libxac.files.Preloader;
import io.libxac.os.Arena;
import io.libxac.os.BusErrors;
import io.libxac.os.DiskFile;
import io.libxac.os.FileSystems;
import io.libxac.storage.DataFiles;
import io.libxac.storage.FileWatch;
import io.libxac.versions.Pool;
import io.libxac.versions.Versions;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.function.Consumer;
import org.agrona.collections.IntArrayList;
import org.agrona.collections.Long2LongHashMap;

/**
 * Copies versions into the data files. Only the holder of the checkpoint lock may use it.
 *
 * <p>A store with no log does this all the time, so it stores the changed lines straight through
 * the mapping, wherever that cannot meet a full disk. Such a store makes Linux write the whole
 * folio around it to the disk, up to 2 MiB, so it is used only where many pages are being written.
 * Everything else uses {@code write}, which costs the disk only the page.
 */
final class WriteBack {
  private static final int PAGES_BETWEEN_PAUSES = 64;
  private static final int BATCH_BYTES = 64 * PAGE_BYTES;
  private static final int FRAME_BITS = Integer.numberOfTrailingZeros(VersionTable.MAX_FRAMES);

  /** So many writes to one folio's worth of a file, within one period, pay for all of it. */
  private static final int BUSY_WRITES = 64;

  private static final long PERIOD_NANOS = 2_000_000_000;
  private static final int REGION_PAGES = FileSystems.HUGE_PAGE_BYTES / PAGE_BYTES;

  private final FileTable table;
  private final Pool pool;
  private final Versions versions;
  private final DataFiles files;
  private final FileWatch watch;
  private final boolean throughMapping;
  private final Growth growth;

  private final ByteBuffer batch;

  /** The writes in this period to each region that has had any. */
  private final Long2LongHashMap regionWrites = new Long2LongHashMap(0);

  private long periodStartNanos = System.nanoTime();

  WriteBack(
      FileTable table,
      Versions versions,
      DataFiles files,
      FileWatch watch,
      Preloader preloader,
      Arena arena) {
    this.batch = arena.take(BATCH_BYTES, Arena.Use.SPARSE).buffer;
    this.watch = watch;
    this.table = table;
    this.pool = versions.pool();
    this.versions = versions;
    this.files = files;
    this.throughMapping = files.areMappedWritable();
    this.growth = new Growth(throughMapping, preloader);
  }

  /** Brings every file to its size at a pinned snapshot. */
  void grow(long snapshot) {
    for (int id = 0; id < files.count(); id++) {
      long length = table.length(id);
      long size = versions.size(id, snapshot);
      if (size > length) {
        watch.requireLength(id);
        long solidLength = table.solidLength(id);
        boolean solid = growth.extend(files.get(id), solidLength, length, size);
        Failpoint.CHECKPOINT_FILE_GROWN.reach();
        table.setLength(id, size);
        if (solid) {
          table.setSolidLength(id, size);
        }
      }
    }
  }

  /** Writes pinned versions, each the oldest of its page, into files that are long enough. */
  void write(IntArrayList frames, Consumer<DiskFile> betweenWrites) {
    if (throughMapping && System.nanoTime() - periodStartNanos > PERIOD_NANOS) {
      forgetDirtyRegions();
    }
    long[] rest = new long[0];
    int restCount = 0;
    for (int i = 0; i < frames.size(); i++) {
      int frame = frames.getInt(i);
      long key = versions.key(frame);
      if (Pages.page(key) == Pages.SIZE_PAGE) {
        table.setRootSize(Pages.file(key), versions.sizeIn(frame));
      } else if (!throughMapping || !store(key, frame)) {
        rest = restCount == 0 ? new long[frames.size()] : rest;
        rest[restCount++] = key << FRAME_BITS | frame;
      }
    }
    Arrays.sort(rest, 0, restCount);
    for (int next = 0, checked = -1, paused = 0; next < restCount; ) {
      int id = Pages.file(rest[next] >>> FRAME_BITS);
      if (id != checked) {
        watch.requireLength(id);
        checked = id;
      }
      next = writeBatch(rest, next, restCount);
      if (next - paused >= PAGES_BETWEEN_PAUSES) {
        betweenWrites.accept(files.get(id).io());
        paused = next;
      }
    }
  }

  private boolean store(long key, int frame) {
    DataFile file = files.get(Pages.file(key));
    long offset = Pages.offset(Pages.page(key));
    if (!file.overwritesInPlace()
        || offset + PAGE_BYTES > lengthClearOfHoles(file.id())
        || !isBusy(key / REGION_PAGES)) {
      return false;
    }
    Pages.copyLines(
        versions.lines(frame),
        pool.buffer(frame),
        Pool.index(frame),
        file.page(offset),
        Chunks.index(offset));
    Failpoint.CHECKPOINT_PAGE_WRITTEN.reach();
    return true;
  }

  private boolean isBusy(long region) {
    long writes = regionWrites.get(region);
    if (writes < BUSY_WRITES) {
      regionWrites.put(region, writes + 1);
    }
    return writes == BUSY_WRITES;
  }

  /** Starts a new period, as after a sync, which leaves every folio clean. */
  void forgetDirtyRegions() {
    regionWrites.clear();
    periodStartNanos = System.nanoTime();
  }

  private long lengthClearOfHoles(int id) {
    long solid = table.solidLength(id);
    return solid == table.length(id) ? solid : solid & -FileSystems.MAX_FOLIO_BYTES;
  }

  /** Writes a run of neighbouring pages with one call, and returns the index after it. */
  private int writeBatch(long[] sorted, int first, int count) {
    long key = sorted[first] >>> FRAME_BITS;
    int pages = 0;
    batch.clear();
    while (first + pages < count
        && pages * PAGE_BYTES < BATCH_BYTES
        && sorted[first + pages] >>> FRAME_BITS == key + pages) {
      int frame = (int) sorted[first + pages] & (VersionTable.MAX_FRAMES - 1);
      batch.put(pages++ * PAGE_BYTES, pool.buffer(frame), Pool.index(frame), PAGE_BYTES);
    }
    long offset = Pages.offset(Pages.page(key));
    long length = table.length(Pages.file(key));
    batch.limit((int) Math.min((long) pages * PAGE_BYTES, length - offset));
    BusErrors.deliver(); // A copy that failed has left older bytes in the batch.
    files.get(Pages.file(key)).io().write(offset, batch);
    Failpoint.CHECKPOINT_PAGE_WRITTEN.reach();
    return first + pages;
  }
}
