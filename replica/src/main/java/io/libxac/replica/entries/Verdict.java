package io.libxac.replica.entries;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;

/**
 * What became of an entry. Every node reaches the same verdict.
 *
 * @param timestamp that of the commit, if the entry made one; or else the newest one at that point
 *     of the log
 * @param reason why it was refused
 */
public record Verdict(Kind kind, long timestamp, String reason) {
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

  public ByteBuffer toBytes() {
    byte[] text = reason.getBytes(UTF_8);
    ByteBuffer bytes = ByteBuffer.allocate(1 + Long.BYTES + text.length);
    return bytes.put((byte) kind.ordinal()).putLong(timestamp).put(text).flip();
  }

  public static Verdict read(ByteBuffer bytes) {
    return new Verdict(Kind.values()[bytes.get()], bytes.getLong(), UTF_8.decode(bytes).toString());
  }
}
