package io.libxac.log;

import io.libxac.StoreFullException;
import io.libxac.XacException;
import io.libxac.control.LogTail;
import io.libxac.control.SharedState;
import io.libxac.files.StoreFolder;
import io.libxac.os.Arena;
import io.libxac.os.SystemException;
import io.libxac.storage.SharedCatalog;
import io.libxac.versions.Versions;
import java.nio.file.Path;
import java.util.List;
import java.util.function.Consumer;
import org.agrona.collections.IntArrayList;

/**
 * The log that all processes append to. Records are written under the latch, in commit order, and
 * {@link LogSync} syncs them outside it.
 */
public final class RedoLog implements Log {
  /**
   * A checkpoint starts when this many pages in the pool are ready for one, however short the log
   * is.
   */
  private static final int CHECKPOINT_PAGES = 16_384;

  /**
   * The log grows to at most this many times its budget. Commits slow down over the last of them,
   * and once the pool has this many times the pages that start a checkpoint.
   */
  private static final int OVERSHOOT = 4;

  private final SharedState shared;
  private final long checkpointBytes;
  private final Segments segments;
  private final SegmentStream stream;
  private final RecordWriter writer;
  private final LogSync sync;
  private final LogTruncation truncation;

  public RedoLog(
      StoreFolder folder,
      SharedState shared,
      Versions versions,
      SharedCatalog catalog,
      int segmentBytes,
      long checkpointBytes,
      Arena arena) {
    this.shared = shared;
    this.checkpointBytes = checkpointBytes;
    segments = new Segments(folder, shared, catalog, segmentBytes);
    stream = new SegmentStream(folder, segmentBytes);
    writer =
        new RecordWriter(
            stream::write,
            shared.header.salt(),
            arena.take(RecordFormat.MAX_BYTES, Arena.Use.SPARSE).buffer);
    sync = new LogSync(shared, new SegmentStream(folder, segmentBytes));
    truncation = new LogTruncation(folder, shared, versions, catalog, segments);
  }

  private long end() {
    return shared.logTail.read().position();
  }

  @Override
  public boolean hasRoom(long bytes) {
    return end() + bytes <= shared.catalog.logCapacity();
  }

  @Override
  public void makeRoom(long bytes) {
    if (!hasRoom(bytes)) {
      segments.extendTo(end() + bytes, false);
    }
  }

  @Override
  public void append(Consumer<RecordWriter> pages) {
    LogTail.End last = shared.logTail.read();
    long timestamp = last.timestamp() + 1;
    writer.start(timestamp, last.position(), last.checksum(), shared.sync.position());
    try {
      pages.accept(writer);
      writer.finish();
    } catch (XacException e) {
      boolean lost =
          !SystemException.isFailedWrite(e)
              || (e instanceof StoreFullException && isTorn(writer.position()));
      throw lost ? e : shared.health.poison(e);
    }
    shared.logTail.prepare(timestamp, writer.position(), writer.checksum());
  }

  /**
   * Whether recovery would reject the record whose write has failed. A write that stops short can
   * still leave a whole record, if the missing bytes happened to be there already.
   */
  private boolean isTorn(long position) {
    try {
      long capacity = shared.catalog.logCapacity();
      return new RecordReader(stream::read, shared.header.salt(), capacity).at(position) == null;
    } catch (XacException unknown) {
      return false;
    }
  }

  @Override
  public void awaitSynced(long timestamp) {
    sync.await(timestamp, false);
  }

  @Override
  public void awaitGroupSync(long timestamp) {
    sync.await(timestamp, true);
  }

  @Override
  public void syncInBackground() {
    sync.syncUnlessBusy();
  }

  @Override
  public long replayBytes() {
    return recordBytes() + shared.catalog.carryBytes();
  }

  /** The bytes of records since the last checkpoint. */
  private long recordBytes() {
    long start = shared.catalog.logStart();
    return end() - start;
  }

  /**
   * How long the log may grow before a checkpoint is due. This is at least the size of the carry
   * file, so that rewriting that file never costs more than writing the log did.
   */
  private long budgetBytes() {
    return Math.max(checkpointBytes, shared.catalog.carryBytes());
  }

  @Override
  public boolean isCheckpointDue(int writablePages) {
    return writablePages >= CHECKPOINT_PAGES || recordBytes() > budgetBytes();
  }

  @Override
  public double arrears(int writablePages) {
    double budgetsLeft = OVERSHOOT - (double) recordBytes() / budgetBytes();
    return Math.max(
        (double) writablePages / (OVERSHOOT * CHECKPOINT_PAGES), 1 / Math.max(budgetsLeft, 0));
  }

  @Override
  public boolean needsPreparing() {
    return wantedCapacity() > shared.catalog.logCapacity();
  }

  private long wantedCapacity() {
    long end = end();
    return end + segments.aheadBytes(end);
  }

  @Override
  public void prepareAhead() {
    if (needsPreparing()) {
      segments.extendTo(wantedCapacity(), true);
    }
  }

  @Override
  public boolean needsTruncation() {
    return true;
  }

  @Override
  public void truncate(LogTail.End end, IntArrayList heldBack, long[] lengths) {
    truncation.truncate(end, heldBack, lengths);
  }

  @Override
  public List<Path> obsoleteSegments() {
    return segments.obsolete();
  }

  @Override
  public void close() {
    stream.close();
    sync.close();
  }
}
