package io.libxac.workspace;

import static io.libxac.files.Pages.LINE_BYTES;

import io.libxac.files.Chunks;
import io.libxac.files.Pages;
import java.nio.ByteBuffer;
import java.util.function.IntConsumer;

/** Additions that wait for the commit, or for the transaction to touch their line. */
final class PendingAdds {
  private final TransactionPages pages;
  private boolean used;

  PendingAdds(TransactionPages pages) {
    this.pages = pages;
  }

  void reset() {
    used = false;
  }

  void add(int file, long offset, long delta) {
    used = true;
    int entry = pages.touch(Pages.key(ScratchFiles.deltas(file), Pages.pageAt(offset)), true);
    ByteBuffer deltas = pages.buffer(entry);
    int at = pages.index(entry) + (int) (offset % Pages.PAGE_BYTES);
    long line = Span.line(offset);
    if ((pages.set.writtenLines(entry) & line) == 0) {
      deltas.put(at & -LINE_BYTES, Chunks.ZEROS, 0, LINE_BYTES);
      pages.set.addWrittenLines(entry, line);
    }
    deltas.putLong(at, deltas.getLong(at) + delta);
  }

  /** The lines of a real page that have additions waiting. */
  long waitingLines(int file, int page) {
    int entry = used ? pages.set.find(Pages.key(ScratchFiles.deltas(file), page)) : PageSet.NONE;
    return entry == PageSet.NONE ? 0 : pages.set.writtenLines(entry);
  }

  /** Does the additions in some of those lines, as ordinary reads and writes of an entry. */
  int settle(int file, int page, long lines) {
    int source = pages.touch(Pages.key(ScratchFiles.deltas(file), page), true);
    int target = pages.touch(Pages.key(file, page), true);
    ByteBuffer deltas = pages.buffer(source);
    ByteBuffer values = pages.buffer(target);
    int from = pages.index(source);
    int to = pages.index(target);
    for (long left = lines; left != 0; left &= left - 1) {
      int line = Long.numberOfTrailingZeros(left) * LINE_BYTES;
      for (int at = line; at < line + LINE_BYTES; at += Long.BYTES) {
        values.putLong(to + at, values.getLong(to + at) + deltas.getLong(from + at));
      }
    }
    pages.set.addReadLines(target, lines);
    pages.set.addWrittenLines(target, lines);
    pages.set.setWrittenLines(source, pages.set.writtenLines(source) & ~lines);
    return target;
  }

  /** Does all the additions in one file, and passes on the entries that they change. */
  void settle(int file, IntConsumer changed) {
    for (int entry = 0; used && entry < pages.set.count(); entry++) {
      long key = pages.set.key(entry);
      long lines = pages.set.writtenLines(entry);
      if (Pages.file(key) == ScratchFiles.deltas(file)
          && Pages.page(key) != Pages.SIZE_PAGE
          && lines != 0) {
        changed.accept(settle(file, Pages.page(key), lines));
      }
    }
  }
}
