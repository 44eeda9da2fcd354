package io.libxac.workspace;

import io.libxac.os.Arena;
import io.libxac.os.Mapping;
import java.nio.ByteBuffer;

/**
 * The seam for another way to reach the pages of a file, such as a window. While one is open on a
 * file, checked access uses its pages too, so that both ways of access see each other's writes.
 * What happens in those pages reaches the read set and the write set when the overlay is flushed.
 */
public interface Overlay {
  int file();

  /**
   * For a transaction's first overlay: from now on it makes the claims and the moves, because its
   * own accesses make some too. The read set so far is the first entries of a table.
   */
  void takeOver(Snapshot snapshot, Arena.Block table, int entries);

  /** Claims the page of a table's last entry, maybe moves, and returns the page's frame. */
  int firstTouch(Arena.Block table, int entry, boolean write);

  /** Claims for writing a page that has been read. */
  void claimWrite(long key);

  /** From now on it makes no moves. The transaction is at this snapshot, if that is a later one. */
  void hold(long snapshot);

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
   * Brings the page at an offset in a mapping up to date with the overlay's, and returns the lines
   * that differed.
   */
  long mergeInto(int page, Mapping copies, int offset);

  /** As {@link #detach}, but throws if any access was forbidden or has failed. */
  void finish();

  /** Stops showing the transaction. May be cut short and called again. */
  void detach();
}
