package io.libxac.heap;

import static io.libxac.heap.HeapBlocks.HEADER_BYTES;
import static io.libxac.heap.HeapLayout.ARENAS;
import static io.libxac.heap.HeapLayout.CHUNK_BYTES;
import static io.libxac.heap.HeapLayout.SHARED;

import io.libxac.CorruptStoreException;
import io.libxac.Memory;
import io.libxac.heap.HeapBlocks.Block;
import io.libxac.heap.HeapBlocks.Kind;
import java.util.concurrent.ThreadLocalRandom;

/**
 * The operations of {@code Heap}, which documents them. Each thread prefers an arena of its own.
 */
public final class Allocator {
  private static final long LARGEST_IN_ARENA_BYTES = 16 * 1024;
  private static final long LARGEST_GROWTH_STEP_BYTES = 16 << 20;
  private static final int MARK = 0;
  private static final int ARENA = 1;

  /**
   * A thread's mark and its choice of arena, which bear on conflicts only. They are in an array
   * because a class of this library would keep its class loader alive in a pooled thread.
   */
  private static final ThreadLocal<long[]> TENANTS =
      ThreadLocal.withInitial(
          () -> new long[] {ThreadLocalRandom.current().nextLong() | 1, anyArena()});

  private final Memory memory;
  private final HeapBlocks blocks;

  private Allocator(Memory memory) {
    this.memory = memory;
    this.blocks = new HeapBlocks(memory);
  }

  public static Allocator open(Memory memory) {
    Allocator heap = new Allocator(memory);
    if (HeapLayout.checkOrCreate(memory)) {
      heap.blocks.write(Block.end(HeapLayout.FIRST_BLOCK, SHARED));
    }
    return heap;
  }

  public static boolean recognizes(Memory memory) {
    return HeapLayout.hasMagic(memory);
  }

  public long malloc(long lengthBytes) {
    long size = HeapBlocks.sizeFor(lengthBytes);
    Block block =
        lengthBytes <= LARGEST_IN_ARENA_BYTES ? takeSmall(size) : takeShared(size, Kind.USED);
    return block.offset() + HEADER_BYTES;
  }

  private Block takeSmall(long size) {
    HeapArena home = home();
    HeapArena source = home;
    Block free = home.find(size);
    if (free == null && home.lender() != SHARED) {
      source = arena(home.lender());
      free = source.findSurplus(size);
    }
    if (free == null && arena(SHARED).find(CHUNK_BYTES) == null) {
      // Looking at an arena conflicts with its tenant, so it is done only to save growth.
      for (int number = 1; number <= ARENAS && free == null; number++) {
        source = arena(number);
        free = source.findSurplus(size);
      }
      home.setLender(free == null ? SHARED : source.number());
    }
    if (free == null) {
      source = home;
      free = home.adopt(takeShared(CHUNK_BYTES, Kind.CHUNK));
    }
    return source.take(free, size, Kind.USED);
  }

  /** This thread's arena. A thread that finds another's mark there moves on. */
  private HeapArena home() {
    long[] tenant = TENANTS.get();
    HeapArena home = arena((int) tenant[ARENA]);
    long mark = home.tenant();
    if (mark != tenant[MARK]) {
      if (mark != 0) {
        tenant[ARENA] = anyArena();
        home = arena((int) tenant[ARENA]);
      }
      home.setTenant(tenant[MARK]);
    }
    return home;
  }

  private Block takeShared(long size, Kind kind) {
    HeapArena shared = arena(SHARED);
    Block free = shared.find(size);
    return shared.take(free == null ? extend(size) : free, size, kind);
  }

  /** Turns the end marker into a free block of at least that size, with a new marker after it. */
  private Block extend(long size) {
    Block end = blocks.read(memory.getLong(HeapLayout.END_AT));
    if (end.kind() != Kind.END || end.arena() != SHARED) {
      throw new CorruptStoreException("the heap's block at " + end.offset() + " is not its end");
    }
    long step = Math.min(end.offset(), LARGEST_GROWTH_STEP_BYTES);
    long length = end.next() + size;
    if (length > memory.size()) {
      memory.grow(Math.max(length, Math.min(end.next() + step, Memory.MAX_SIZE)));
    }
    long newEnd = (memory.size() & -HEADER_BYTES) - HEADER_BYTES;
    blocks.write(Block.end(newEnd, SHARED));
    memory.putLong(HeapLayout.END_AT, newEnd);
    return arena(SHARED).release(end.as(Kind.USED, newEnd - end.offset()));
  }

  public void free(long address) {
    if (address == 0) {
      return;
    }
    Block block = blocks.tryRead(address - HEADER_BYTES);
    if (block == null || block.kind() != Kind.USED) {
      throw new IllegalArgumentException(
          "no allocated block is at address " + address + ": freed twice, or never allocated");
    }
    HeapArena owner = arena(block.arena());
    Block free = owner.release(block);
    if (block.arena() != SHARED && free.size() >= CHUNK_BYTES - 2 * HEADER_BYTES) {
      Block chunk = blocks.tryRead(free.offset() - HEADER_BYTES);
      if (chunk != null && owner.giveUp(chunk, free)) {
        arena(SHARED).release(chunk);
      }
    }
    owner.offerSurplus();
  }

  public long root(String name) {
    return HeapRoots.get(memory, name);
  }

  public void setRoot(String name, long address) {
    HeapRoots.set(memory, name, address);
  }

  public void verify() {
    new HeapVerifier(memory, blocks).verify();
  }

  private HeapArena arena(int number) {
    return new HeapArena(memory, blocks, number);
  }

  private static int anyArena() {
    return 1 + ThreadLocalRandom.current().nextInt(ARENAS);
  }
}
