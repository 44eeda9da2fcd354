package io.libxac.files;

import io.libxac.shim.Descriptor;
import io.libxac.shim.SystemException;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Objects;

/**
 * Tells whether a file system has been mounted anew, which empties its page cache. The kernel makes
 * a folder in {@code /sys/fs} each time that it starts a file system, and numbers those folders in
 * rising order. A bind mount, such as a container's volume, starts nothing and makes none.
 */
public final class Mounts {
  /** In place of a number: it cannot be told. */
  public static final long UNKNOWN = 0;

  private static final String KINDS = "ext4 xfs btrfs f2fs";

  private Mounts() {}

  /**
   * The number of the file system that holds a file. An overlay hides which one that is, so it gets
   * the highest number of all.
   */
  public static long numberOf(Descriptor file) {
    Descriptor.Status status = file.status();
    long kind = status.fileSystem();
    try {
      if (kind == FileSystems.OVERLAY) {
        return highest();
      } else if (kind == FileSystems.BTRFS) {
        return number("btrfs/" + file.btrfsId());
      } else if (kind == FileSystems.EXT4 || kind == FileSystems.XFS || kind == FileSystems.F2FS) {
        String name =
            kind == FileSystems.EXT4 ? "ext4/" : kind == FileSystems.XFS ? "xfs/" : "f2fs/";
        return number(name + Files.readSymbolicLink(blockDevice(status.device())).getFileName());
      }
      return UNKNOWN;
    } catch (IOException | SystemException e) {
      return UNKNOWN;
    }
  }

  /** Whether a file's file system is known to have started since it had a number, in this boot. */
  public static boolean hasRestarted(Descriptor file, long then) {
    return then != UNKNOWN && numberOf(file) > then;
  }

  /** The folder in {@code /sys} for a device number. */
  public static Path blockDevice(long device) {
    long major = (device >>> 8) & 0xFFF;
    long minor = (device & 0xFF) | ((device >>> 12) & 0xFFF00);
    return Path.of("/sys/dev/block/" + major + ":" + minor);
  }

  private static long highest() {
    long highest = UNKNOWN;
    for (String kind : KINDS.split(" ", -1)) {
      for (String name :
          Objects.requireNonNullElse(new File("/sys/fs/" + kind).list(), new String[0])) {
        if (!name.equals("features")) {
          highest = Math.max(highest, number(kind + "/" + name));
        }
      }
    }
    return highest;
  }

  private static long number(String name) {
    Descriptor.Status status = Descriptor.statusOf(Path.of("/sys/fs", name));
    return status == null ? UNKNOWN : status.inode();
  }
}
