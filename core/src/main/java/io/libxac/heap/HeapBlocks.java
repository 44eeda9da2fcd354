package io.libxac.heap;

import io.libxac.CorruptStoreException;
import io.libxac.Memory;
import org.jspecify.annotations.Nullable;

/**
 * The headers of a heap's blocks: a word of facts, and a seal over that word and its offset. A
 * header that ceases to be one is erased, so a valid seal tells a block from any other bytes.
 */
public final class HeapBlocks {
  public static final int HEADER_BYTES = 2 * Long.BYTES;

  /** A free block has to hold two links, and its size again in its last word. */
  static final int SMALLEST_BYTES = 3 * HEADER_BYTES;

  // The word: the kind in two bits, one flag, the size in between, and the arena in the top byte.
  private static final int KIND_MASK = 3;
  private static final int FOLLOWS_FREE = 4;
  private static final int ARENA_SHIFT = 56;
  private static final long SIZE_MASK = (1L << ARENA_SHIFT) - HEADER_BYTES;
  private static final Kind[] KINDS = Kind.values();

  /** The order is part of the format. */
  enum Kind {
    FREE,
    USED,
    /** Holds the blocks of one thread's arena. */
    CHUNK,
    /** Follows the last block of the file or of a chunk. */
    END
  }

  /** A header as it was when read. The size includes the header. */
  record Block(long offset, long size, Kind kind, int arena, boolean followsFree) {
    static Block end(long offset, int arena) {
      return new Block(offset, HEADER_BYTES, Kind.END, arena, false);
    }

    long next() {
      return offset + size;
    }

    Block as(Kind newKind, long newSize) {
      return new Block(offset, newSize, newKind, arena, followsFree);
    }

    Block following(boolean free) {
      return new Block(offset, size, kind, arena, free);
    }
  }

  private final Memory memory;

  HeapBlocks(Memory memory) {
    this.memory = memory;
  }

  static long sizeFor(long lengthBytes) {
    return Math.max(SMALLEST_BYTES, (lengthBytes + 2 * HEADER_BYTES - 1) & -HEADER_BYTES);
  }

  Block read(long offset) {
    Block block = tryRead(offset);
    if (block == null) {
      throw new CorruptStoreException("the heap's block header at " + offset + " is damaged");
    }
    return block;
  }

  @Nullable Block tryRead(long offset) {
    long room = memory.size() - offset;
    if (offset < HeapLayout.FIRST_BLOCK || offset % HEADER_BYTES != 0 || room < HEADER_BYTES) {
      return null;
    }
    long word = memory.getLong(offset);
    long size = word & SIZE_MASK;
    int arena = (int) (word >>> ARENA_SHIFT);
    Kind kind = KINDS[(int) word & KIND_MASK];
    if (memory.getLong(offset + Long.BYTES) != seal(offset, word)
        || (kind == Kind.END ? size != HEADER_BYTES : size < SMALLEST_BYTES)
        || size > room
        || arena > HeapLayout.ARENAS) {
      return null;
    }
    return new Block(offset, size, kind, arena, (word & FOLLOWS_FREE) != 0);
  }

  @SuppressWarnings("EnumOrdinal")
  void write(Block block) {
    long word =
        (long) block.arena() << ARENA_SHIFT
            | block.size()
            | (block.followsFree() ? FOLLOWS_FREE : 0)
            | block.kind().ordinal();
    memory.putLong(block.offset(), word);
    memory.putLong(block.offset() + Long.BYTES, seal(block.offset(), word));
  }

  void erase(long offset) {
    memory.fill(offset, HEADER_BYTES, (byte) 0);
  }

  private static long seal(long offset, long word) {
    long mixed = (offset * 0x9E3779B97F4A7C15L ^ word) * 0xBF58476D1CE4E5B9L;
    return mixed ^ mixed >>> Integer.SIZE;
  }
}
