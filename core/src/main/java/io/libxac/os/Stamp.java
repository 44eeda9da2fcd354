package io.libxac.os;

import org.jspecify.annotations.Nullable;

/** What shows, without reading a file, that something has written it or taken its place. */
public record Stamp(long length, long modifiedNanos, long inode) {
  public static Stamp of(Descriptor.Status status) {
    return new Stamp(status.length(), status.modifiedNanos(), status.inode());
  }

  /** Whether the contents should be the same. That holds for a copy that has kept the time, too. */
  public boolean hasContentsOf(Stamp other) {
    return length == other.length && modifiedNanos == other.modifiedNanos;
  }

  /**
   * Written out, because a JVM's first use of a record's own version takes tens of milliseconds.
   */
  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof Stamp stamp && hasContentsOf(stamp) && inode == stamp.inode;
  }

  @Override
  public int hashCode() {
    return Long.hashCode(modifiedNanos);
  }
}
