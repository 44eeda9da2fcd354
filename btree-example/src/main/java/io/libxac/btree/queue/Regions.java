package io.libxac.btree.queue;

import io.libxac.CorruptStoreException;
import io.libxac.Fifo;
import io.libxac.Memory;

/**
 * The parts of a queue's file after its header page: ring 0, extent 0, ring 1, extent 1 and so on,
 * ending with a ring. A ring is a {@link Fifo}, and an extent holds {@link Cells}. Only the last
 * ring can grow, so only it takes new messages. An extent is added with a new ring after it, and so
 * no message has to move.
 */
final class Regions {
  static final int PAGE_BYTES = 4096;
  static final long FIRST_RING = PAGE_BYTES;

  // Enqueuers read the first line and the table, which change only when an extent is added.
  private static final long VERSION = 8;
  private static final long EXTENTS = 12;
  static final long FIRST_RING_TAIL = 16;
  private static final long DRAINED = 64;
  private static final long EXTENT_STARTS = 128;

  private static final long FIRST_EXTENT_BYTES = 64 << 10;

  /** Each is twice the last, so one more would not fit in a file. */
  private static final int MAX_EXTENTS = 24;

  private final Memory memory;

  Regions(Memory memory) {
    this.memory = memory;
  }

  static void require(boolean invariant, String otherwise) {
    if (!invariant) {
      throw new CorruptStoreException("the queue " + otherwise);
    }
  }

  /** Also the number of the last ring. Zero until a message is first leased. */
  int extents() {
    if (memory.getInt(VERSION) != Messages.FORMAT_VERSION) {
      return 0;
    }
    int extents = memory.getInt(EXTENTS);
    require(extents > 0 && extents <= MAX_EXTENTS, "has an impossible number of extents");
    return extents;
  }

  /** The number of rings that are empty for good. */
  int drained() {
    int extents = extents();
    int drained = extents == 0 ? 0 : memory.getInt(DRAINED);
    require(drained >= 0 && drained <= extents, "has drained more rings than it has");
    return drained;
  }

  long ring(int number) {
    return number == 0 ? FIRST_RING : extent(number - 1) + (FIRST_EXTENT_BYTES << (number - 1));
  }

  /** The start of an extent, which is the end of the ring with its number. */
  long extent(int number) {
    long start = memory.getLong(EXTENT_STARTS + (long) number * Long.BYTES);
    require(
        start > FIRST_RING && start < Memory.MAX_SIZE && start % PAGE_BYTES == 0,
        "has an extent in an impossible place");
    return start;
  }

  /** Adds an extent and a ring, and returns the extent's number. */
  int extend() {
    int number = extents();
    long start = (memory.size() + PAGE_BYTES - 1) & -PAGE_BYTES;
    require(ring(number) < start, "has a ring outside its file");
    memory.grow(start + (FIRST_EXTENT_BYTES << number) + PAGE_BYTES);
    if (number == 0) {
      ClosedRing.seal(memory);
      memory.putInt(VERSION, Messages.FORMAT_VERSION);
      memory.putInt(DRAINED, 0);
    }
    memory.putLong(EXTENT_STARTS + (long) number * Long.BYTES, start);
    memory.putInt(EXTENTS, number + 1);
    return number;
  }

  /** Notes that the oldest ring, which is not the last, has no more messages. */
  void drain(int number) {
    if (number == 0) {
      ClosedRing.retire(memory);
    }
    memory.putInt(DRAINED, number + 1);
  }

  void verify() {
    int extents = extents();
    require(ring(extents) + PAGE_BYTES <= memory.size(), "has a ring outside its file");
    for (int number = 0; number < extents; number++) {
      require(ring(number) < extent(number), "has regions that overlap");
    }
    for (int number = drained(); number <= extents; number++) {
      if (number < extents) {
        Fifo.verify(ClosedRing.view(memory, extent(number)), ring(number));
      } else {
        Fifo.verify(memory, ring(number));
      }
    }
  }
}
