package io.libxac.replica.entries;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/**
 * What became of an entry. Every node reaches the same verdict.
 *
 * @param timestamp that of the commit, if the entry made one; or else the newest one at that point
 *     of the log
 * @param reason why it was refused
 */
public record Verdict(Kind kind, long timestamp, String reason) {
  private static final int HEADER_BYTES = 1 + Long.BYTES + Integer.BYTES;

  /** Only with the first did the entry have an effect. */
  public enum Kind {
    DONE,
    CONFLICT,
    /** It was sent too long ago to tell whether another copy of it has been applied. */
    EXPIRED,
    /** It cannot be done, such as a write to a file that has been dropped. */
    REFUSED,
    /** It would pass one of the store's limits. */
    FULL,
    /** It appends to a queue that is damaged. */
    CORRUPT
  }

  public static Verdict of(Kind kind, long timestamp) {
    return new Verdict(kind, timestamp, "");
  }

  /** The leader's answer, with a verdict for each entry that it was sent. */
  public static ByteBuffer toBytes(List<Verdict> verdicts) {
    int most = verdicts.stream().mapToInt(each -> HEADER_BYTES + 3 * each.reason.length()).sum();
    ByteBuffer bytes = ByteBuffer.allocate(most);
    for (Verdict verdict : verdicts) {
      byte[] text = verdict.reason.getBytes(UTF_8);
      bytes.put((byte) verdict.kind.ordinal()).putLong(verdict.timestamp);
      bytes.putInt(text.length).put(text);
    }
    return bytes.flip();
  }

  public static List<Verdict> read(ByteBuffer bytes) {
    List<Verdict> verdicts = new ArrayList<>();
    while (bytes.hasRemaining()) {
      Kind kind = Kind.values()[bytes.get()];
      long timestamp = bytes.getLong();
      byte[] text = new byte[bytes.getInt()];
      bytes.get(text);
      verdicts.add(new Verdict(kind, timestamp, new String(text, UTF_8)));
    }
    return verdicts;
  }
}
