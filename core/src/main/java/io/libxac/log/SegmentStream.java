package io.libxac.log;

import io.libxac.files.Pages;
import io.libxac.files.StoreFolder;
import io.libxac.os.DiskFile;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** The log as one run of bytes over segments of equal size. For one thread at a time. */
final class SegmentStream implements AutoCloseable {
  private final StoreFolder folder;
  private final int segmentBytes;
  private @Nullable DiskFile open;
  private long openNumber;

  SegmentStream(StoreFolder folder, int segmentBytes) {
    this.folder = folder;
    this.segmentBytes = segmentBytes;
  }

  int read(long position, ByteBuffer to) {
    int done = 0;
    while (done < to.remaining()) {
      ByteBuffer piece = piece(position, to, done);
      int count = segment(position + done).read((position + done) % segmentBytes, piece);
      done += count;
      if (count < piece.remaining()) {
        break;
      }
    }
    return done;
  }

  /**
   * Writes the last piece first. So if a segment cannot be opened, the first bytes, which are a
   * record's header, are not in the log, and recovery cannot take the record for whole.
   */
  void write(long position, ByteBuffer from) {
    for (int end = from.remaining(); end > 0; ) {
      int start = (int) Math.max(0, (position + end - 1) / segmentBytes * segmentBytes - position);
      ByteBuffer piece = from.slice(from.position() + start, end - start);
      segment(position + start).write((position + start) % segmentBytes, piece);
      end = start;
    }
  }

  void sync(long from, long to) {
    for (long position = from; position < to; position += leftInSegment(position)) {
      segment(position).sync();
    }
  }

  /**
   * Reads a range and writes it back. After a failed sync, Linux counts the range as written, and
   * the next sync would otherwise skip it.
   */
  void rewrite(long from, long to) {
    ByteBuffer buffer = Pages.allocate(RecordFormat.MAX_BYTES);
    for (long position = from; position < to; position += buffer.capacity()) {
      buffer.limit((int) Math.min(buffer.capacity(), to - position));
      write(position, buffer.limit(read(position, buffer)));
    }
  }

  private ByteBuffer piece(long position, ByteBuffer whole, int done) {
    int length = Math.min(whole.remaining() - done, leftInSegment(position + done));
    return whole.slice(whole.position() + done, length);
  }

  private int leftInSegment(long position) {
    return segmentBytes - (int) (position % segmentBytes);
  }

  private DiskFile segment(long position) {
    long number = position / segmentBytes;
    if (open == null || openNumber != number) {
      close();
      open = folder.disk().open(folder.segment(number), false);
      openNumber = number;
    }
    return open;
  }

  @Override
  public void close() {
    DiskFile closing = open;
    open = null;
    if (closing != null) {
      closing.close();
    }
  }
}
