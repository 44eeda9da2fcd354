package io.libxac.cobtree;

import io.libxac.CorruptStoreException;
import io.libxac.Memory;
import java.util.Arrays;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.BiPredicate;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * One pass over a range. It works from a copy of the current segment's keys, and searches afresh
 * whenever that segment has changed between two steps.
 */
final class Scan {
  /**
   * Tells scans that some tree in this JVM has changed. A scan makes it odd, and the next change
   * makes it even, so changes only read it while nobody scans. A counter in the file would make all
   * updates conflict. One for each tree, memory or thread would miss a change made through another.
   */
  private static final AtomicLong CHANGES = new AtomicLong();

  private final Memory memory;
  private final boolean mayChange;
  private final byte @Nullable [] to;
  private final BiPredicate<byte[], byte[]> visitor;
  private final byte[] image;
  private Header header;
  private Layout layout;
  private int segment;
  private int place;
  private int count;
  private long changesSeen;
  private byte @Nullable [] visited;
  private byte[] value = {};

  /** The least key of the leaf that the scan has run on into, unless it has searched since. */
  private byte @Nullable [] leafBound;

  /** If the tree cannot change, the scan ignores changes to other trees and does not slow them. */
  Scan(
      Memory memory,
      Header header,
      boolean mayChange,
      byte @Nullable [] to,
      BiPredicate<byte[], byte[]> visitor) {
    this.memory = memory;
    this.mayChange = mayChange;
    this.header = header;
    this.layout = header.leaves;
    this.to = to;
    this.visitor = visitor;
    this.image = new byte[layout.segmentBytes];
  }

  static void noteChange() {
    long changes = CHANGES.get();
    if (changes % 2 != 0) {
      CHANGES.compareAndSet(changes, changes + 1); // If this fails, another change has done it.
    }
  }

  private void watchForChanges() {
    long changes = CHANGES.get();
    changesSeen = changes % 2 != 0 ? changes : CHANGES.updateAndGet(latest -> latest | 1);
  }

  void run(byte @Nullable [] from) {
    Supplier<Boolean> next = this::next;
    boolean found = memory.exclusively(() -> first(from == null ? new byte[0] : from));
    while (found && visitor.test(key(), value)) {
      found = memory.exclusively(next);
    }
  }

  private boolean first(byte[] from) {
    seek(Arrays.copyOf(from, layout.keySize), from.length <= layout.keySize);
    return arrive();
  }

  private boolean next() {
    if (!mayChange || CHANGES.get() == changesSeen || isImageCurrent()) {
      place++;
    } else {
      visited = key();
      seek(visited, false);
    }
    return arrive();
  }

  @SuppressWarnings("ReferenceEquality")
  private boolean isImageCurrent() {
    return header.current(memory) == header
        && memory.compare(layout.segment(segment), image, 0, imageBytes()) == 0;
  }

  private int imageBytes() {
    return Layout.KEYS_AT + count * layout.keySize;
  }

  /** Reads the entry at the place, or the next after it. Says whether the range has one. */
  private boolean arrive() {
    if (mayChange) {
      watchForChanges();
    }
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
    header = header.current(memory);
    layout = header.leaves;
    leafBound = null;
    try {
      enter(Directories.segmentOf(memory, header, 0, key));
      int found = Segments.search(memory, layout, segment, key);
      place = found < 0 ? ~found : inclusive ? found : found + 1;
    } catch (IndexOutOfBoundsException e) {
      throw Directories.outsideFile(e);
    }
  }

  /** Moves on from the end of a segment, and says whether there is an entry. */
  private boolean advance() {
    try {
      while (place == count) {
        if (layout.rank(segment) + 1 < layout.segments) {
          enter(segment + 1);
        } else if (header.depth == 0 || !enterNextLeaf()) {
          return false;
        }
      }
      return true;
    } catch (IndexOutOfBoundsException e) {
      throw Directories.outsideFile(e);
    }
  }

  /** The bounds must ascend, or damage could send the scan round for ever. */
  private boolean enterNextLeaf() {
    place = Math.max(0, count - 1);
    byte[] bound = Directories.nextLeaf(memory, header, key());
    if (bound == null) {
      return false;
    }
    if (leafBound != null && Arrays.compareUnsigned(bound, leafBound) <= 0) {
      throw new CorruptStoreException("the leaf after segment " + segment + " is out of order");
    }
    leafBound = bound;
    enter(Directories.segmentOf(memory, header, 0, bound));
    return true;
  }

  private void enter(int next) {
    segment = next;
    place = 0;
    count = Segments.count(memory, layout, segment);
    memory.getBytes(layout.segment(segment), image, 0, imageBytes());
  }

  private byte[] key() {
    int start = Layout.KEYS_AT + place * layout.keySize;
    return Arrays.copyOfRange(image, start, start + layout.keySize);
  }
}
