package io.libxac.log;

import io.libxac.CorruptStoreException;
import io.libxac.checksums.PageChecker;
import io.libxac.checksums.PageReader;
import io.libxac.checksums.SumFile;
import io.libxac.checksums.SumWriter;
import io.libxac.control.SharedState;
import io.libxac.files.DataFile;
import io.libxac.files.Pages;
import io.libxac.files.StoreFolder;
import io.libxac.os.DiskFile;
import io.libxac.os.Os;
import io.libxac.os.Stamp;
import io.libxac.storage.Catalog;
import io.libxac.storage.DataFiles;
import io.libxac.storage.FileWatch;
import java.nio.file.Path;
import java.util.BitSet;
import org.jspecify.annotations.Nullable;

/**
 * A data file of a crashed session, with its checksums if it has any. They tell whether it is still
 * the file that the session's newest commits were made for.
 */
public final class CrashedFile implements AutoCloseable {
  /**
   * Where a checkpoint explains a file's new stamp, this many batches of its pages are compared.
   */
  private static final int SAMPLES = 64;

  final DiskFile data;
  private final Path path;
  private final @Nullable SumFile sums;

  /** The pages that the log changes. */
  private final BitSet touched = new BitSet();

  public CrashedFile(StoreFolder folder, Catalog.Entry entry) {
    path = entry.resolve(folder.path());
    data = folder.disk().open(path, false);
    try {
      sums = SumFile.open(folder.disk(), folder.sums(entry.path()), true);
    } catch (RuntimeException e) {
      data.close();
      throw e;
    }
  }

  void touch(int page) {
    touched.set(page);
  }

  /**
   * Throws unless the file is as the session left it. If its stamp is unchanged, nothing has
   * written it, and a page that differs is left to be reported as damage. Otherwise the pages are
   * compared: all of them, unless it is the same file and a checkpoint was writing it.
   */
  public void requireState(long salt) {
    if (sums == null) {
      return;
    }
    if (sums.header().salt() != salt) {
      throw new CorruptStoreException(
          sums.path()
              + " is from another session than the catalogue, so the files of two copies of the store are"
              + " mixed; put back those that belong together, with "
              + path);
    }
    Stamp now = data.stamp();
    Stamp then = sums.header().stamp();
    if (now.equals(then)) {
      return;
    }
    PageChecker checker = new PageChecker(path, data, sums);
    int pages = Pages.count(now.length());
    if (now.inode() != then.inode()
        || Os.current().pinsFilesInUse()
        || new SumWriter(sums, data).nextPendingGroup(0) == SumWriter.NO_GROUP) {
      requireMatch(checker, sums, 0, pages);
      return;
    }
    int stride = Math.max(PageReader.BATCH_PAGES, pages / SAMPLES);
    for (int page = 0; page < pages; page += stride) {
      requireMatch(checker, sums, page, Math.min(page + PageReader.BATCH_PAGES, pages));
    }
    for (int page = touched.nextSetBit(0); page >= 0; ) {
      int end = touched.nextClearBit(page);
      requireMatch(checker, sums, page, end);
      page = touched.nextSetBit(end);
    }
  }

  private void requireMatch(PageChecker checker, SumFile file, int from, int to) {
    int page = checker.firstMismatch(from, to);
    if (page != PageChecker.NO_PAGE) {
      throw new CorruptStoreException(
          path
              + (" differs at page %d from the file that the store had when it crashed, so the store's"
                      + " newest commits do not fit it; put that file back, or, if this is that file and"
                      + " the disk has damaged it, delete %s to recover it unchecked")
                  .formatted(page, file.path()));
    }
  }

  /**
   * For a session with no log, whose control file has survived: throws if the file lacks what the
   * session's checkpoints wrote. Those pages may be pending, so their checksums cannot tell.
   */
  public void requireLastWrites(DataFile file, SharedState shared) {
    boolean replaced = sums != null && sums.header().stamp().inode() != data.stamp().inode();
    if (sums != null
        && !replaced
        && sums.header().mount() != 0
        && !file.descriptor().hasStayedMounted(sums.header().mount())) {
      throw new CorruptStoreException(
          path
              + " is on a file system that has been mounted anew, or may have been, as far as /sys shows");
    }
    if ((replaced && shared.health.hasLostFile())
        || data.length() < shared.files.length(file.id())
        || !FileWatch.holds(file, shared.files.witness(file.id()), new PageReader())) {
      throw new CorruptStoreException(
          path + " has been shortened, overwritten or replaced by an older copy");
    }
  }

  /** Checks the pages that the log changes, and marks them as pending, durably. */
  void beforeReplay() {
    if (sums != null) {
      SumWriter writer = new SumWriter(sums, data);
      touched.stream().forEach(writer::markAgain);
      writer.flush();
      sums.sync();
    }
  }

  /** For a file that has been synced. */
  void afterReplay() {
    if (sums != null) {
      new SumWriter(sums, data).sealAll();
    }
    DataFiles.release(data, sums);
  }

  @Override
  public void close() {
    data.close();
    if (sums != null) {
      sums.close();
    }
  }
}
