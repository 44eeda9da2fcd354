package io.libxac.log;

import static io.libxac.files.Pages.PAGE_BYTES;

import io.libxac.control.FileTable;
import io.libxac.control.VersionTable;
import io.libxac.files.Chunks;
import io.libxac.files.DataFile;
import io.libxac.files.DiskFile;
import io.libxac.files.Failpoint;
import io.libxac.files.FileSystems;
import io.libxac.files.Growth;
import io.libxac.files.Pages;
import io.libxac.files.Preloader;
import io.libxac.shim.BusErrors;
import io.libxac.versions.Pool;
import io.libxac.versions.Versions;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.function.Consumer;
import org.agrona.collections.IntArrayList;

/**
 * Copies versions into the data files. Only the holder of the checkpoint lock may use it.
 *
 * <p>A store with no log does this all the time, so it stores the changed lines straight through
 * the mapping, wherever that cannot meet a full disk. Everything else uses {@code write}.
 */
final class WriteBack {
  private static final int PAGES_BETWEEN_PAUSES = 64;
  private static final int BATCH_BYTES = 64 * PAGE_BYTES;
  private static final int FRAME_BITS = Integer.numberOfTrailingZeros(VersionTable.MAX_FRAMES);

  private final FileTable table;
  private final Pool pool;
  private final Versions versions;
  private final DataFiles files;
  private final FileWatch watch;
  private final boolean throughMapping;
  private final Growth growth;

  /** It gets its full size when it is first used. */
  private ByteBuffer batch = ByteBuffer.allocate(0);

  WriteBack(
      FileTable table, Versions versions, DataFiles files, FileWatch watch, Preloader preloader) {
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
    if (!file.overwritesInPlace() || offset + PAGE_BYTES > lengthClearOfHoles(file.id())) {
      return false;
    }
    Pages.copyLines(
        versions.lines(frame),
        pool.buffer(frame),
        Pool.index(frame),
        file.buffer(offset),
        Chunks.index(offset));
    Failpoint.CHECKPOINT_PAGE_WRITTEN.reach();
    return true;
  }

  private long lengthClearOfHoles(int id) {
    long solid = table.solidLength(id);
    return solid == table.length(id) ? solid : solid & -FileSystems.MAX_FOLIO_BYTES;
  }

  /** Writes a run of neighbouring pages with one call, and returns the index after it. */
  private int writeBatch(long[] sorted, int first, int count) {
    long key = sorted[first] >>> FRAME_BITS;
    int pages = 0;
    batch = batch.capacity() > 0 ? batch.clear() : Pages.allocate(BATCH_BYTES);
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
