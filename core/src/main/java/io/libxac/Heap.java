package io.libxac;

import static io.libxac.HeapBlocks.HEADER_BYTES;
import static io.libxac.HeapLayout.ARENAS;
import static io.libxac.HeapLayout.CHUNK_BYTES;
import static io.libxac.HeapLayout.SHARED;

import io.libxac.HeapBlocks.Block;
import io.libxac.HeapBlocks.Kind;
import java.util.concurrent.ThreadLocalRandom;

/**
 * {@code malloc} and {@code free} over a whole {@link Memory}, which grows as needed. An address is
 * an offset in that memory; named roots lead back to the data after a restart. All state is in the
 * memory, so it commits or rolls back with the transaction that the memory belongs to.
 *
 * <pre>{@code
 * store.run(tx -> {
 *   Memory memory = tx.memory(file);
 *   Heap heap = Heap.open(memory);
 *   long node = heap.malloc(16);
 *   memory.putLong(node, heap.root("list"));
 *   heap.setRoot("list", node);
 * });
 * }</pre>
 *
 * <p>A heap object is for one thread at a time and lives as long as its memory. It is cheap to
 * open, so open one in each transaction. Threads and processes take blocks of up to 16 KiB from
 * arenas of their own, so they seldom conflict. Any method throws {@link CorruptStoreException} if
 * it meets damage, such as a write past the end of a block.
 */
public final class Heap {
  private static final long LARGEST_IN_ARENA_BYTES = 16 * 1024;
  private static final long LARGEST_GROWTH_STEP_BYTES = 16 << 20;
  private static final ThreadLocal<Tenant> TENANTS = ThreadLocal.withInitial(Tenant::new);

  private final Memory memory;
  private final HeapBlocks blocks;

  private Heap(Memory memory) {
    this.memory = memory;
    this.blocks = new HeapBlocks(memory);
  }

  /**
   * Opens the heap in a memory, or creates it if the memory is empty or up to 64 MiB of zeros.
   * Opening an existing heap writes nothing.
   *
   * @throws CorruptStoreException if the memory holds anything else; it is left untouched
   */
  public static Heap open(Memory memory) {
    Heap heap = new Heap(memory);
    if (HeapLayout.checkOrCreate(memory)) {
      heap.blocks.write(Block.end(HeapLayout.FIRST_BLOCK, SHARED));
    }
    return heap;
  }

  /** Whether the memory starts with a heap's magic number, whatever the format version. */
  public static boolean recognizes(Memory memory) {
    return HeapLayout.hasMagic(memory);
  }

  /**
   * Allocates a block. Its bytes are whatever was there before.
   *
   * @return its address: a multiple of 16, and never zero
   * @throws IllegalArgumentException if the length is negative
   * @throws StoreFullException if the memory cannot grow enough; nothing was allocated
   */
  public long malloc(long lengthBytes) {
    PagedMemory.checkSize(lengthBytes);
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
    Tenant tenant = TENANTS.get();
    HeapArena home = arena(tenant.arena);
    long mark = home.tenant();
    if (mark != tenant.mark) {
      if (mark != 0) {
        tenant.arena = Tenant.anyArena();
        home = arena(tenant.arena);
      }
      home.setTenant(tenant.mark);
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

  /**
   * Frees a block, for later allocations to reuse. As in C, freeing zero does nothing.
   *
   * @throws IllegalArgumentException if the address is not that of an allocated block, as in a
   *     double free; nothing was changed
   */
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

  /**
   * The address stored under a name, or zero if there is none.
   *
   * @throws IllegalArgumentException unless the name takes 1 to 55 bytes in UTF-8
   */
  public long root(String name) {
    return HeapRoots.get(memory, name);
  }

  /**
   * Stores an address under a name. Zero removes the name.
   *
   * @throws IllegalArgumentException unless the name takes 1 to 55 bytes in UTF-8
   * @throws StoreFullException if the heap has 64 other roots
   */
  public void setRoot(String name, long address) {
    HeapRoots.set(memory, name, address);
  }

  /**
   * Checks every block header and every free list. Writes nothing.
   *
   * @throws CorruptStoreException naming the first broken invariant
   */
  public void verify() {
    new HeapVerifier(memory, blocks).verify();
  }

  private HeapArena arena(int number) {
    return new HeapArena(memory, blocks, number);
  }

  /** A thread's choice of arena. It bears on conflicts only, never on correctness. */
  private static final class Tenant {
    final long mark = ThreadLocalRandom.current().nextLong() | 1;
    int arena = anyArena();

    static int anyArena() {
      return 1 + ThreadLocalRandom.current().nextInt(ARENAS);
    }
  }
}
