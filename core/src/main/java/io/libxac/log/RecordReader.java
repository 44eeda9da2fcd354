package io.libxac.log;

import static io.libxac.log.RecordFormat.HEADER_BYTES;
import static io.libxac.log.RecordFormat.MAX_BYTES;

import io.libxac.files.Pages;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import org.jspecify.annotations.Nullable;

/** Finds and decodes records in bytes that it does not trust. */
final class RecordReader {
  /** Where the records come from. */
  interface Source {
    int read(long position, ByteBuffer to);
  }

  /** Takes the runs of a record. */
  interface Runs {
    void accept(int file, int page, int offset, ByteBuffer bytes);
  }

  /**
   * A record whose tag and checksum are right. Its bytes are valid only until the next record is
   * read.
   */
  record Entry(long position, ByteBuffer bytes) {
    long timestamp() {
      return bytes.getLong(RecordFormat.TIMESTAMP);
    }

    int checksum() {
      return bytes.getInt(RecordFormat.CHECKSUM);
    }

    int previousChecksum() {
      return bytes.getInt(RecordFormat.PREVIOUS_CHECKSUM);
    }

    boolean endsCommit() {
      return (bytes.getInt(RecordFormat.LENGTH) & RecordFormat.CONTINUED) == 0;
    }

    long end() {
      return position + RecordFormat.padded(bytes.limit());
    }

    /** Whether the log had been synced past a position when this record was written. */
    boolean provesSynced(long earlier) {
      int unsynced = bytes.getInt(RecordFormat.UNSYNCED);
      return unsynced != RecordFormat.FAR && position - unsynced > earlier;
    }

    /**
     * Passes on each run of changed bytes. If the record is malformed it returns false, and may
     * have passed on some runs already.
     */
    boolean forEachRun(Runs runs) {
      ByteBuffer rest = slice(bytes, HEADER_BYTES, bytes.limit() - HEADER_BYTES);
      while (rest.remaining() >= RecordFormat.PAGE_HEADER_BYTES) {
        int file = Short.toUnsignedInt(rest.getShort());
        int count = Short.toUnsignedInt(rest.getShort());
        int page = rest.getInt();
        for (; count > 0 && rest.remaining() >= RecordFormat.RUN_HEADER_BYTES; count--) {
          int offset = Short.toUnsignedInt(rest.getShort());
          int length = Short.toUnsignedInt(rest.getShort());
          if (page < 0
              || page > Pages.SIZE_PAGE
              || length < Long.BYTES
              || length > rest.remaining()
              || offset + length > Pages.PAGE_BYTES) {
            return false;
          }
          runs.accept(file, page, offset, slice(rest, rest.position(), length));
          rest.position(rest.position() + length);
        }
        if (count > 0) {
          return false;
        }
      }
      return !rest.hasRemaining();
    }
  }

  private final Source source;
  private final long salt;
  private final long end;
  private final ByteBuffer buffer = Pages.allocate(2 * MAX_BYTES).limit(0);
  private long bufferStart;

  RecordReader(Source source, long salt, long end) {
    this.source = source;
    this.salt = salt;
    this.end = end;
  }

  /** The record that starts at a position, or null if none does. */
  @Nullable Entry at(long position) {
    if (!load(position, HEADER_BYTES)) {
      return null;
    }
    int index = (int) (position - bufferStart);
    int length = buffer.getInt(index + RecordFormat.LENGTH) & ~RecordFormat.CONTINUED;
    if (buffer.getLong(index + RecordFormat.TAG) != salt + position
        || length < HEADER_BYTES
        || length > MAX_BYTES
        || !load(position, length)) {
      return null;
    }
    Entry entry = new Entry(position, slice(buffer, (int) (position - bufferStart), length));
    int actual = Pages.checksum(entry.bytes(), RecordFormat.LENGTH, length);
    return entry.checksum() == actual ? entry : null;
  }

  private boolean load(long position, int length) {
    if (position + length > end) {
      return false;
    }
    if (position < bufferStart || position + length > bufferStart + buffer.limit()) {
      bufferStart = position;
      buffer.clear().limit((int) Math.min(buffer.capacity(), end - position));
      buffer.limit(source.read(position, buffer));
    }
    return position + length <= bufferStart + buffer.limit();
  }

  private static ByteBuffer slice(ByteBuffer bytes, int index, int length) {
    return bytes.slice(index, length).order(ByteOrder.LITTLE_ENDIAN);
  }
}
