package io.libxac.checksums;

import io.libxac.files.DataFile;
import io.libxac.files.Pages;
import io.libxac.os.Disk;
import io.libxac.os.DiskFile;
import io.libxac.os.Ownership;
import io.libxac.os.Stamp;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/**
 * The open checksum file of one data file. {@link SumWriter} and {@link PageChecker} work on it.
 */
public final class SumFile implements AutoCloseable {
  /**
   * When a file is new to the store or was changed, its first pages get their checksums at once.
   */
  private static final int FIRST_PAGES = 4096;

  final Path path;
  final DiskFile io;
  final SumHeader header;

  private SumFile(Path path, DiskFile io, SumHeader header) {
    this.path = path;
    this.io = io;
    this.header = header;
  }

  /** Opens the file, or returns null if it is missing or has no sound header. */
  public static @Nullable SumFile open(Disk disk, Path path, boolean writable) {
    if (!disk.exists(path)) {
      return null;
    }
    DiskFile io = writable ? disk.open(path, false) : disk.openReadOnly(path);
    SumHeader header = null;
    try {
      header = SumHeader.read(io);
      return header == null ? null : new SumFile(path, io, header);
    } finally {
      if (header == null) {
        io.close();
      }
    }
  }

  /**
   * The same open file, for a reader of a closed store who finds the data file with this stamp. If
   * another program has changed the data, a new era begins, but only in memory.
   */
  public SumFile finding(Stamp stamp) {
    return new SumFile(path, io, header.next(header.salt(), header.mount(), stamp));
  }

  /**
   * Makes the checksums of a synced data file ready for a session, durably but for the name of a
   * new file. If another program has changed the data file, a new era begins.
   */
  public static void prepare(Disk disk, Path path, Ownership owner, DataFile data, long salt) {
    Stamp stamp = data.io().stamp();
    long mount = data.descriptor().mount();
    SumHeader old;
    try (SumFile found = open(disk, path, false)) {
      old = found == null ? null : found.header;
    }
    if (old == null) {
      disk.delete(path);
    }
    int pages = Pages.count(stamp.length());
    int firstPages = Math.min(FIRST_PAGES, pages);
    try (DiskFile io = disk.openOrCreate(path, owner)) {
      io.forbidCopyOnWrite();
      if (old == null) {
        // The header comes last, since it may say that every page with no entry holds zeros.
        learn(
            new SumFile(path, io, new SumHeader(0, salt, pages, pages, mount, stamp)),
            data,
            firstPages);
        int zerosFrom = data.io().nextData(Pages.offset(firstPages)) < stamp.length() ? pages : 0;
        new SumHeader(0, salt, zerosFrom, zerosFrom, mount, stamp).write(io, stamp);
        io.sync();
      } else {
        // The header comes first, since an entry of a later era than its own would mean nothing.
        SumHeader header = old.next(salt, mount, stamp);
        header.write(io, stamp);
        io.sync();
        learn(new SumFile(path, io, header), data, header.era() == old.era() ? 0 : firstPages);
      }
    }
  }

  private static void learn(SumFile file, DataFile data, int pages) {
    if (pages > 0) {
      new SumWriter(file, data.io()).learn(0, pages);
      file.sync();
    }
  }

  public Path path() {
    return path;
  }

  /** The header as it was when the file was opened. */
  public SumHeader header() {
    return header;
  }

  /** Records a stamp of the data file. Syncing this file is left to the caller. */
  public void recordStamp(Stamp stamp) {
    header.write(io, stamp);
  }

  public void sync() {
    io.sync();
  }

  /** The first page, from this one on, that may have an entry or bytes that are not zeros. */
  public int nextUsedPage(DiskFile data, int page) {
    long inData = Math.min(data.nextData(Pages.offset(page)), Pages.offset(Pages.SIZE_PAGE));
    int withData = Pages.pageAt(inData);
    return withData == page
        ? page
        : Math.min(withData, Entries.pageAt(io.nextData(Entries.position(page))));
  }

  @Override
  public void close() {
    io.close();
  }
}
