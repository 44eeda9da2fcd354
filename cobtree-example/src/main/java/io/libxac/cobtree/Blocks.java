package io.libxac.cobtree;

import io.libxac.CorruptStoreException;
import io.libxac.Memory;
import io.libxac.StoreFullException;
import java.util.function.IntConsumer;

/**
 * Hands out and takes back the arrays of a divided tree. It keeps the number of arrays that have
 * ever been used, and a free list each for leaves and directories, since a leaf in the base could
 * not be a directory. All this is apart from the header, which every update reads.
 */
final class Blocks {
  private static final int USED_AT = 0;
  private static final int FREE_LEAVES_AT = USED_AT + Integer.BYTES;
  private static final int FREE_DIRECTORIES_AT = FREE_LEAVES_AT + Integer.BYTES;

  /** Ends a free list. Array 0 is always the first leaf. */
  private static final int NONE = 0;

  private static final long MAX_SPARE_BYTES = 4 << 20;

  private final Memory memory;
  private final Shape shape;

  Blocks(Memory memory, Shape shape) {
    this.memory = memory;
    this.shape = shape;
  }

  /** Starts with only the base in use, and with room in the file for some more arrays. */
  void format(int room) {
    reserve(shape.baseArrays() + room);
    memory.putInt(shape.allocator() + USED_AT, shape.baseArrays());
    memory.putInt(freeList(0), NONE);
    memory.putInt(freeList(1), NONE);
  }

  /** Every array has a lower number than this. */
  int used() {
    int used = memory.getInt(shape.allocator() + USED_AT);
    if (used < shape.baseArrays() || used > Header.MAX_ARRAYS) {
      throw new CorruptStoreException("the tree claims " + used + " arrays");
    }
    Header.requireBytes(memory, shape.block(used));
    return used;
  }

  /** Gives an array whose segments are all empty, or throws with nothing changed. */
  int allocate(int level) {
    int used = used();
    int array = memory.getInt(freeList(level));
    if (array != NONE) {
      memory.putInt(freeList(level), memory.getInt(link(level, checkFree(level, array, used))));
    } else {
      array = used;
      reserve(used + 1);
      memory.putInt(shape.allocator() + USED_AT, used + 1);
    }
    Layout layout = layout(level);
    Segments.clear(memory, layout, layout.firstSegment(array), layout.segments);
    return array;
  }

  void free(int level, int array) {
    memory.putInt(link(level, array), memory.getInt(freeList(level)));
    memory.putInt(freeList(level), array);
  }

  /** The action must throw if it meets an array twice. */
  void forEachFree(IntConsumer action) {
    int used = used();
    for (int level = 0; level <= 1; level++) {
      int array = memory.getInt(freeList(level));
      for (; array != NONE; array = memory.getInt(link(level, array))) {
        action.accept(checkFree(level, array, used));
      }
    }
  }

  private int checkFree(int level, int array, int used) {
    if (array < (level == 0 ? 0 : shape.baseArrays()) || array >= used) {
      throw new CorruptStoreException("a free list leads to array " + array);
    }
    return array;
  }

  private void reserve(int arrays) {
    if (arrays > Header.MAX_ARRAYS) {
      throw new StoreFullException("the tree is at its limit of 2^22 arrays");
    }
    long end = shape.block(arrays);
    if (end > memory.size()) {
      long spare = Math.min(end / 8, MAX_SPARE_BYTES);
      memory.grow(Math.max(end, Math.min(end + spare, Memory.MAX_SIZE)));
    }
  }

  private long freeList(int level) {
    return shape.allocator() + (level == 0 ? FREE_LEAVES_AT : FREE_DIRECTORIES_AT);
  }

  /** A free array holds the next one's number in place of its first segment's slots. */
  private long link(int level, int array) {
    Layout layout = layout(level);
    return layout.segment(layout.firstSegment(array)) + Layout.SLOTS_AT;
  }

  private Layout layout(int level) {
    return level == 0 ? Layout.leaves(shape) : Layout.directories(shape, shape.directoryHeight());
  }
}
