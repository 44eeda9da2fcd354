package io.libxac.cobtree;

import io.libxac.CorruptStoreException;
import io.libxac.Memory;
import java.util.Arrays;
import java.util.concurrent.atomic.AtomicIntegerArray;
import java.util.function.BiPredicate;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * One pass over a range. It works from a copy of the current segment's keys, and searches afresh
 * whenever the visitor may have changed the tree.
 */
final class Scan {
  /**
   * Counts each thread's changes to any tree. A counter in the file would make all updates
   * conflict, and one in a tree object would miss a change made through another.
   */
  private static final ThreadLocal<long[]> CHANGES = ThreadLocal.withInitial(() -> new long[1]);

  /** Counts any thread's changes through each memory. Memories may share a cell. */
  private static final AtomicIntegerArray CHANGES_THROUGH = new AtomicIntegerArray(1024);

  private final Memory memory;
  private final byte @Nullable [] to;
  private final BiPredicate<byte[], byte[]> visitor;
  private final long[] changes = CHANGES.get();
  private final int cell;
  private final byte[] image;
  private Layout layout;
  private int segment;
  private int place;
  private int count;
  private long changesSeen;
  private byte @Nullable [] visited;
  private byte[] value = {};

  Scan(Memory memory, Layout layout, byte @Nullable [] to, BiPredicate<byte[], byte[]> visitor) {
    this.memory = memory;
    this.layout = layout;
    this.cell = cellOf(memory);
    this.to = to;
    this.visitor = visitor;
    this.image = new byte[layout.segmentBytes];
  }

  private static int cellOf(Memory memory) {
    return System.identityHashCode(memory) & (CHANGES_THROUGH.length() - 1);
  }

  static void noteChange(Memory memory) {
    CHANGES.get()[0]++;
    CHANGES_THROUGH.incrementAndGet(cellOf(memory));
  }

  private long changeCount() {
    return changes[0] + CHANGES_THROUGH.get(cell);
  }

  void run(byte[] from) {
    Supplier<Boolean> next = this::next;
    boolean found = memory.exclusively(() -> first(from));
    while (found && visitor.test(key(), value)) {
      found = memory.exclusively(next);
    }
  }

  private boolean first(byte[] from) {
    layout = layout.current(memory);
    seek(Arrays.copyOf(from, layout.keySize), from.length <= layout.keySize);
    return arrive();
  }

  private boolean next() {
    if (changeCount() == changesSeen) {
      place++;
    } else {
      visited = key();
      layout = layout.current(memory);
      seek(visited, false);
    }
    return arrive();
  }

  /** Reads the entry at the place, or the next after it. Says whether the range has one. */
  private boolean arrive() {
    changesSeen = changeCount();
    if (!advance() || (to != null && compareKeyWith(to) >= 0)) {
      return false;
    }
    if (visited != null && compareKeyWith(visited) <= 0) {
      throw new CorruptStoreException("segment " + segment + " has a key out of order");
    }
    int slot = Segments.checkSlot(segment, image[Layout.SLOTS_AT + place]);
    value = Segments.readValue(memory, layout, layout.value(segment, slot));
    return true;
  }

  private int compareKeyWith(byte[] other) {
    int start = Layout.KEYS_AT + place * layout.keySize;
    return Arrays.compareUnsigned(image, start, start + layout.keySize, other, 0, other.length);
  }

  private void seek(byte[] key, boolean inclusive) {
    enter(Index.segmentOf(memory, layout, key));
    int found = Segments.search(memory, layout, segment, key);
    place = found < 0 ? ~found : inclusive ? found : found + 1;
  }

  /** Moves on from the end of a segment, and says whether there is an entry. */
  private boolean advance() {
    while (place == count && segment + 1 < layout.segments) {
      enter(segment + 1);
    }
    return place < count;
  }

  private void enter(int next) {
    segment = next;
    place = 0;
    count = Segments.count(memory, layout, segment);
    memory.getBytes(layout.segment(segment), image, 0, Layout.KEYS_AT + count * layout.keySize);
  }

  private byte[] key() {
    int start = Layout.KEYS_AT + place * layout.keySize;
    return Arrays.copyOfRange(image, start, start + layout.keySize);
  }
}
