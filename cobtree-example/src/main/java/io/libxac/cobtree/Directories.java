package io.libxac.cobtree;

import io.libxac.CorruptStoreException;
import io.libxac.Memory;
import org.jspecify.annotations.Nullable;

/**
 * Finds the way down through the directories. A directory's entry maps the least key that belongs
 * in an array to that array's number. The separators in a directory's index always equal the first
 * keys of its segments, so the entry that covers a key is in the segment that the index names.
 */
final class Directories {
  private Directories() {}

  /** The segment of a level where the key is, would go, or has the entry that covers it. */
  static int segmentOf(Memory memory, Header header, int level, byte[] key) {
    int segment = Index.segmentOf(memory, header.top, header.root, key);
    for (int at = header.depth; at > level; at--) {
      int place = Segments.floor(memory, header.layout(at), segment, key);
      int array = child(memory, header, at, segment, place);
      segment = Index.segmentOf(memory, header.layout(at - 1), array, key);
    }
    return segment;
  }

  /** The array that an entry of a directory leads to. */
  static int child(Memory memory, Header header, int level, int segment, int place) {
    int array = memory.getInt(Segments.value(memory, header.layout(level), segment, place));
    if (array < (level == 1 ? 0 : header.baseArrays) || array >= Header.MAX_ARRAYS) {
      throw new CorruptStoreException("a directory leads to array " + array);
    }
    return array;
  }

  /** The least key that belongs in a later leaf than this key does, or null if there is none. */
  static byte @Nullable [] nextLeaf(Memory memory, Header header, byte[] key) {
    for (int level = 1; level <= header.depth; level++) {
      Layout layout = header.layout(level);
      int segment = segmentOf(memory, header, level, key);
      int place = Segments.floor(memory, layout, segment, key);
      if (place + 1 < Segments.count(memory, layout, segment)) {
        return Segments.key(memory, layout, segment, place + 1);
      } else if (layout.rank(segment) + 1 < layout.segments) {
        return Segments.key(memory, layout, segment + 1, 0);
      }
    }
    return null;
  }

  /** Memory checks every offset, so a search need not ask for the file's size, which changes. */
  static CorruptStoreException outsideFile(IndexOutOfBoundsException cause) {
    CorruptStoreException e =
        new CorruptStoreException("the tree points outside its file: " + cause.getMessage());
    e.initCause(cause);
    return e;
  }
}
