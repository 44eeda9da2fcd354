package io.libxac.replica.entries;

import java.nio.ByteBuffer;
import java.util.List;

/**
 * One entry of the Raft log.
 *
 * @param id names the request. Every copy of a request that is sent again has the same one
 * @param sentAt the newest timestamp that the sender had when it first sent the request
 */
public record Entry(long id, long sentAt, Request request) {
  /** The limit on an entry, and so on a transaction: 16 MiB. */
  public static final int MAX_BYTES = 16 << 20;

  /** The limit on a file's name. */
  public static final int MAX_NAME_BYTES = 128;

  /** What an entry asks for. */
  public sealed interface Request {}

  /** Changes nothing. Its verdict tells the sender how far it has to catch up. */
  public record Barrier() implements Request {}

  /** As a barrier, and the leader then takes no other commit until the time limit ends. */
  public record Acquire(long limitNanos) implements Request {}

  /** Ends the time limit of the {@link Acquire} that had the same id. */
  public record Release() implements Request {}

  /** Creates a file of zeros, unless the cluster has one of that name. */
  public record MapFile(String name, long length) implements Request {}

  /** Takes a file out of the cluster. */
  public record DropFile(String name) implements Request {}

  /**
   * An update.
   *
   * @param grant the id of the {@link Acquire} that gave it priority, or 0
   */
  public record Commit(long snapshot, long grant, List<Step> steps) implements Request {}

  /** One thing that an update did. The file is named by the timestamp at which it was created. */
  public sealed interface Step {
    long file();
  }

  /** Lines of a page were read or written. The bytes are those of the written lines. */
  public record Touch(long file, int page, long readLines, long writtenLines, ByteBuffer bytes)
      implements Step {}

  /** The update conflicts with any other commit to the file. */
  public record ReadWhole(long file) implements Step {}

  /** Each long in the lines rises by the matching one of the deltas. */
  public record Add(long file, int page, long lines, ByteBuffer deltas) implements Step {}

  /** The file is to have at least this size. */
  public record Grow(long file, long size) implements Step {}

  /** A message joins the queue at an offset. */
  public record Append(long file, long at, ByteBuffer message) implements Step {}

  /**
   * Throws unless every node can have a file of this name, whatever its locale.
   *
   * @throws IllegalArgumentException naming the rule
   */
  public static String checkName(String name) {
    if (name.isEmpty()
        || name.length() > MAX_NAME_BYTES
        || name.startsWith(".")
        || name.startsWith("xac.")
        || name.chars().anyMatch(c -> c < ' ' || c > '~' || c == '/')) {
      throw new IllegalArgumentException(
          "a cluster cannot have a file named '"
              + name
              + "': a name is up to 128 printable ASCII characters with no '/', and does not start"
              + " with '.' or 'xac.'");
    }
    return name;
  }
}
