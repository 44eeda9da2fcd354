package io.libxac.log;

import io.libxac.CorruptStoreException;
import io.libxac.XacException;
import io.libxac.files.Failpoint;
import io.libxac.files.Pages;
import io.libxac.files.StoreFolder;
import io.libxac.log.RecordReader.Entry;
import io.libxac.os.DiskFile;
import io.libxac.storage.Catalog;
import io.libxac.storage.CatalogFile;
import io.libxac.threads.Recorder;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.function.LongConsumer;
import org.jspecify.annotations.Nullable;

/**
 * Replays a crashed session's log into the data files. It reads and checks everything before it
 * writes anything, and what it writes is the same each time, so it may itself crash at any point.
 */
public final class Recovery implements AutoCloseable {
  private final StoreFolder folder;
  private final Catalog catalog;
  private final Catalog.Start start;
  private final SegmentStream segments;
  private final RecordReader log;
  private final List<CrashedFile> files = new ArrayList<>();
  private final long[] sizes;
  private @Nullable DiskFile carryFile;
  private long committedEnd;
  private long timestamp;

  private Recovery(StoreFolder folder, Catalog catalog) {
    this.folder = folder;
    this.catalog = catalog;
    start = catalog.start();
    segments = new SegmentStream(folder, catalog.segmentBytes());
    log = new RecordReader(segments::read, catalog.salt(), capacity());
    sizes = new long[catalog.files().size()];
    committedEnd = start.position();
    timestamp = start.timestamp();
  }

  /**
   * Recovers a store whose catalogue says LOGGED, and leaves it saying CLEAN.
   *
   * @param beforeChange is given the timestamp of the last commit in the log, and may refuse
   */
  public static void run(StoreFolder folder, CatalogFile catalogFile, LongConsumer beforeChange) {
    RecoveryEvent event = Recorder.isStarted() ? RecoveryEvent.started() : null;
    try (Recovery recovery = new Recovery(folder, catalogFile.read())) {
      recovery.check(beforeChange);
      Failpoint.RECOVERY_SCANNED.reach();
      // The catalogue that was just read may be only in the page cache. Writing it again puts it on
      // disk before the replay relies on it.
      catalogFile.write(recovery.catalog);
      catalogFile.write(recovery.replay());
      Failpoint.RECOVERY_MARKED_CLEAN.reach();
      if (event != null) {
        event.finish(
            recovery.timestamp - recovery.start.timestamp(),
            recovery.committedEnd - recovery.start.position());
      }
    }
  }

  private long capacity() {
    return catalog.segmentEnd() * catalog.segmentBytes();
  }

  private void check(LongConsumer beforeChange) {
    for (Catalog.Entry entry : catalog.files()) {
      entry.requireWhole(folder);
      CrashedFile file = new CrashedFile(folder, entry);
      files.add(file);
      sizes[files.size() - 1] = file.data.length();
    }
    for (long n = start.position() / catalog.segmentBytes(); n < catalog.segmentEnd(); n++) {
      folder.requireFile(folder.segment(n), catalog.segmentBytes(), "");
    }
    if (start.carryBytes() > 0) {
      folder.requireFile(folder.carry(start.carry()), start.carryBytes(), "");
      carryFile = folder.disk().open(folder.carry(start.carry()), false);
    }
    requireTornTail(findEnd());
    forEachRun(this::noteSize);
    forEachRun(this::requireInFile);
    files.forEach(file -> file.requireState(catalog.salt()));
    beforeChange.accept(timestamp);
  }

  /**
   * Follows the chain of records and notes its last whole commit. Returns the position at which the
   * chain breaks.
   */
  private long findEnd() {
    long position = start.position();
    int checksum = start.checksum();
    for (Entry entry = log.at(position);
        entry != null && entry.timestamp() == timestamp + 1 && entry.previousChecksum() == checksum;
        entry = log.at(position)) {
      position = entry.end();
      checksum = entry.checksum();
      if (entry.endsCommit()) {
        committedEnd = position;
        timestamp++;
      }
    }
    return position;
  }

  /**
   * A crash can tear only what was not yet synced. So if a later record shows that the log had been
   * synced past the break, the log is damaged.
   */
  private void requireTornTail(long broken) {
    for (long position = broken; position < capacity(); position += Long.BYTES) {
      Entry entry = log.at(position);
      if (entry != null && entry.provesSynced(broken)) {
        throw damagedLog(broken);
      }
    }
  }

  private XacException damagedLog(long position) {
    return new CorruptStoreException(
        folder.segment(position / catalog.segmentBytes())
            + " has a damaged record, starting at its byte "
            + position % catalog.segmentBytes());
  }

  /** Passes on every run of the carry file, and then of every whole commit. */
  private void forEachRun(RecordReader.Runs runs) {
    if (carryFile != null) {
      long salt = RecordFormat.carrySalt(catalog.salt(), start.carry());
      RecordReader carry = new RecordReader(carryFile::read, salt, start.carryBytes());
      if (forEachRun(carry, 0, start.carryBytes(), runs) != start.carryBytes()) {
        throw new CorruptStoreException(folder.carry(start.carry()) + " is damaged");
      }
    }
    long reached = forEachRun(log, start.position(), committedEnd, runs);
    if (reached != committedEnd) {
      throw damagedLog(reached);
    }
  }

  private static long forEachRun(RecordReader reader, long from, long to, RecordReader.Runs runs) {
    long position = from;
    while (position < to) {
      Entry entry = reader.at(position);
      if (entry == null || !entry.forEachRun(runs)) {
        break;
      }
      position = entry.end();
    }
    return position;
  }

  private void noteSize(int file, int page, int offset, ByteBuffer bytes) {
    long size = page == Pages.SIZE_PAGE && offset == 0 ? bytes.getLong(0) : 0;
    if (file >= sizes.length || size > Pages.offset(Pages.SIZE_PAGE)) {
      throw new CorruptStoreException(
          folder.catalog() + " does not match the log, on file number " + file);
    }
    sizes[file] = Math.max(sizes[file], size);
  }

  private void requireInFile(int file, int page, int offset, ByteBuffer bytes) {
    if (page != Pages.SIZE_PAGE && Pages.offset(page) + offset >= sizes[file]) {
      throw new CorruptStoreException(
          catalog.files().get(file).resolve(folder.path()) + " is shorter than the log expects");
    }
    if (page != Pages.SIZE_PAGE) {
      files.get(file).touch(page);
    }
  }

  private Catalog replay() {
    segments.rewrite(start.position(), committedEnd);
    segments.sync(start.position(), committedEnd);
    files.forEach(CrashedFile::beforeReplay);
    Failpoint.RECOVERY_SUMS_MARKED.reach();
    for (int file = 0; file < sizes.length; file++) {
      if (files.get(file).data.length() < sizes[file]) {
        files.get(file).data.setLength(sizes[file]);
      }
    }
    forEachRun(this::apply);
    files.forEach(file -> file.data.sync());
    Failpoint.RECOVERY_FILES_SYNCED.reach();
    files.forEach(CrashedFile::afterReplay);
    return Catalog.clean(timestamp, catalog.withLengths(sizes).files());
  }

  private void apply(int file, int page, int offset, ByteBuffer bytes) {
    if (page != Pages.SIZE_PAGE) {
      long position = Pages.offset(page) + offset;
      bytes.limit((int) Math.min(bytes.limit(), sizes[file] - position));
      files.get(file).data.write(position, bytes);
      Failpoint.RECOVERY_RANGE_APPLIED.reach();
    }
  }

  @Override
  public void close() {
    segments.close();
    files.forEach(CrashedFile::close);
    if (carryFile != null) {
      carryFile.close();
    }
  }
}
