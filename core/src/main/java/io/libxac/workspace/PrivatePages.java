package io.libxac.workspace;

import io.libxac.StoreFullException;
import io.libxac.files.Chunks;
import io.libxac.files.Pages;
import io.libxac.os.Arena;
import io.libxac.os.Mapping;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/**
 * A transaction's private pages. They are the process's own memory, off the Java heap, so a process
 * that dies leaves none behind and a stray write can reach no other.
 */
final class PrivatePages {
  /** Each context has a first chunk, so that is small where it takes its memory at once. */
  private static final int CHUNK_SHIFT = Chunks.LAZY ? 11 : 6;

  private static final int CHUNK_PAGES = 1 << CHUNK_SHIFT;
  private static final int CHUNK_BYTES = CHUNK_PAGES * Pages.PAGE_BYTES;
  private static final int MAX_PAGES = 1 << 21;

  private final Arena arena;
  private final Arena.Block first;
  private final List<Arena.Block> more = new ArrayList<>();
  private int count;

  /** The head of a list of freed pages, linked through their first ints. */
  private int freed = PageSet.NONE;

  PrivatePages(Arena arena) {
    this.arena = arena;
    this.first = arena.take(CHUNK_BYTES, Arena.Use.SPARSE);
  }

  /** A page with any contents. */
  int take() {
    if (freed != PageSet.NONE) {
      int copy = freed;
      freed = buffer(copy).getInt(index(copy));
      return copy;
    }
    if (count >> CHUNK_SHIFT > more.size()) {
      if (count == MAX_PAGES) {
        throw new StoreFullException("a transaction is at its limit of 8 GiB of written pages");
      }
      more.add(arena.take(CHUNK_BYTES, Arena.Use.DENSE));
    }
    return count++;
  }

  /** A page with the given contents. */
  int take(ByteBuffer source, int index) {
    int copy = take();
    buffer(copy).put(index(copy), source, index, Pages.PAGE_BYTES);
    return copy;
  }

  /** Does nothing for {@link PageSet#NONE}. */
  void free(int copy) {
    if (copy != PageSet.NONE) {
      buffer(copy).putInt(index(copy), freed);
      freed = copy;
    }
  }

  private Arena.Block chunk(int copy) {
    return copy < CHUNK_PAGES ? first : more.get((copy >> CHUNK_SHIFT) - 1);
  }

  ByteBuffer buffer(int copy) {
    return chunk(copy).buffer;
  }

  /** It stays mapped until {@link #clear}. */
  Mapping mapping(int copy) {
    return chunk(copy).mapping;
  }

  static int index(int copy) {
    return (copy & (CHUNK_PAGES - 1)) << Pages.PAGE_SHIFT;
  }

  /** For good. It may be cut short and called again. */
  void freeMemory() {
    clear();
    arena.give(first);
  }

  void clear() {
    arena.giveFrom(more, 0);
    count = 0;
    freed = PageSet.NONE;
  }
}
