package io.libxac.log;

import io.libxac.files.DiskFile;
import io.libxac.files.Pages;
import io.libxac.files.StoreFolder;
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

  void write(long position, ByteBuffer from) {
    for (int done = 0; done < from.remaining(); ) {
      ByteBuffer piece = piece(position, from, done);
      segment(position + done).write((position + done) % segmentBytes, piece);
      done += piece.remaining();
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
