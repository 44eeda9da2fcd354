package io.libxac.replica.entries;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.List;

/** Several small commits in one place of the log. Each is judged by itself, in order. */
public final class Bundle {
  public static final int MAX_ENTRIES = 128;

  private static final int MAX_ENTRY_BYTES = 64 << 10;
  private static final int HEADER_BYTES = 2;

  private Bundle() {}

  /** Whether an entry may go in a bundle. One with priority may not, since the others must wait. */
  public static boolean admits(ByteBuffer entry) {
    return entry.remaining() <= MAX_ENTRY_BYTES
        && entry.get(1) == EntryFormat.COMMIT
        && entry.getLong(EntryFormat.GRANT_AT) == 0;
  }

  /** A single entry stays as it is. */
  public static ByteBuffer join(List<ByteBuffer> entries) {
    if (entries.size() == 1) {
      return entries.get(0);
    }
    int length = entries.stream().mapToInt(entry -> Integer.BYTES + entry.remaining()).sum();
    ByteBuffer bytes = ByteBuffer.allocate(HEADER_BYTES + length).order(ByteOrder.LITTLE_ENDIAN);
    bytes.put(EntryFormat.VERSION).put(EntryFormat.BUNDLE);
    entries.forEach(entry -> bytes.putInt(entry.remaining()).put(entry.duplicate()));
    return bytes.flip();
  }

  /**
   * Parses a bundle, or a single entry.
   *
   * @throws IllegalArgumentException if it is malformed or too large
   */
  public static List<Entry> read(ByteBuffer source) {
    ByteBuffer bytes = source.slice().order(ByteOrder.LITTLE_ENDIAN);
    if (bytes.remaining() <= HEADER_BYTES
        || bytes.get() != EntryFormat.VERSION
        || bytes.get() != EntryFormat.BUNDLE) {
      return List.of(EntryReader.read(source));
    }
    List<Entry> entries = new ArrayList<>();
    while (bytes.hasRemaining()) {
      int length = bytes.remaining() < Integer.BYTES ? -1 : bytes.getInt();
      if (length < 0 || length > bytes.remaining()) {
        throw new IllegalArgumentException("the entry is cut short");
      }
      ByteBuffer part = bytes.slice(bytes.position(), length);
      bytes.position(bytes.position() + length);
      entries.add(EntryReader.read(part));
      if (!admits(part) || entries.size() > MAX_ENTRIES) {
        throw new IllegalArgumentException("the entry bundles more than a few small commits");
      }
    }
    return entries;
  }
}
