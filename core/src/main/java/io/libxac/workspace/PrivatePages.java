package io.libxac.workspace;

import io.libxac.StoreFullException;
import io.libxac.files.Chunks;
import io.libxac.files.Pages;
import io.libxac.files.Spill;
import io.libxac.os.Arena;
import io.libxac.os.Mapping;
import io.libxac.os.Os;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/**
 * A transaction's private pages. They are the process's own memory, off the Java heap, so a process
 * that dies leaves none behind and a stray write can reach no other. Once memory is short, the rest
 * come from the {@link Spill}.
 */
final class PrivatePages {
  /** Each context has a first chunk, so that is small where it takes its memory at once. */
  private static final int CHUNK_SHIFT = Chunks.LAZY ? 11 : 6;

  private static final int CHUNK_PAGES = 1 << CHUNK_SHIFT;
  private static final int CHUNK_BYTES = CHUNK_PAGES * Pages.PAGE_BYTES;
  private static final int MAX_PAGES = 1 << 21;

  /** A transaction leaves this much memory free, and twice what it has, for its commit's sake. */
  private static final long SPARED_BYTES = 64 << 20;

  private final Arena arena;
  private final Spill spill;
  private final Arena.Block first;

  /** The chunks after the first, and those of them that are in memory. */
  private final List<Mapping> more = new ArrayList<>();

  private final List<Arena.Block> inMemory = new ArrayList<>();
  private boolean spills;
  private int count;

  /** The head of a list of freed pages, linked through their first ints. */
  private int freed = PageSet.NONE;

  PrivatePages(Arena arena, Spill spill) {
    this.spill = spill;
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
      more.add(newChunk());
    }
    return count++;
  }

  private Mapping newChunk() {
    spills =
        spills || Os.current().cacheRoomBytes() < SPARED_BYTES + 2L * more.size() * CHUNK_BYTES;
    if (spills) {
      return spill.take(this);
    }
    inMemory.add(arena.take(CHUNK_BYTES, Arena.Use.DENSE));
    return inMemory.get(inMemory.size() - 1).mapping;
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

  ByteBuffer buffer(int copy) {
    return copy < CHUNK_PAGES ? first.buffer : mapping(copy).buffer();
  }

  /** It stays mapped until {@link #clear}. */
  Mapping mapping(int copy) {
    return copy < CHUNK_PAGES ? first.mapping : more.get((copy >> CHUNK_SHIFT) - 1);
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
    more.clear();
    arena.giveFrom(inMemory, 0);
    if (spills) {
      spill.giveAll(this);
      spills = false;
    }
    count = 0;
    freed = PageSet.NONE;
  }
}
