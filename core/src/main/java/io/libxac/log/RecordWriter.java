package io.libxac.log;

import static io.libxac.files.Pages.LINE_BYTES;
import static io.libxac.files.Pages.PAGE_BYTES;
import static io.libxac.log.RecordFormat.HEADER_BYTES;
import static io.libxac.log.RecordFormat.PAGE_HEADER_BYTES;
import static io.libxac.log.RecordFormat.RUN_HEADER_BYTES;

import io.libxac.files.Failpoint;
import io.libxac.files.Pages;
import java.nio.ByteBuffer;

/** Encodes one commit at a time, as one record or, if it is large, as several. */
public final class RecordWriter {
  /** Where the records go. */
  interface Sink {
    void write(long position, ByteBuffer bytes);
  }

  private static final int MAX_PAGE_BYTES = PAGE_HEADER_BYTES + RUN_HEADER_BYTES + PAGE_BYTES;

  private final Sink sink;
  private final long salt;
  private final ByteBuffer record;
  private long position;
  private int checksum;
  private long timestamp;
  private long syncedEnd;

  RecordWriter(Sink sink, long salt, ByteBuffer record) {
    this.record = record;
    this.sink = sink;
    this.salt = salt;
  }

  void start(long timestamp, long position, int previousChecksum, long syncedEnd) {
    this.timestamp = timestamp;
    this.position = position;
    this.checksum = previousChecksum;
    this.syncedEnd = syncedEnd;
    record.clear().position(HEADER_BYTES);
  }

  /** Adds the words, in the given lines of a page, that differ from its previous version. */
  public void addChanges(
      long key, long lines, ByteBuffer page, int index, ByteBuffer old, int oldIndex) {
    int header = startPage(key);
    int runs = 0;
    int runStart = 0;
    int runEnd = 0;
    for (long left = lines; left != 0; left &= left - 1) {
      int line = Long.numberOfTrailingZeros(left) * LINE_BYTES;
      for (int at = line; at < line + LINE_BYTES; at += Long.BYTES) {
        if (page.getLong(index + at) != old.getLong(oldIndex + at)) {
          if (at != runEnd) {
            runs += addRun(page, index, runStart, runEnd);
            runStart = at;
          }
          runEnd = at + Long.BYTES;
        }
      }
    }
    runs += addRun(page, index, runStart, runEnd);
    finishPage(header, runs);
  }

  /** Adds a whole page. */
  void addImage(long key, ByteBuffer page, int index) {
    int header = startPage(key);
    finishPage(header, addRun(page, index, 0, PAGE_BYTES));
  }

  private int startPage(long key) {
    if (record.remaining() < MAX_PAGE_BYTES) {
      flush(RecordFormat.CONTINUED);
    }
    int header = record.position();
    record.putShort((short) Pages.file(key)).putShort((short) 0).putInt(Pages.page(key));
    return header;
  }

  private int addRun(ByteBuffer page, int index, int from, int to) {
    if (from == to) {
      return 0;
    }
    int length = to - from;
    record.putShort((short) from).putShort((short) length);
    record.put(record.position(), page, index + from, length).position(record.position() + length);
    return 1;
  }

  private void finishPage(int header, int runs) {
    if (runs == 0) {
      record.position(header);
    } else {
      record.putShort(header + Short.BYTES, (short) runs);
    }
  }

  void finish() {
    flush(0);
  }

  private void flush(int continued) {
    int length = record.position();
    record.putLong(RecordFormat.TAG, salt + position);
    record.putInt(RecordFormat.LENGTH, length | continued);
    record.putLong(RecordFormat.TIMESTAMP, timestamp);
    record.putInt(RecordFormat.PREVIOUS_CHECKSUM, checksum);
    record.putInt(RecordFormat.UNSYNCED, (int) Math.min(position - syncedEnd, RecordFormat.FAR));
    checksum = Pages.checksum(record, RecordFormat.LENGTH, length);
    record.putInt(RecordFormat.CHECKSUM, checksum);
    while (record.position() < RecordFormat.padded(length)) {
      record.put((byte) 0);
    }
    sink.write(position, record.flip());
    Failpoint.COMMIT_RECORD_WRITTEN.reach();
    position += record.limit();
    record.clear().position(HEADER_BYTES);
  }

  /** Where the last record ended. */
  long position() {
    return position;
  }

  /** The last record's checksum. */
  int checksum() {
    return checksum;
  }
}
