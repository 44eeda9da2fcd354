package io.libxac.replica.entries;

import static io.libxac.replica.entries.EntryFormat.LINE_BYTES;
import static java.nio.charset.StandardCharsets.US_ASCII;

import io.libxac.StoreFullException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/** Builds the bytes of one entry. The steps may follow only {@link #commit}. */
public final class EntryWriter {
  private static final int FIRST_CAPACITY = 512;

  private ByteBuffer bytes = allocate(FIRST_CAPACITY);
  private long file;

  private EntryWriter(byte kind, long id, long sentAt) {
    bytes.put(EntryFormat.VERSION).put(kind).putLong(id).putLong(sentAt);
  }

  public static ByteBuffer barrier() {
    return new EntryWriter(EntryFormat.BARRIER, 0, 0).finish();
  }

  public static ByteBuffer acquire(long id, long limitNanos) {
    return new EntryWriter(EntryFormat.ACQUIRE, id, 0).bytes.putLong(limitNanos).flip();
  }

  public static ByteBuffer release(long id) {
    return new EntryWriter(EntryFormat.RELEASE, id, 0).finish();
  }

  public static ByteBuffer map(long id, long sentAt, String name, long length) {
    ByteBuffer bytes = new EntryWriter(EntryFormat.MAP, id, sentAt).bytes;
    return bytes.putLong(length).put(name.getBytes(US_ASCII)).flip();
  }

  public static ByteBuffer drop(long id, long sentAt, String name) {
    return new EntryWriter(EntryFormat.DROP, id, sentAt).bytes.put(name.getBytes(US_ASCII)).flip();
  }

  public static EntryWriter commit(long id, long sentAt, long snapshot, long grant) {
    EntryWriter writer = new EntryWriter(EntryFormat.COMMIT, id, sentAt);
    writer.bytes.putLong(snapshot).putLong(grant);
    return writer;
  }

  /** The page is at {@code source[index]}. */
  public void touch(long fileId, int page, long read, long written, ByteBuffer source, int index) {
    step(fileId, EntryFormat.TOUCH, Integer.BYTES + 2 * Long.BYTES + lengthOf(written));
    bytes.putInt(page).putLong(read).putLong(written);
    putLines(written, source, index);
  }

  public void add(long fileId, int page, long lines, ByteBuffer deltas, int index) {
    step(fileId, EntryFormat.ADD, Integer.BYTES + Long.BYTES + lengthOf(lines));
    bytes.putInt(page).putLong(lines);
    putLines(lines, deltas, index);
  }

  public void readWhole(long fileId) {
    step(fileId, EntryFormat.READ_WHOLE, 0);
  }

  public void grow(long fileId, long size) {
    step(fileId, EntryFormat.GROW, Long.BYTES);
    bytes.putLong(size);
  }

  public void append(long fileId, long at, byte[] message) {
    step(fileId, EntryFormat.APPEND, Long.BYTES + Integer.BYTES + message.length);
    bytes.putLong(at).putInt(message.length).put(message);
  }

  public ByteBuffer finish() {
    return bytes.flip();
  }

  static int lengthOf(long lines) {
    return Long.bitCount(lines) * LINE_BYTES;
  }

  private void putLines(long lines, ByteBuffer source, int index) {
    for (long left = lines; left != 0; left &= left - 1) {
      int from = index + Long.numberOfTrailingZeros(left) * LINE_BYTES;
      bytes.put(bytes.position(), source, from, LINE_BYTES).position(bytes.position() + LINE_BYTES);
    }
  }

  private void step(long fileId, byte tag, int length) {
    if (fileId != file) {
      reserve(1 + Long.BYTES);
      bytes.put(EntryFormat.FILE).putLong(fileId);
      file = fileId;
    }
    reserve(1 + length);
    bytes.put(tag);
  }

  private void reserve(int length) {
    if (length > Entry.MAX_BYTES - bytes.position()) {
      throw new StoreFullException(
          "an update in a cluster is at its limit of 16 MiB, which counts 64 bytes for each line"
              + " written and 21 for each page touched; nothing was committed");
    }
    if (length > bytes.remaining()) {
      int wanted = Math.max(2 * bytes.capacity(), bytes.position() + length);
      bytes = allocate(Math.min(wanted, Entry.MAX_BYTES)).put(bytes.flip());
    }
  }

  private static ByteBuffer allocate(int capacity) {
    return ByteBuffer.allocate(capacity).order(ByteOrder.LITTLE_ENDIAN);
  }
}
