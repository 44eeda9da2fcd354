package io.libxac.checkpoints;

import io.libxac.checksums.PageReader;
import io.libxac.checksums.SumFile;
import io.libxac.checksums.SumWriter;
import io.libxac.control.FileTable;
import io.libxac.control.Health;
import io.libxac.control.SharedState;
import io.libxac.files.Chunks;
import io.libxac.files.Failpoint;
import io.libxac.files.Pages;
import io.libxac.os.DiskFile;
import io.libxac.os.Stamp;
import io.libxac.storage.DataFiles;
import io.libxac.storage.FileWatch;
import io.libxac.threads.Resources;
import io.libxac.versions.Pool;
import io.libxac.versions.Versions;
import java.util.Arrays;
import java.util.Objects;
import org.agrona.collections.IntArrayList;
import org.jspecify.annotations.Nullable;

/**
 * A checkpoint's work on the checksums, for the holder of the checkpoint lock. With a log, each
 * checkpoint seals the pages that it has marked. Without one, checkpoints come too often for that.
 * A page then stays pending over many of them, until a sync or the background thread seals it.
 */
final class SumKeeper {
  private final FileTable table;
  private final Health health;
  private final Versions versions;
  private final DataFiles files;
  private final FileWatch watch;
  private final boolean logged;
  private final @Nullable SumWriter[] writers = new SumWriter[Pages.MAX_FILES];

  private final PageReader reader = new PageReader();

  /** For each file, a version that this checkpoint writes, or {@code ROOT}. */
  private final int[] lastFrames = new int[Pages.MAX_FILES];

  /** The stamps that this process last recorded, with a sync and without. */
  private final @Nullable Stamp[] stamps = new Stamp[Pages.MAX_FILES];

  private final @Nullable Stamp[] unsyncedStamps = new Stamp[Pages.MAX_FILES];

  SumKeeper(
      SharedState shared, Versions versions, DataFiles files, FileWatch watch, boolean logged) {
    this.table = shared.files;
    this.health = shared.health;
    this.versions = versions;
    this.files = files;
    this.watch = watch;
    this.logged = logged;
  }

  /** The writer for a file of a size. The first call after taking the lock must be this one. */
  private SumWriter begin(int id, long size) {
    SumWriter writer = writers[id];
    if (writer == null) {
      writer = new SumWriter(files.sums(id), files.get(id).io(), reader);
      writers[id] = writer;
    }
    writer.begin();
    if (!logged) {
      writer.map(Math.max(size, table.length(id)), table.solidLength(id));
    }
    return writer;
  }

  private SumWriter writer(int id) {
    return Objects.requireNonNull(writers[id]);
  }

  /** Checks and marks the pages of versions that are about to be written, at a pinned snapshot. */
  void beforeWriting(IntArrayList frames, long snapshot) {
    int fileCount = files.count();
    Arrays.fill(lastFrames, Versions.ROOT);
    long[] keys = new long[frames.size()];
    int count = 0;
    for (int i = 0; i < frames.size(); i++) {
      int frame = frames.getInt(i);
      long key = versions.key(frame);
      int id = Pages.file(key);
      if (Pages.page(key) == Pages.SIZE_PAGE) {
        begin(id, versions.size(id, snapshot)); // Growing also reserves room for the checksums.
        continue;
      }
      if (lastFrames[id] == Versions.ROOT) {
        watch.requireWitness(id);
        begin(id, versions.size(id, snapshot));
      }
      lastFrames[id] = frame;
      watch.beforeWriting(id, Pages.page(key));
      // With a log, a mark that a dead checkpointer made may not be on disk, so it is made again.
      if (logged || !writer(id).isPending(Pages.page(key))) {
        keys[count++] = key;
      }
    }
    Arrays.sort(keys, 0, count);
    for (int i = 0; i < count; i++) {
      mark(Pages.file(keys[i]), Pages.page(keys[i]));
    }
    for (int id = 0; id < fileCount; id++) {
      if (lastFrames[id] != Versions.ROOT) {
        writer(id).flush();
        if (logged) {
          health.guard(files.sums(id)::sync);
        }
      }
    }
    Failpoint.CHECKPOINT_SUMS_MARKED.reach();
  }

  private void mark(int id, int page) {
    if (versions.isInFile(id, page)) {
      boolean mapped = Chunks.mapsPage(Pages.offset(page), table.length(id));
      writer(id).mark(page, mapped ? files.get(id) : null, table.solidLength(id));
    } else {
      writer(id).markNew(page);
    }
  }

  /** Leaves a witness for each file that has been written. */
  void afterWriting() {
    for (int id = files.count() - 1; id >= 0; id--) {
      int frame = lastFrames[id];
      if (frame != Versions.ROOT) {
        watch.afterWriting(
            id, Pages.page(versions.key(frame)), versions.pool().buffer(frame), Pool.index(frame));
      }
    }
  }

  /** With no log, sealing need not wait for the sync, and so takes little time of its own. */
  void beforeSyncing(int fileCount) {
    for (int id = 0; !logged && id < fileCount; id++) {
      SumWriter writer = begin(id, 0);
      if (writer.nextPendingGroup(0) != SumWriter.NO_GROUP) {
        beforeSealing(id);
        recordStamp(id);
        writer.sealAll();
      }
    }
  }

  private void beforeSealing(int id) {
    watch.requireLength(id);
    watch.requireWitness(id);
    stamps[id] = null; // The next sync must take in the checksum file.
  }

  /**
   * Seals every pending page, durably, and records the stamps. The first {@code fileCount} files
   * must have been synced.
   */
  void afterSyncing(int fileCount) {
    for (int id = 0; id < fileCount; id++) {
      DiskFile data = files.get(id).io();
      SumFile sums = files.sums(id);
      SumWriter writer = begin(id, 0);
      Stamp stamp = data.stamp();
      if (writer.nextPendingGroup(0) != SumWriter.NO_GROUP || !stamp.equals(stamps[id])) {
        health.guard(data::syncMetadata);
        sums.recordStamp(stamp);
        writer.sealAll();
        health.guard(sums::sync);
        stamps[id] = stamp;
      }
    }
    Failpoint.CHECKPOINT_SUMS_SEALED.reach();
  }

  /**
   * For a store with no log: seals the first group of pending pages at or after a place. Returns
   * the place after it, or 0 if there was none.
   */
  long sealNext(long place) {
    for (int id = Pages.file(place); id < files.count(); id++) {
      SumWriter writer = begin(id, 0);
      int group = writer.nextPendingGroup(id == Pages.file(place) ? Pages.page(place) : 0);
      if (group != SumWriter.NO_GROUP) {
        beforeSealing(id);
        writer.seal(group);
        return Pages.key(id, group + 1);
      }
      if (writer.nextPendingGroup(0) == SumWriter.NO_GROUP) {
        recordStamp(id);
      }
    }
    return 0;
  }

  /** After a kill, a new stamp that no pending page explains would have the whole file compared. */
  private void recordStamp(int id) {
    Stamp stamp = files.get(id).io().stamp();
    if (!stamp.equals(unsyncedStamps[id])) {
      watch.requireLength(id);
      watch.requireWitness(id);
      files.sums(id).recordStamp(stamp);
      unsyncedStamps[id] = stamp;
    }
  }

  /** See {@link SumWriter#learn}. */
  void learn(int id, int from, int to) {
    begin(id, 0).learn(from, to);
  }

  void close() {
    Resources.closeAll(writers);
  }
}
