package io.libxac.log;

import io.libxac.control.LogTail;
import java.nio.file.Path;
import java.util.List;
import java.util.function.Consumer;
import org.agrona.collections.IntArrayList;

/**
 * What makes commits survive a power cut. A DURABLE or DEFERRED store has a {@link RedoLog}, and a
 * NONDURABLE store has {@link NoLog}. The rest of the engine does the same for both.
 */
public interface Log {
  /** Whether records of this many bytes can be appended now. */
  boolean hasRoom(long bytes);

  /** Tries to make room for this many bytes. It may sync, so the latch holder must not call it. */
  void makeRoom(long bytes);

  /**
   * Writes the pages of the next commit. The caller must hold the latch, and {@link #hasRoom} must
   * be true. After any {@code XacException} but a {@code CommitUnknownException}, the commit is
   * certainly not in the log.
   */
  void append(Consumer<RecordWriter> pages);

  /** Returns once the commit with this timestamp, and so every earlier one, is on disk. */
  void awaitSynced(long timestamp);

  /**
   * Like {@link #awaitSynced}, but may wait a little, so that other committers can share the sync.
   */
  void awaitGroupSync(long timestamp);

  /** Syncs the commits that nobody is waiting for, unless a living process is syncing already. */
  void syncInBackground();

  /** How many bytes recovery would replay now. */
  long replayBytes();

  /** Whether a checkpoint should start, given how many pages in the pool are ready for one. */
  boolean isCheckpointDue(int writablePages);

  /**
   * How far checkpoints have fallen behind. Below 1 commits run freely, above it they are slowed in
   * proportion, and at infinity they have to wait.
   */
  double arrears(int writablePages);

  /** Whether commits will soon need room that {@link #prepareAhead} would make. */
  boolean needsPreparing();

  /** Makes room for the commits to come, if that is needed. The latch holder must not call it. */
  void prepareAhead();

  /** Whether every checkpoint has to sync the data files and then call {@link #truncate}. */
  boolean needsTruncation();

  /**
   * Drops the records up to the commit at {@code end}. The data files must already be synced at
   * these lengths. They must hold all of those commits, except for the versions in {@code
   * heldBack}.
   */
  void truncate(LogTail.End end, IntArrayList heldBack, long[] lengths);

  /** The files that recovery no longer needs. */
  List<Path> obsoleteSegments();

  void close();
}
