package io.libxac.btree;

import io.libxac.Memory;
import io.libxac.btree.tree.Extent;
import java.util.Map;
import java.util.function.LongConsumer;
import java.util.stream.Stream;

/** Copies every tree of a file into an empty memory, with full leaves and no free pages. */
final class Compaction {
  private final LongConsumer progress;
  private long copied;

  private Compaction(LongConsumer progress) {
    this.progress = progress;
  }

  /** Returns the length of the copy. */
  static long copy(Memory from, Memory to, LongConsumer progress) {
    FileKind.BTREE.verify(from);
    BTree old = BTree.open(from);
    BTree fresh = BTree.open(to);
    Compaction compaction = new Compaction(progress);
    compaction.copy(old, fresh);
    for (String name : old.names()) {
      compaction.copy(old.named(name), fresh.named(name));
    }
    fresh.verify();
    return Extent.bytes(to);
  }

  private void copy(BTree from, BTree to) {
    Cursor cursor = from.cursor(null, null);
    to.load(
        () -> Stream.generate(() -> cursor).takeWhile(Cursor::next).map(this::entryAt).iterator());
  }

  private Map.Entry<byte[], byte[]> entryAt(Cursor cursor) {
    progress.accept(++copied);
    return Map.entry(cursor.copyKey(), cursor.copyValue());
  }
}
