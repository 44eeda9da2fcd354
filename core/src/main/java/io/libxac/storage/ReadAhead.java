package io.libxac.storage;

import io.libxac.files.DataFile;
import io.libxac.os.Os;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Decides whether a checked read that misses also fetches the pages around it. That fills the cache
 * quickly if the data fits in memory. If it does not, those pages only push out others.
 */
final class ReadAhead {
  /** Any process has room for this much, so a smaller store does not look. */
  private static final long SURE_TO_FIT_BYTES = 16 << 20;

  private static final long PERIOD_NANOS = 1_000_000_000;

  private final @Nullable Boolean chosen;
  private long roomBytes;
  private long measuredNanos = System.nanoTime() - PERIOD_NANOS;

  /** {@code chosen} is the user's choice, or null to decide by the size of the data. */
  ReadAhead(@Nullable Boolean chosen) {
    this.chosen = chosen;
  }

  /** Decides for all of a store's files together, since they share the memory. */
  synchronized void review(List<DataFile> files) {
    boolean on = chosen != null ? chosen : fit(files);
    for (DataFile file : files) {
      file.setReadAhead(on);
    }
  }

  private boolean fit(List<DataFile> files) {
    long bytes = 0;
    for (DataFile file : files) {
      bytes += file.descriptor().status().allocatedBytes();
    }
    if (bytes > SURE_TO_FIT_BYTES && System.nanoTime() - measuredNanos >= PERIOD_NANOS) {
      roomBytes = Os.current().cacheRoomBytes();
      measuredNanos = System.nanoTime();
    }
    return bytes <= Math.max(SURE_TO_FIT_BYTES, roomBytes);
  }
}
