package io.libxac.cobtree;

import io.libxac.CorruptStoreException;
import io.libxac.Memory;

/** Counts a tree's entries and leaf segments, by reading one word of each segment. */
final class Census {
  long entries;
  long segments;

  private final Memory memory;
  private final Header header;

  /** In a damaged file, directories may share arrays, and a walk could take almost for ever. */
  private int arraysLeft;

  Census(Memory memory, Header header) {
    this.memory = memory;
    this.header = header;
    arraysLeft = header.depth == 0 ? 1 : new Blocks(memory, header.shape).used();
    visit(header.depth, header.root);
  }

  private void visit(int level, int array) {
    if (--arraysLeft < 0) {
      throw new CorruptStoreException("the directories lead to more arrays than the tree has");
    }
    Layout layout = header.layout(level);
    int first = layout.firstSegment(array);
    for (int segment = first; segment < first + layout.segments; segment++) {
      int count = Segments.count(memory, layout, segment);
      if (level == 0) {
        entries += count;
        segments++;
      } else {
        for (int place = 0; place < count; place++) {
          visit(level - 1, Directories.child(memory, header, level, segment, place));
        }
      }
    }
  }
}
