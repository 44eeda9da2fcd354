package io.libxac.cobtree;

import static io.libxac.cobtree.Layout.SEGMENT_SLOTS;

import io.libxac.CorruptStoreException;
import io.libxac.Memory;
import io.libxac.cobtree.Density.Gaps;

/**
 * One put or removal. The root array doubles and halves, up to a bound. Other arrays are all of
 * that size, and split and merge as the nodes of a B-tree do. So an update moves the entries of at
 * most two arrays on each level. Wherever the file has to grow, the tree is sound and its entries
 * are unchanged.
 */
final class Update {
  private final Memory memory;
  private Header header;

  Update(Memory memory, Header header) {
    this.memory = memory;
    this.header = header;
  }

  void put(byte[] key, byte[] value) {
    long offset = valueFor(0, key);
    memory.putBytes(offset, value, 0, value.length);
  }

  /** Enters an array in the directories, under its first key. */
  void link(int level, int array) {
    Layout layout = header.layout(level);
    byte[] key = Segments.key(memory, layout, layout.firstSegment(array), 0);
    memory.putInt(valueFor(level + 1, key), array);
  }

  /** Adds the key to a level unless it is there, and gives the offset of its value. */
  private long valueFor(int level, byte[] key) {
    int segment = Directories.segmentOf(memory, header, level, key);
    int place = Segments.search(memory, header.layout(level), segment, key);
    if (place < 0 && isFull(level, segment)) {
      segment = makeRoom(level, key);
      place = Segments.search(memory, header.layout(level), segment, key);
    }
    Layout layout = header.layout(level);
    if (place < 0) {
      place = ~place;
      Segments.open(memory, layout, segment, place, 1);
      memory.putBytes(layout.key(segment, place), key, 0, key.length);
    }
    return Segments.value(memory, layout, segment, place);
  }

  private boolean isFull(int level, int segment) {
    return Segments.count(memory, header.layout(level), segment) == SEGMENT_SLOTS;
  }

  /** Gives the key's segment on a level, with room for one more entry. */
  private int makeRoom(int level, byte[] key) {
    if (header.isOversized()) {
      divide();
    }
    int segment = Directories.segmentOf(memory, header, level, key);
    if (!isFull(level, segment)) {
      return segment;
    }
    Layout layout = header.layout(level);
    Gaps gaps = gapsFor(layout, segment, key);
    Rebalancer rebalancer = new Rebalancer(memory, layout, segment);
    if (!rebalancer.relieve(gaps)) {
      if (layout.height < header.greatestHeight(level)) {
        Header larger = header.withRootHeight(layout.height + 1);
        if (level == 0) {
          memory.grow(larger.shape.baseEnd());
        }
        rebalancer.enlarge(larger.top, gaps);
        replace(larger);
      } else {
        split(level, segment, key, gaps);
      }
    }
    segment = Directories.segmentOf(memory, header, level, key);
    if (isFull(level, segment)) {
      throw new CorruptStoreException("the index is out of order at segment " + segment);
    }
    return segment;
  }

  /** A key beyond either end of an array is taken as a sign that more will follow there. */
  private Gaps gapsFor(Layout layout, int segment, byte[] key) {
    int found = Segments.search(memory, layout, segment, key);
    int place = found < 0 ? ~found : found + 1;
    if (layout.rank(segment) == layout.segments - 1 && place == SEGMENT_SLOTS) {
      return Gaps.AT_END;
    }
    return layout.rank(segment) == 0 && place == 0 ? Gaps.AT_START : Gaps.EVEN;
  }

  private void split(int level, int segment, byte[] key, Gaps gaps) {
    if (header.depth == 0) {
      divide();
    } else if (level == header.depth) {
      addRoot();
    }
    makeRoom(level + 1, key);
    int empty = blocks().allocate(level);
    Rebalancer.ofArray(memory, header.layout(level), segment).split(empty, gaps);
    link(level, empty);
  }

  /**
   * Makes the base into leaves of the greatest height, under directories. No entry moves: the
   * leaves are runs of the base's segments, and only the index is written anew.
   */
  void divide() {
    int leaves = header.baseArrays;
    int leastInDirectory = Density.LEAST_IN_SEGMENT << header.shape.directoryHeight();
    int directories = 1;
    for (int below = leaves; below > leastInDirectory; directories += below) {
      below /= leastInDirectory;
    }
    blocks().format(directories);
    addRoot();
    for (int array = 0; array < leaves; array++) {
      Layout layout = header.leaves;
      Index.update(memory, layout, layout.firstSegment(array), layout.segments);
      if (array > 0) {
        link(0, array);
      }
    }
  }

  private void addRoot() {
    int level = header.depth + 1;
    Header taller = header.withRoot(level, blocks().allocate(level), 0);
    Layout layout = taller.top;
    int segment = layout.firstSegment(taller.root);
    Segments.open(memory, layout, segment, 0, 1);
    memory.fill(layout.key(segment, 0), layout.keySize, (byte) 0);
    memory.putInt(Segments.value(memory, layout, segment, 0), header.root);
    replace(taller);
  }

  boolean remove(byte[] key) {
    int segment = Directories.segmentOf(memory, header, 0, key);
    int place = Segments.search(memory, header.leaves, segment, key);
    if (place < 0) {
      return false;
    }
    if (header.isOversized()
        && Segments.count(memory, header.leaves, segment) <= Density.LEAST_IN_SEGMENT) {
      divide();
    }
    remove(0, segment, place, key);
    return true;
  }

  /** Removes an entry from the array that covers the key on a level. */
  private void remove(int level, int segment, int place, byte[] key) {
    Layout layout = header.layout(level);
    Segments.close(memory, layout, segment, place, 1);
    if (level > 0 && place == 0) {
      Index.updateSeparator(memory, layout, segment);
    }
    if (layout.height == 0
        || Segments.count(memory, layout, segment) >= Density.LEAST_IN_SEGMENT
        || new Rebalancer(memory, layout, segment).replenish()) {
      return;
    }
    if (level + 1 == header.depth && rootHasOneEntry()) {
      dropRoot(layout.arrayOf(segment));
    }
    if (level == header.depth) {
      Header smaller = header.withRootHeight(layout.height - 1);
      Rebalancer.ofArray(memory, header.top, segment).shrink(smaller.top);
      replace(smaller);
    } else {
      join(level, segment, key);
    }
  }

  private boolean rootHasOneEntry() {
    Layout top = header.top;
    return top.height == 0 && Segments.count(memory, top, top.firstSegment(header.root)) == 1;
  }

  /** The last leaf is array 0, whose values are where an undivided tree has them. */
  private void dropRoot(int child) {
    int level = header.depth - 1;
    if (level > 0) {
      blocks().free(header.depth, header.root);
      replace(header.withRoot(level, child, header.greatestHeight(level)));
    } else if (child == 0) {
      Header undivided = Header.undivided(header.shape.withBaseHeight(header.leaves.height));
      Segments.relocate(memory, header.leaves, undivided.top, 0, undivided.top.segments);
      Index.update(memory, undivided.top, 0, undivided.top.segments);
      replace(undivided);
    } else {
      throw new CorruptStoreException("the first leaf is array " + child);
    }
  }

  /** Joins a sparse array with the one before it in its directory, or else the one after. */
  private void join(int level, int sparse, byte[] key) {
    int above = level + 1;
    Layout parent = header.layout(above);
    int segment = Directories.segmentOf(memory, header, above, key);
    int place = Segments.floor(memory, parent, segment, key);
    if (place == 0 && parent.rank(segment) == 0) {
      place = 1;
    }
    int before = place > 0 ? segment : segment - 1;
    int placeBefore = (place > 0 ? place : Segments.count(memory, parent, before)) - 1;
    if (placeBefore < 0 || place >= Segments.count(memory, parent, segment)) {
      throw new CorruptStoreException("directory segment " + segment + " has too few entries");
    }
    int left = Directories.child(memory, header, above, before, placeBefore);
    int right = Directories.child(memory, header, above, segment, place);
    Layout layout = header.layout(level);
    if (Rebalancer.ofArray(memory, layout, sparse).join(left, right)) {
      blocks().free(level, right);
      remove(above, segment, place, key);
    } else {
      long firstKey = layout.key(layout.firstSegment(right), 0);
      memory.copy(firstKey, parent.key(segment, place), layout.keySize);
      Index.updateSeparator(memory, parent, segment);
    }
  }

  private void replace(Header changed) {
    changed.write(memory);
    header = changed;
  }

  private Blocks blocks() {
    return new Blocks(memory, header.shape);
  }
}
