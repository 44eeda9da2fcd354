package io.libxac.workspace;

import io.libxac.StoreFullException;
import io.libxac.os.Arena;
import java.nio.IntBuffer;
import java.nio.LongBuffer;
import java.util.ArrayList;
import java.util.List;

/**
 * The pages that a transaction has touched, in order, with the lines it read and wrote in each: its
 * read set and write set in one. It lives off the Java heap, where C can read the keys.
 */
final class PageSet {
  static final int NONE = -1;
  static final int ENTRY_BYTES = 40;

  // An entry is five longs, of which the last two are four ints.
  private static final int ENTRY_LONGS = ENTRY_BYTES / Long.BYTES;
  private static final int KEY = 0;
  private static final int READ_LINES = 1;
  private static final int WRITTEN_LINES = 2;
  private static final int ENTRY_INTS = ENTRY_BYTES / Integer.BYTES;
  private static final int FRAME = 6;
  private static final int COPY = 7;
  private static final int SAVED_DEPTH = 8;
  private static final int CELL = 9;

  private static final int FIRST_CAPACITY = 2048;
  private static final int MAX_ENTRIES = 1 << 24;

  private final Arena arena;

  /**
   * The first table, and each larger one that has followed it. A fault handler may still be reading
   * an outgrown one, so they all stay until the transaction ends.
   */
  private final List<Arena.Block> tables = new ArrayList<>();

  /** The entries, and after them a hash table of entry numbers plus one, at most half full. */
  private Arena.Block table;

  private LongBuffer longs;
  private IntBuffer ints;
  private int capacity;
  private int count;

  PageSet(Arena arena) {
    this.arena = arena;
    use(allocate(FIRST_CAPACITY), FIRST_CAPACITY);
  }

  private Arena.Block allocate(int entries) {
    int bytes = entries * (ENTRY_BYTES + 2 * Integer.BYTES);
    tables.add(arena.take(bytes, entries > FIRST_CAPACITY ? Arena.Use.DENSE : Arena.Use.SPARSE));
    return tables.get(tables.size() - 1);
  }

  private void use(Arena.Block block, int entries) {
    table = block;
    longs = block.buffer.asLongBuffer();
    ints = block.buffer.asIntBuffer();
    capacity = entries;
  }

  Arena.Block table() {
    return table;
  }

  int count() {
    return count;
  }

  /** The page's entry, or {@link #NONE}. */
  int find(long key) {
    return Math.max(probe(key), NONE);
  }

  /** The page's entry, or else the complement of the cell that it would have. */
  private int probe(long key) {
    int mask = 2 * capacity - 1;
    for (int hash = (int) ((key * 0x9E3779B97F4A7C15L) >>> 36); ; hash++) {
      int cell = capacity * ENTRY_INTS + (hash & mask);
      int entry = ints.get(cell) - 1;
      if (entry == NONE) {
        return ~cell;
      }
      if (key(entry) == key) {
        return entry;
      }
    }
  }

  /** The page's entry. If it has none, it gets a new last one. */
  int findOrAdd(long key) {
    int found = probe(key);
    if (found >= 0) {
      return found;
    }
    if (count == capacity) {
      grow();
      found = probe(key);
    }
    int at = count * ENTRY_LONGS;
    longs.put(at + KEY, key).put(at + READ_LINES, 0).put(at + WRITTEN_LINES, 0);
    at = count * ENTRY_INTS;
    ints.put(at + FRAME, 0).put(at + COPY, NONE).put(at + SAVED_DEPTH, 0);
    index(count, ~found);
    return count++;
  }

  private void index(int entry, int cell) {
    ints.put(entry * ENTRY_INTS + CELL, cell).put(cell, entry + 1);
  }

  private void grow() {
    if (capacity == MAX_ENTRIES) {
      throw new StoreFullException(
          "an update is at its limit of " + MAX_ENTRIES + " touched pages");
    }
    LongBuffer old = longs;
    use(allocate(2 * capacity), 2 * capacity);
    longs.put(0, old, 0, count * ENTRY_LONGS);
    for (int entry = 0; entry < count; entry++) {
      index(entry, ~probe(key(entry)));
    }
  }

  void clear() {
    if (tables.size() > 1) {
      use(tables.get(0), FIRST_CAPACITY);
      count = Math.min(count, FIRST_CAPACITY); // The first table still has the entries that it had.
      arena.giveFrom(tables, 1);
    }
    for (int entry = 0; entry < count; entry++) {
      ints.put(ints.get(entry * ENTRY_INTS + CELL), 0);
    }
    count = 0;
  }

  /** For good. It may be cut short and called again. */
  void freeMemory() {
    count = 0;
    arena.giveFrom(tables, 0);
  }

  long key(int entry) {
    return longs.get(entry * ENTRY_LONGS + KEY);
  }

  long readLines(int entry) {
    return longs.get(entry * ENTRY_LONGS + READ_LINES);
  }

  void addReadLines(int entry, long lines) {
    longs.put(entry * ENTRY_LONGS + READ_LINES, readLines(entry) | lines);
  }

  long writtenLines(int entry) {
    return longs.get(entry * ENTRY_LONGS + WRITTEN_LINES);
  }

  void setWrittenLines(int entry, long lines) {
    longs.put(entry * ENTRY_LONGS + WRITTEN_LINES, lines);
  }

  void addWrittenLines(int entry, long lines) {
    setWrittenLines(entry, writtenLines(entry) | lines);
  }

  /** The committed version that the transaction sees. */
  int frame(int entry) {
    return ints.get(entry * ENTRY_INTS + FRAME);
  }

  void setFrame(int entry, int frame) {
    ints.put(entry * ENTRY_INTS + FRAME, frame);
  }

  /** The page's private copy, or {@link #NONE}. */
  int copy(int entry) {
    return ints.get(entry * ENTRY_INTS + COPY);
  }

  void setCopy(int entry, int copy) {
    ints.put(entry * ENTRY_INTS + COPY, copy);
  }

  /** The depth of the innermost nested transaction that can undo its writes to the page. */
  int savedDepth(int entry) {
    return ints.get(entry * ENTRY_INTS + SAVED_DEPTH);
  }

  void setSavedDepth(int entry, int depth) {
    ints.put(entry * ENTRY_INTS + SAVED_DEPTH, depth);
  }
}
