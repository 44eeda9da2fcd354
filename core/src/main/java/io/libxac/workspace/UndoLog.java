package io.libxac.workspace;

import java.util.function.IntConsumer;
import org.agrona.collections.IntArrayList;
import org.agrona.collections.LongArrayList;

/** Closed nesting: what each page was before the open nested transactions first wrote it. */
final class UndoLog {
  // A record is four longs.
  private static final int ENTRY = 0;
  private static final int COPY = 1;
  private static final int WRITTEN_LINES = 2;
  private static final int SAVED_DEPTH = 3;
  private static final int FIELDS = 4;

  private final PageSet pages;
  private final PrivatePages copies;
  private final IntArrayList marks = new IntArrayList();
  private LongArrayList records = new LongArrayList();

  UndoLog(PageSet pages, PrivatePages copies) {
    this.pages = pages;
    this.copies = copies;
  }

  int depth() {
    return marks.size();
  }

  void begin() {
    marks.addInt(records.size());
  }

  /** Call before each write to a page, and before it gets its private copy. */
  void save(int entry) {
    if (pages.savedDepth(entry) < marks.size()) {
      int copy = pages.copy(entry);
      int saved =
          copy == PageSet.NONE ? copy : copies.take(copies.buffer(copy), PrivatePages.index(copy));
      records.addLong(entry);
      records.addLong(saved);
      records.addLong(pages.writtenLines(entry));
      records.addLong(pages.savedDepth(entry));
      pages.setSavedDepth(entry, marks.size());
    }
  }

  /** Hands the innermost transaction's records to its parent, if that needs them. */
  void commit() {
    int kept = marks.popInt();
    for (int record = kept; record < records.size(); record += FIELDS) {
      pages.setSavedDepth(field(record, ENTRY), marks.size());
      if (field(record, SAVED_DEPTH) == marks.size()) {
        copies.free(field(record, COPY));
      } else {
        for (int field = 0; field < FIELDS; field++) {
          records.setLong(kept++, records.getLong(record + field));
        }
      }
    }
    truncate(kept);
  }

  /** Undoes the innermost transaction's writes. What it read stays in the read set. */
  void rollBack(IntConsumer restored) {
    int mark = marks.popInt();
    for (int record = mark; record < records.size(); record += FIELDS) {
      int entry = field(record, ENTRY);
      copies.free(pages.copy(entry));
      pages.setCopy(entry, field(record, COPY));
      pages.setWrittenLines(entry, records.getLong(record + WRITTEN_LINES));
      pages.setSavedDepth(entry, field(record, SAVED_DEPTH));
      restored.accept(entry);
    }
    truncate(mark);
  }

  private int field(int record, int field) {
    return (int) records.getLong(record + field);
  }

  private void truncate(int size) {
    while (records.size() > size) {
      records.removeAt(records.size() - 1);
    }
  }

  void clear() {
    if (!marks.isEmpty() || records.capacity() > 1 << 12) {
      marks.clear();
      records = new LongArrayList();
    }
  }
}
