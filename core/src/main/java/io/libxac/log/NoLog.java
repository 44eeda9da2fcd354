package io.libxac.log;

import io.libxac.control.LogTail;
import java.nio.file.Path;
import java.util.List;
import java.util.function.Consumer;
import org.agrona.collections.IntArrayList;

/**
 * Stands for the log in a NONDURABLE store. Its commits are only in the pool until a checkpoint.
 */
public final class NoLog implements Log {
  /** A checkpoint syncs nothing here, and a pool this small stays in the processor's cache. */
  private static final int CHECKPOINT_PAGES = 32;

  private static final int OVERDUE_PAGES = 8192;

  @Override
  public boolean hasRoom(long bytes) {
    return true;
  }

  @Override
  public void makeRoom(long bytes) {}

  @Override
  public void append(Consumer<RecordWriter> pages) {}

  @Override
  public void awaitSynced(long timestamp) {}

  @Override
  public void awaitGroupSync(long timestamp) {}

  @Override
  public void syncInBackground() {}

  @Override
  public long replayBytes() {
    return 0;
  }

  @Override
  public boolean isCheckpointDue(int writablePages) {
    return writablePages >= CHECKPOINT_PAGES;
  }

  @Override
  public double arrears(int writablePages) {
    return (double) writablePages / OVERDUE_PAGES;
  }

  @Override
  public boolean needsPreparing() {
    return false;
  }

  @Override
  public void prepareAhead() {}

  @Override
  public boolean needsTruncation() {
    return false;
  }

  @Override
  public void truncate(LogTail.End end, IntArrayList heldBack, long[] lengths) {}

  @Override
  public List<Path> obsoleteSegments() {
    return List.of();
  }

  @Override
  public void close() {}
}
