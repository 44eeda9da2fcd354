package io.libxac.workspace;

import java.nio.ByteBuffer;

/**
 * A window, as the workspace sees it. While one is open on a file, checked access uses its pages
 * too, so that both ways of access see each other's writes. What happens in those pages reaches the
 * read set and the write set when the overlay is flushed.
 */
public interface Overlay {
  int file();

  /** Starts to show the snapshot. Returns whether reads will be captured. */
  boolean attach();

  boolean reaches(int page);

  /** Moves a span over the start of a page, which counts as a read of it, or a write. */
  void cover(Span span, int page, int length, boolean write);

  /** Replaces the bytes of a page with those at {@code bytes[index]}. */
  void show(int page, ByteBuffer bytes, int index);

  /** Takes note that the file's size has changed. */
  void updateLimit();

  void flushReads();

  /** Flushes reads and writes. With {@code goesOn}, the transaction may access the pages again. */
  void flush(boolean goesOn);

  /**
   * Brings the page at an address up to date with the window's, and returns the lines that
   * differed.
   */
  long mergeInto(int page, long address);

  /** As {@link #detach}, but throws if any access was forbidden or has failed. */
  void finish();

  /** Stops showing the transaction. May be cut short and called again. */
  void detach();
}
