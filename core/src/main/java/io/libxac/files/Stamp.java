package io.libxac.files;

import io.libxac.shim.Descriptor;

/** What shows, without reading a file, that something has written it or taken its place. */
public record Stamp(long length, long modifiedNanos, long inode) {
  public static Stamp of(Descriptor.Status status) {
    return new Stamp(status.length(), status.modifiedNanos(), status.inode());
  }

  /** Whether the contents should be the same. That holds for a copy that has kept the time, too. */
  public boolean hasContentsOf(Stamp other) {
    return length == other.length && modifiedNanos == other.modifiedNanos;
  }
}
