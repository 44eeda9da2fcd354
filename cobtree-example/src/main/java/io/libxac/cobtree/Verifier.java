package io.libxac.cobtree;

import io.libxac.CorruptStoreException;
import io.libxac.Memory;
import java.util.Arrays;
import java.util.BitSet;

/** Checks every invariant of a tree, in one pass over its keys in order. */
final class Verifier {
  private final Memory memory;
  private final Header header;
  private final int arrays;
  private final BitSet seen = new BitSet();

  /** The greatest key or bound so far. */
  private byte[] last;

  /** Whether that is an entry's key, which nothing later may equal. */
  private boolean lastIsEntry;

  private Verifier(Memory memory) {
    this.memory = memory;
    header = Header.read(memory);
    arrays = header.depth == 0 ? 1 : new Blocks(memory, header.shape).used();
    last = new byte[header.shape.keySize()];
  }

  static void verify(Memory memory) {
    new Verifier(memory).run();
  }

  private void run() {
    array(header.depth, header.root);
    if (header.depth > 0) {
      new Blocks(memory, header.shape).forEachFree(this::see);
    }
    if (seen.cardinality() != arrays) {
      throw new CorruptStoreException("array " + seen.nextClearBit(0) + " is lost");
    }
  }

  private void see(int array) {
    if (array >= arrays || seen.get(array)) {
      throw new CorruptStoreException("array " + array + " is used twice, or was never allocated");
    }
    seen.set(array);
  }

  private void array(int level, int array) {
    see(array);
    if (level == 0 && !seen.get(0)) {
      throw new CorruptStoreException("the first leaf is array " + array);
    }
    Layout layout = header.layout(level);
    int first = layout.firstSegment(array);
    for (int segment = first; segment < first + layout.segments; segment++) {
      int count = Segments.count(memory, layout, segment);
      if (count < (layout.height > 0 ? Density.LEAST_IN_SEGMENT : Math.min(level, 1))) {
        throw broken(segment, "has only " + count + " entries");
      }
      Segments.usedSlots(segment, Segments.slots(memory, layout, segment, count), count);
      if (segment > first) {
        byte[] separator = new byte[layout.keySize];
        memory.getBytes(Index.separator(layout, segment), separator, 0, separator.length);
        bound(segment, separator);
      }
      for (int place = 0; place < count; place++) {
        byte[] key = Segments.key(memory, layout, segment, place);
        if (level == 0) {
          entry(segment, place, key);
        } else {
          if (place > 0) {
            bound(segment, key);
          } else if (!Arrays.equals(key, last)) {
            throw broken(segment, "of a directory does not start with its separator");
          }
          array(level - 1, Directories.child(memory, header, level, segment, place));
        }
      }
    }
  }

  private void bound(int segment, byte[] bound) {
    if (Arrays.compareUnsigned(bound, last) <= 0) {
      throw broken(segment, "follows a key that the index sends to a later segment");
    }
    last = bound;
    lastIsEntry = false;
  }

  private void entry(int segment, int place, byte[] key) {
    int order = Arrays.compareUnsigned(key, last);
    if (lastIsEntry && order <= 0) {
      throw broken(segment, "has key " + place + " out of order");
    } else if (order < 0) {
      throw broken(segment, "has a key that the index sends to an earlier segment");
    }
    last = key;
    lastIsEntry = true;
  }

  private static CorruptStoreException broken(int segment, String how) {
    return new CorruptStoreException("segment " + segment + " " + how);
  }
}
