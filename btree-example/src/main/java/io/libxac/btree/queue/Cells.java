package io.libxac.btree.queue;

import static io.libxac.btree.queue.Regions.PAGE_BYTES;
import static io.libxac.btree.queue.Regions.require;

import io.libxac.Fifo;
import io.libxac.Memory;
import java.util.BitSet;

/**
 * Holds each message that has been leased as a <i>record</i>: a chain of cells. Cells come from a
 * free list, or else from a drained ring or a new extent.
 *
 * <p>Every cell starts with a tag and the next cell. A record's tag is the ticket of its lease, so
 * a ticket can never match a cell that has been put to another use. An acknowledgement touches only
 * that line, and what other consumers change is in the next.
 */
final class Cells {
  static final int CELL_BYTES = 256;

  static final int TAG = 0;
  private static final int NEXT = 8;
  private static final int MORE_DATA = 16;

  // The second line of a record's first cell.
  static final int LEFT = 64;
  static final int RIGHT = 72;
  static final int DUE = 80;
  static final int TICKET = 88;
  static final int DELIVERIES = 96;
  private static final int LENGTH = 100;
  private static final int FIRST_DATA = 128;

  // The tags that are not tickets.
  static final long GIVEN_BACK = 0;
  static final long ACKNOWLEDGED = -1;
  private static final long MORE = -2;
  private static final long FREE = -3;

  // The allocator's words, in the first line of extent 0. Its first cell is never handed out.
  private static final int FREE_LIST = 0;
  private static final int UNUSED = 8;
  private static final int UNUSED_END = 16;
  private static final int RINGS_REUSED = 24;

  private static final byte[] NOTHING = {};

  private final Memory memory;
  private final Regions regions;
  private final long state;

  Cells(Memory memory, Regions regions) {
    this.memory = memory;
    this.regions = regions;
    state = regions.extent(0);
  }

  /** Starts on a first extent that is all zeros. */
  void format() {
    setUnused(state + CELL_BYTES, regions.ring(1));
  }

  static long checked(long cell) {
    require(
        cell > Regions.FIRST_RING && cell < Memory.MAX_SIZE && cell % CELL_BYTES == 0,
        "points outside its cells");
    return cell;
  }

  /** Makes a record that has had no delivery. */
  long store(byte[] message) {
    long record = allocate(GIVEN_BACK);
    memory.putInt(record + DELIVERIES, 0);
    memory.putInt(record + LENGTH, message.length);
    int done = Math.min(message.length, CELL_BYTES - FIRST_DATA);
    memory.putBytes(record + FIRST_DATA, message, 0, done);
    for (long cell = record; done < message.length; ) {
      long next = allocate(MORE);
      memory.putLong(cell + NEXT, next);
      cell = next;
      int run = Math.min(message.length - done, CELL_BYTES - MORE_DATA);
      memory.putBytes(cell + MORE_DATA, message, done, run);
      done += run;
    }
    return record;
  }

  byte[] read(long record) {
    byte[] message = new byte[length(record)];
    int done = Math.min(message.length, CELL_BYTES - FIRST_DATA);
    memory.getBytes(record + FIRST_DATA, message, 0, done);
    for (long cell = record; done < message.length; ) {
      cell = next(cell);
      int run = Math.min(message.length - done, CELL_BYTES - MORE_DATA);
      memory.getBytes(cell + MORE_DATA, message, done, run);
      done += run;
    }
    return message;
  }

  void free(long record) {
    long cell = record;
    for (int more = moreCells(record); more >= 0; more--) {
      long next = more > 0 ? next(cell) : 0;
      memory.putLong(cell + TAG, FREE);
      memory.putLong(cell + NEXT, memory.getLong(state + FREE_LIST));
      memory.putLong(state + FREE_LIST, cell);
      cell = next;
    }
  }

  private int length(long record) {
    int length = memory.getInt(record + LENGTH);
    require(memory.getLong(record + TAG) >= ACKNOWLEDGED, "schedules a cell that is no message");
    require(length >= 0 && length <= Fifo.MAX_MESSAGE_BYTES, "has a message with a bad length");
    memory.getBytes(
        length, NOTHING, 0, 0); // The file is this long. Asking its size could conflict.
    return length;
  }

  private int moreCells(long record) {
    int rest = length(record) - (CELL_BYTES - FIRST_DATA);
    return rest <= 0 ? 0 : (rest - 1) / (CELL_BYTES - MORE_DATA) + 1;
  }

  private long next(long cell) {
    long next = checked(memory.getLong(cell + NEXT));
    require(memory.getLong(next + TAG) == MORE, "has a message that is cut short");
    return next;
  }

  private long allocate(long tag) {
    long cell = memory.getLong(state + FREE_LIST);
    if (cell != 0) {
      require(memory.getLong(checked(cell) + TAG) == FREE, "has a cell in use on its free list");
      memory.putLong(state + FREE_LIST, memory.getLong(cell + NEXT));
    } else {
      while (memory.getLong(state + UNUSED) >= memory.getLong(state + UNUSED_END)) {
        findSpace();
      }
      cell = checked(memory.getLong(state + UNUSED));
      memory.putLong(state + UNUSED, cell + CELL_BYTES);
    }
    memory.putLong(cell + TAG, tag);
    return cell;
  }

  private void findSpace() {
    int ring = ringsReused();
    if (ring < regions.drained()) {
      memory.putInt(state + RINGS_REUSED, ring + 1);
      setUnused(regions.ring(ring) + PAGE_BYTES, regions.extent(ring));
    } else {
      int extent = regions.extend();
      setUnused(regions.extent(extent), regions.ring(extent + 1));
    }
  }

  private int ringsReused() {
    int rings = memory.getInt(state + RINGS_REUSED);
    require(rings >= 0 && rings <= regions.drained(), "has cells in a ring that is in use");
    return rings;
  }

  private void setUnused(long start, long end) {
    memory.putLong(state + UNUSED, start);
    memory.putLong(state + UNUSED_END, end);
  }

  /** Checks that every cell is in exactly one record, free, or unused. */
  final class Audit {
    /** Two sets, since a file may have 2^32 cells. */
    private final BitSet[] unseen = {new BitSet(), new BitSet()};

    Audit() {
      for (int number = 0; number < regions.extents(); number++) {
        expect(regions.extent(number), regions.ring(number + 1));
        if (number < ringsReused()) {
          expect(regions.ring(number) + PAGE_BYTES, regions.extent(number));
        }
      }
      see(state);
      long unused = memory.getLong(state + UNUSED);
      long end = memory.getLong(state + UNUSED_END);
      require(unused <= end && end % CELL_BYTES == 0, "has a bad range of unused cells");
      for (; unused < end; unused += CELL_BYTES) {
        see(unused);
      }
      for (long cell = memory.getLong(state + FREE_LIST); cell != 0; ) {
        see(cell);
        require(memory.getLong(cell + TAG) == FREE, "has a cell in use on its free list");
        cell = memory.getLong(cell + NEXT);
      }
    }

    void record(long record) {
      see(record);
      long cell = record;
      for (int more = moreCells(record); more > 0; more--) {
        cell = next(cell);
        see(cell);
      }
    }

    void finish() {
      require(unseen[0].isEmpty() && unseen[1].isEmpty(), "has lost a cell");
    }

    private void expect(long start, long end) {
      for (BitSet half : unseen) {
        half.set(index(start), index(end));
      }
    }

    private void see(long cell) {
      BitSet half = unseen[(int) (checked(cell) / CELL_BYTES % 2)];
      require(half.get(index(cell)), "uses a cell twice, or one that it does not have");
      half.clear(index(cell));
    }

    private static int index(long cell) {
      return (int) (cell / CELL_BYTES / 2);
    }
  }
}
