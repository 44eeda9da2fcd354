package io.libxac.workspace;

import io.libxac.files.Pages;

/**
 * When a workspace last changed each file, on a clock that counts such changes. Whoever caches a
 * file's bytes can tell from it whether they still hold.
 */
public final class WriteTimes {
  private final long[] written = new long[Pages.MAX_FILES];
  private final long[] stored = new long[Pages.MAX_FILES];
  private final long[] undone = new long[Pages.MAX_FILES];
  private long now;
  private long began;

  void begin() {
    began = now;
  }

  public long now() {
    return now;
  }

  /** When the present transaction began. */
  public long began() {
    return began;
  }

  /** A scratch file counts as the file that it is beside. */
  void noteWrite(int file) {
    written[file % Pages.MAX_FILES] = ++now;
  }

  public void noteStore(int file) {
    stored[file] = ++now;
  }

  void noteUndo(long key) {
    undone[ScratchFiles.realFile(key)] = ++now;
  }

  /**
   * Whether checked access has begun to write a page, or has grown the file, or left an effect for
   * the commit.
   */
  public boolean hasWrittenSince(int file, long time) {
    return written[file] > time;
  }

  /** Whether bytes have been changed through an overlay. */
  public boolean hasStoredSince(int file, long time) {
    return stored[file] > time;
  }

  /** Whether a nested rollback has taken a write back. */
  public boolean hasUndoneSince(int file, long time) {
    return undone[file] > time;
  }
}
