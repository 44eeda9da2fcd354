package io.libxac;

import io.libxac.accessors.Bounds;
import io.libxac.heap.Allocator;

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
  private final Memory memory;
  private final Allocator allocator;

  private Heap(Memory memory) {
    this.memory = memory;
    this.allocator = memory.exclusively(() -> Allocator.open(memory));
  }

  /**
   * Opens the heap in a memory, or creates it if the memory is empty or up to 64 MiB of zeros.
   * Opening an existing heap writes nothing.
   *
   * @throws CorruptStoreException if the memory holds anything else; it is left untouched
   */
  public static Heap open(Memory memory) {
    return new Heap(memory);
  }

  /** Whether the memory starts with a heap's magic number, whatever the format version. */
  public static boolean recognizes(Memory memory) {
    return Allocator.recognizes(memory);
  }

  /**
   * Allocates a block. Its bytes are whatever was there before.
   *
   * @return its address: a multiple of 16, and never zero
   * @throws IllegalArgumentException if the length is negative
   * @throws StoreFullException if the memory cannot grow enough; nothing was allocated
   */
  public long malloc(long lengthBytes) {
    Bounds.checkSize(lengthBytes);
    return memory.exclusively(() -> allocator.malloc(lengthBytes));
  }

  /**
   * Frees a block, for later allocations to reuse. As in C, freeing zero does nothing.
   *
   * @throws IllegalArgumentException if the address is not that of an allocated block, as in a
   *     double free; nothing was changed
   */
  public void free(long address) {
    memory.exclusively(
        () -> {
          allocator.free(address);
          return true;
        });
  }

  /**
   * The address stored under a name, or zero if there is none.
   *
   * @throws IllegalArgumentException unless the name takes 1 to 55 bytes in UTF-8
   */
  public long root(String name) {
    return memory.exclusively(() -> allocator.root(name));
  }

  /**
   * Stores an address under a name. Zero removes the name.
   *
   * @throws IllegalArgumentException unless the name takes 1 to 55 bytes in UTF-8
   * @throws StoreFullException if the heap has 64 other roots
   */
  public void setRoot(String name, long address) {
    memory.exclusively(
        () -> {
          allocator.setRoot(name, address);
          return true;
        });
  }

  /**
   * Checks every block header and every free list. Writes nothing.
   *
   * @throws CorruptStoreException naming the first broken invariant
   */
  public void verify() {
    memory.exclusively(
        () -> {
          allocator.verify();
          return true;
        });
  }
}
