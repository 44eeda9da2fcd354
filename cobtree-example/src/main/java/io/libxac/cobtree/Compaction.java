package io.libxac.cobtree;

import io.libxac.Memory;
import java.util.function.LongConsumer;

/** Copies a tree into an empty memory, evenly, and with the fewest segments that can hold it. */
final class Compaction {
  private final Memory to;
  private final Shape shape;
  private final Layout layout;
  private final long entries;
  private final long segments;
  private final LongConsumer progress;
  private long copied;
  private long segmentsBegun;
  private int array;
  private int segment;
  private int place;
  private int count;

  private Compaction(Memory to, Shape shape, long entries, long segments, LongConsumer progress) {
    this.to = to;
    this.shape = shape;
    this.layout =
        segments > 1 << shape.baseHeight() ? Layout.leaves(shape) : Layout.undivided(shape);
    this.entries = entries;
    this.segments = segments;
    this.progress = progress;
  }

  /** Returns the length of the copy. */
  static long copy(Memory from, Memory to, LongConsumer progress) {
    CobTree old = CobTree.open(from);
    old.verify();
    Census census = new Census(from, old.header());
    int leafHeight = old.header().shape.leafHeight();
    long segments = 1;
    // A tree that is in use may be denser than its threshold, and is never given more segments.
    while (segments < census.segments && Density.WHOLE.isTooDense(census.entries, segments)) {
      segments += Math.min(segments, 1 << leafHeight);
    }
    int baseHeight = Math.min(leafHeight, Long.numberOfTrailingZeros(segments));
    Shape shape = old.header().shape.withBaseHeight(baseHeight);
    to.grow(shape.baseEnd());
    Header.undivided(shape).write(to);
    Compaction compaction = new Compaction(to, shape, census.entries, segments, progress);
    old.scan(null, null, compaction::append);
    Verifier.verify(to);
    return segments > 1 << baseHeight ? shape.block(new Blocks(to, shape).used()) : shape.baseEnd();
  }

  private boolean append(byte[] key, byte[] value) {
    if (place == count) {
      beginSegment();
    }
    to.putBytes(layout.key(segment, place), key, 0, key.length);
    to.putBytes(Segments.value(to, layout, segment, place++), value, 0, value.length);
    if (place == count && layout.rank(segment) == layout.segments - 1) {
      finishArray();
    }
    progress.accept(++copied);
    return true;
  }

  private void beginSegment() {
    int rank = (int) (segmentsBegun % layout.segments);
    if (rank == 0 && segmentsBegun > 0) {
      array = new Blocks(to, shape).allocate(0);
    }
    segment = layout.firstSegment(array) + rank;
    place = 0;
    segmentsBegun++;
    // The share is split in two so that no product overflows.
    long wanted =
        entries / segments * segmentsBegun + entries % segments * segmentsBegun / segments;
    count = (int) (wanted - copied);
    Segments.open(to, layout, segment, 0, count);
  }

  private void finishArray() {
    Index.update(to, layout, layout.firstSegment(array), layout.segments);
    Update update = new Update(to, Header.read(to));
    if (array > 0) {
      update.link(0, array);
    } else if (segmentsBegun < segments) {
      update.divide();
    }
  }
}
