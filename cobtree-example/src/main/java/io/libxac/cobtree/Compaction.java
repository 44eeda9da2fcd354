package io.libxac.cobtree;

import io.libxac.Memory;
import java.util.function.LongConsumer;

/** Copies a tree into an empty memory, evenly, and with the smallest array that can hold it. */
final class Compaction {
  private final Memory to;
  private final Layout layout;
  private final long entries;
  private final LongConsumer progress;
  private long copied;
  private int segment = -1;
  private int place;
  private int count;

  private Compaction(Memory to, Layout layout, long entries, LongConsumer progress) {
    this.to = to;
    this.layout = layout;
    this.entries = entries;
    this.progress = progress;
  }

  /** Returns the length of the copy. */
  static long copy(Memory from, Memory to, LongConsumer progress) {
    CobTree old = CobTree.open(from);
    old.verify();
    long entries = old.count();
    Layout layout = old.layout().withHeight(0);
    // A tree that is in use may be denser than its threshold, and is never made larger.
    while (layout.height < old.layout().height
        && Density.WHOLE.isTooDense(entries, layout.segments)) {
      layout = layout.withHeight(layout.height + 1);
    }
    to.grow(layout.end());
    layout.write(to);
    old.scan(null, null, new Compaction(to, layout, entries, progress)::append);
    Index.update(to, layout, 0, layout.segments);
    Verifier.verify(to);
    return layout.end();
  }

  private boolean append(byte[] key, byte[] value) {
    if (place == count) {
      segment++;
      place = 0;
      count = (int) (entries * (segment + 1) / layout.segments - copied);
      Segments.open(to, layout, segment, 0, count);
    }
    to.putBytes(layout.key(segment, place), key, 0, key.length);
    to.putBytes(Segments.value(to, layout, segment, place++), value, 0, value.length);
    progress.accept(++copied);
    return true;
  }
}
