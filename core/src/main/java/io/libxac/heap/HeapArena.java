package io.libxac.heap;

import static io.libxac.heap.HeapBlocks.HEADER_BYTES;
import static io.libxac.heap.HeapLayout.CHUNK_BYTES;

import io.libxac.CorruptStoreException;
import io.libxac.Memory;
import io.libxac.heap.HeapBlocks.Block;
import io.libxac.heap.HeapBlocks.Kind;
import org.jspecify.annotations.Nullable;

/**
 * The free blocks of one arena of a heap, in doubly linked lists by size. A freed block merges with
 * its free neighbours at once.
 */
final class HeapArena {
  /** Two lists for each power of two. The last takes all that is larger. */
  static final int BINS = Long.SIZE;

  // The arena's page.
  private static final int TENANT_AT = 0;
  private static final int LENDER_AT = TENANT_AT + Long.BYTES;
  private static final int FREE_BYTES_AT = LENDER_AT + Long.BYTES;
  private static final int OCCUPIED_BINS_AT = FREE_BYTES_AT + Long.BYTES;
  private static final int HEADS_AT = OCCUPIED_BINS_AT + Long.BYTES;

  // A free block.
  static final int NEXT_AT = HEADER_BYTES;
  static final int PREVIOUS_AT = NEXT_AT + Long.BYTES;

  private static final int SMALLEST_POWER = 5;
  private static final int PROBES_IN_OWN_BIN = 16;

  private final Memory memory;
  private final HeapBlocks blocks;
  private final int number;
  private final long at;

  HeapArena(Memory memory, HeapBlocks blocks, int number) {
    this.memory = memory;
    this.blocks = blocks;
    this.number = number;
    this.at = HeapLayout.arenaAt(number);
  }

  static int binOf(long size) {
    int power = Long.SIZE - 1 - Long.numberOfLeadingZeros(size);
    return Math.min(BINS - 1, 2 * (power - SMALLEST_POWER) + (int) (size >>> (power - 1) & 1));
  }

  int number() {
    return number;
  }

  /** The mark of the thread that last made this arena its own, or zero. */
  long tenant() {
    return memory.getLong(at + TENANT_AT);
  }

  void setTenant(long mark) {
    memory.putLong(at + TENANT_AT, mark);
  }

  /** The arena whose surplus this one uses up before it takes a new chunk; SHARED for none. */
  int lender() {
    long lender = memory.getLong(at + LENDER_AT);
    if (lender < 0 || lender > HeapLayout.ARENAS) {
      throw new CorruptStoreException("arena " + number + " borrows from no arena: " + lender);
    }
    return (int) lender;
  }

  void setLender(int lender) {
    memory.putLong(at + LENDER_AT, lender);
  }

  long freeBytes() {
    return memory.getLong(at + FREE_BYTES_AT);
  }

  long occupiedBins() {
    return memory.getLong(at + OCCUPIED_BINS_AT);
  }

  long head(int bin) {
    return memory.getLong(headAt(bin));
  }

  private long headAt(int bin) {
    return at + HEADS_AT + (long) bin * Long.BYTES;
  }

  /** A free block of at least that size, found in bounded time. */
  @Nullable Block find(long size) {
    int bin = binOf(size);
    long offset = head(bin);
    for (int probe = 0; probe < PROBES_IN_OWN_BIN && offset != 0; probe++) {
      Block block = readFree(offset, bin);
      if (block.size() >= size) {
        return block;
      }
      offset = memory.getLong(offset + NEXT_AT);
    }
    long larger = occupiedBins() & -2L << bin;
    bin = Long.numberOfTrailingZeros(larger);
    return larger == 0 ? null : readFree(head(bin), bin);
  }

  /** Says in the file's header if there is more free space here than the tenant soon needs. */
  void offerSurplus() {
    if (number != HeapLayout.SHARED && hasSurplus() && !isOffered()) {
      toggleOffer();
    }
  }

  /** As {@link #find}, for another arena's tenant. Reads nothing here unless there is an offer. */
  @Nullable Block findSurplus(long size) {
    if (isOffered() && !hasSurplus()) {
      toggleOffer();
    }
    return isOffered() ? find(size) : null;
  }

  private boolean hasSurplus() {
    return freeBytes() > 2 * CHUNK_BYTES;
  }

  private boolean isOffered() {
    return (memory.getLong(HeapLayout.OFFERS_AT) & 1L << number) != 0;
  }

  private void toggleOffer() {
    memory.putLong(HeapLayout.OFFERS_AT, memory.getLong(HeapLayout.OFFERS_AT) ^ 1L << number);
  }

  Block readFree(long offset, int bin) {
    Block block = blocks.read(offset);
    if (block.kind() != Kind.FREE || block.arena() != number || binOf(block.size()) != bin) {
      throw new CorruptStoreException(
          "the block at " + offset + " does not belong in its free list of arena " + number);
    }
    return block;
  }

  /** Allocates the front of a free block. */
  Block take(Block free, long size, Kind kind) {
    unlink(free);
    long rest = free.size() - size;
    Block taken = free.as(kind, rest < HeapBlocks.SMALLEST_BYTES ? free.size() : size);
    blocks.write(taken);
    if (taken.size() == free.size()) {
      blocks.write(blocks.read(free.next()).following(false));
    } else {
      link(new Block(taken.next(), rest, Kind.FREE, number, false));
    }
    return taken;
  }

  /** Frees a block, and returns the free block that it has become part of. */
  Block release(Block block) {
    Block merged = block.as(Kind.FREE, block.size());
    Block next = blocks.read(block.next());
    if (block.followsFree()) {
      long size = memory.getLong(block.offset() - Long.BYTES);
      Block previous = blocks.read(block.offset() - size);
      if (previous.kind() != Kind.FREE || previous.next() != block.offset()) {
        throw new CorruptStoreException("the free block before " + block.offset() + " is damaged");
      }
      unlink(previous);
      blocks.erase(block.offset());
      merged = previous.as(Kind.FREE, previous.size() + block.size());
    }
    if (next.kind() == Kind.FREE) {
      unlink(next);
      blocks.erase(next.offset());
      merged = merged.as(Kind.FREE, merged.size() + next.size());
    } else {
      blocks.write(next.following(true));
    }
    link(merged);
    return merged;
  }

  /** Makes the inside of a new chunk one free block, and returns that. */
  Block adopt(Block chunk) {
    Block free =
        new Block(
            chunk.offset() + HEADER_BYTES,
            chunk.size() - 2 * HEADER_BYTES,
            Kind.FREE,
            number,
            false);
    blocks.write(Block.end(free.next(), number).following(true));
    link(free);
    return free;
  }

  /**
   * Undoes {@link #adopt} if the free block fills the chunk, unless that leaves so little that the
   * arena would soon ask for the chunk again.
   */
  boolean giveUp(Block chunk, Block free) {
    if (chunk.kind() != Kind.CHUNK
        || chunk.next() != free.next() + HEADER_BYTES
        || freeBytes() - free.size() < CHUNK_BYTES / 2) {
      return false;
    }
    unlink(free);
    blocks.erase(free.offset());
    blocks.erase(free.next());
    return true;
  }

  private void link(Block free) {
    int bin = binOf(free.size());
    long head = head(bin);
    if (head == 0) {
      memory.putLong(at + OCCUPIED_BINS_AT, occupiedBins() | 1L << bin);
    } else {
      memory.putLong(readFree(head, bin).offset() + PREVIOUS_AT, free.offset());
    }
    blocks.write(free);
    memory.putLong(free.offset() + NEXT_AT, head);
    memory.putLong(free.offset() + PREVIOUS_AT, 0);
    memory.putLong(free.next() - Long.BYTES, free.size());
    memory.putLong(headAt(bin), free.offset());
    memory.putLong(at + FREE_BYTES_AT, freeBytes() + free.size());
  }

  /** Follows no link unchecked: a write after a free must not spread to blocks in use. */
  private void unlink(Block free) {
    int bin = binOf(free.size());
    long next = memory.getLong(free.offset() + NEXT_AT);
    long previous = memory.getLong(free.offset() + PREVIOUS_AT);
    long linkToIt = previous == 0 ? headAt(bin) : readFree(previous, bin).offset() + NEXT_AT;
    if (memory.getLong(linkToIt) != free.offset()
        || (next != 0
            && memory.getLong(readFree(next, bin).offset() + PREVIOUS_AT) != free.offset())) {
      throw new CorruptStoreException("the free block at " + free.offset() + " has broken links");
    }
    memory.putLong(linkToIt, next);
    if (next != 0) {
      memory.putLong(next + PREVIOUS_AT, previous);
    } else if (previous == 0) {
      memory.putLong(at + OCCUPIED_BINS_AT, occupiedBins() & ~(1L << bin));
    }
    memory.putLong(at + FREE_BYTES_AT, freeBytes() - free.size());
  }
}
