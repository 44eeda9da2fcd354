package io.libxac.maintenance;

import static io.libxac.files.Pages.PAGE_BYTES;

import io.libxac.checksums.PageChecker;
import io.libxac.checksums.PageReader;
import io.libxac.engine.Session;
import io.libxac.files.Chunks;
import io.libxac.files.DataFile;
import io.libxac.files.Folders;
import io.libxac.files.Pages;
import io.libxac.os.Disk;
import io.libxac.os.DiskFile;
import io.libxac.threads.Lifetime;
import io.libxac.versions.Pool;
import io.libxac.versions.Versions;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.BitSet;
import java.util.HashSet;
import java.util.List;
import java.util.Set;

/**
 * Copies the data files as one pinned snapshot sees them. It checks every page that it reads, and
 * leaves a hole for each page of zeros. Takes no lock.
 */
public final class Backup {
  private static final int BATCH_PAGES = PageReader.BATCH_PAGES;
  private static final int BATCH_BYTES = BATCH_PAGES * PAGE_BYTES;

  private final Session session;
  private final List<DataFile> files;
  private final Disk disk;
  private final Versions versions;
  private final Pool pool;
  private final Lifetime lifetime;
  private final long snapshot;
  private final int[] frames = new int[BATCH_PAGES];

  public Backup(Session session, long snapshot) {
    this.session = session;
    this.files = session.files.all();
    this.disk = session.folder.disk();
    this.versions = session.versions;
    this.pool = versions.pool();
    this.lifetime = session.lifetime;
    this.snapshot = snapshot;
  }

  /**
   * Copies every file into an empty folder. The copies get their final names only when all of them
   * are whole and synced.
   */
  public void writeTo(Path given) {
    Set<Path> names = new HashSet<>();
    for (DataFile file : files) {
      if (!names.add(file.path().getFileName())) {
        throw new IllegalStateException(
            "cannot back up two files that are both named " + file.path().getFileName());
      }
    }
    Path directory = Folders.create(disk, given);
    if (!disk.list(directory).isEmpty()) {
      throw new IllegalArgumentException(given + " is not empty");
    }
    try {
      files.forEach(file -> copy(file, partial(directory, file)));
      session.requireReadable();
    } catch (RuntimeException e) {
      files.forEach(file -> disk.delete(partial(directory, file)));
      throw e;
    }
    for (DataFile file : files) {
      Path name = directory.resolve(file.path().getFileName());
      if (disk.exists(name)) {
        disk.list(directory).forEach(copy -> disk.delete(directory.resolve(copy)));
        throw new IllegalStateException(
            "cannot back up two files whose names differ only in case, like "
                + name
                + ", to that folder");
      }
      disk.rename(partial(directory, file), name);
    }
    disk.syncDirectory(directory);
  }

  private static Path partial(Path directory, DataFile file) {
    return directory.resolve("xac.partial." + file.id());
  }

  private void copy(DataFile file, Path to) {
    long size = versions.size(file.id(), snapshot);
    PageChecker checker = session.files.newChecker(file);
    try (DiskFile target = disk.openOrCreate(to, file.descriptor().status().ownership())) {
      target.setLength(size);
      batchesWithData(file, checker, size).stream()
          .forEach(n -> copyBatch(file, checker, n, size, target));
      target.sync();
    }
  }

  /**
   * Finds the batches that are not all holes. It looks in the pool before the data file, because a
   * version that leaves the pool meanwhile is in the data file by then.
   */
  private BitSet batchesWithData(DataFile file, PageChecker checker, long size) {
    BitSet batches = new BitSet();
    versions.forEachKey(
        key -> {
          if (Pages.file(key) == file.id() && Pages.offset(Pages.page(key)) < size) {
            batches.set(Pages.page(key) / BATCH_PAGES);
          }
        });
    for (int page = checker.nextUsedPage(0); page < Pages.count(size); ) {
      batches.set(page / BATCH_PAGES);
      page = checker.nextUsedPage((page / BATCH_PAGES + 1) * BATCH_PAGES);
    }
    return batches;
  }

  /**
   * Finds the versions before it reads the file. A checkpoint overwrites only pages that have a
   * version for this snapshot, and those are taken from the pool.
   */
  private void copyBatch(
      DataFile file, PageChecker checker, int number, long size, DiskFile target) {
    lifetime.check();
    long offset = (long) number * BATCH_BYTES;
    for (int i = 0; i < BATCH_PAGES; i++) {
      frames[i] = versions.visible(Pages.key(file.id(), number * BATCH_PAGES + i), snapshot);
    }
    ByteBuffer batch = checker.read(number * BATCH_PAGES, BATCH_PAGES);
    for (int i = 0; i < BATCH_PAGES; i++) {
      if (frames[i] != Versions.ROOT) {
        batch.put(i * PAGE_BYTES, pool.buffer(frames[i]), Pool.index(frames[i]), PAGE_BYTES);
      }
    }
    int length = (int) Math.min(BATCH_BYTES, size - offset);
    for (int start = 0; start < length; ) {
      int end = start;
      while (end < length && !isZeros(batch, end)) {
        end += PAGE_BYTES;
      }
      if (end > start) {
        target.write(offset + start, batch.slice(start, Math.min(end, length) - start));
      }
      start = end + PAGE_BYTES;
    }
  }

  private static boolean isZeros(ByteBuffer batch, int index) {
    return batch.slice(index, PAGE_BYTES).equals(Chunks.ZEROS.slice(0, PAGE_BYTES));
  }
}
