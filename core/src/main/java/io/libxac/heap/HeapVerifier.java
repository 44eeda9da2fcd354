package io.libxac.heap;

import static io.libxac.heap.HeapBlocks.HEADER_BYTES;
import static io.libxac.heap.HeapLayout.ARENAS;
import static io.libxac.heap.HeapLayout.SHARED;

import io.libxac.CorruptStoreException;
import io.libxac.Memory;
import io.libxac.heap.HeapBlocks.Block;
import io.libxac.heap.HeapBlocks.Kind;

/** Walks a heap's blocks in file order, and holds the free lists to what it found. */
final class HeapVerifier {
  private final Memory memory;
  private final HeapBlocks blocks;
  private final long[] freeBytes = new long[ARENAS + 1];

  HeapVerifier(Memory memory, HeapBlocks blocks) {
    this.memory = memory;
    this.blocks = blocks;
  }

  void verify() {
    HeapRoots.verify(memory);
    walk(HeapLayout.FIRST_BLOCK, memory.getLong(HeapLayout.END_AT), SHARED);
    for (int number = 0; number <= ARENAS; number++) {
      checkLists(new HeapArena(memory, blocks, number));
    }
  }

  private void walk(long start, long end, int arena) {
    boolean previousFree = false;
    for (Block block = blocks.read(start); ; block = blocks.read(block.next())) {
      require(block.arena() == arena, block, "names the wrong arena");
      require(block.followsFree() == previousFree, block, "is wrong about the block before it");
      require((block.kind() == Kind.END) == (block.offset() == end), block, "misplaces the end");
      if (block.kind() == Kind.END) {
        return;
      }
      previousFree = block.kind() == Kind.FREE;
      if (previousFree) {
        require(!block.followsFree(), block, "was not merged with the free block before it");
        require(
            memory.getLong(block.next() - Long.BYTES) == block.size(),
            block,
            "was written after it was freed");
        freeBytes[arena] += block.size();
      } else if (block.kind() == Kind.CHUNK) {
        Block first = blocks.read(block.offset() + HEADER_BYTES);
        require(arena == SHARED && first.arena() != SHARED, block, "is a misplaced chunk");
        walk(first.offset(), block.next() - HEADER_BYTES, first.arena());
      }
    }
  }

  /** A list cannot loop unnoticed: the block where it closed would have two predecessors. */
  private void checkLists(HeapArena arena) {
    arena.lender(); // Reading it checks it.
    long listedBytes = 0;
    long occupiedBins = 0;
    for (int bin = 0; bin < HeapArena.BINS; bin++) {
      long previous = 0;
      for (long offset = arena.head(bin); offset != 0; ) {
        Block block = arena.readFree(offset, bin);
        require(
            memory.getLong(offset + HeapArena.PREVIOUS_AT) == previous, block, "has broken links");
        listedBytes += block.size();
        occupiedBins |= 1L << bin;
        previous = offset;
        offset = memory.getLong(offset + HeapArena.NEXT_AT);
      }
    }
    if (listedBytes != freeBytes[arena.number()]
        || listedBytes != arena.freeBytes()
        || occupiedBins != arena.occupiedBins()) {
      throw new CorruptStoreException(
          "the free lists of arena " + arena.number() + " do not match its free blocks");
    }
  }

  private static void require(boolean holds, Block block, String otherwise) {
    if (!holds) {
      throw new CorruptStoreException("the heap's block at " + block.offset() + " " + otherwise);
    }
  }
}
