package io.libxac.linux;

import io.libxac.XacException;
import io.libxac.os.Descriptor;
import io.libxac.os.FileSystems;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Tells whether a file system has been mounted anew, which empties its page cache. The kernel makes
 * a folder in {@code /sys/fs} each time that it starts a file system, and numbers those folders in
 * rising order. A bind mount, such as a container's volume, starts nothing and makes none.
 *
 * <p>Where there is no such folder to be seen, only the very same mount is known to have lasted.
 */
public final class Mounts {

  private static final String KINDS = "ext4 xfs btrfs f2fs";

  private Mounts() {}

  /**
   * The number of the folder of the file system that holds a file, or else the negated number of
   * its mount.
   */
  static long numberOf(LinuxFile file) {
    long folder = folderNumber(file);
    if (folder > 0) {
      return folder;
    }
    long mount = file.mountId();
    return mount > 0 ? -mount : Descriptor.UNKNOWN_MOUNT;
  }

  /** Whether a file's file system is known to have run ever since it had a number, in this boot. */
  static boolean hasLasted(LinuxFile file, long then) {
    if (file.status().fileSystem() == FileSystems.TMPFS) {
      return true; // The files of a tmpfs do not outlast its cache.
    }
    if (then < 0) {
      return then == -file.mountId();
    }
    long now = folderNumber(file);
    return now > 0 && now <= then;
  }

  /** An overlay hides which file system is beneath it, so it gets the highest number of all. */
  private static long folderNumber(LinuxFile file) {
    Descriptor.Status status = file.status();
    long kind = status.fileSystem();
    if (kind == FileSystems.OVERLAY) {
      return highest();
    } else if (kind == FileSystems.BTRFS) {
      return number("btrfs/" + file.btrfsId());
    } else if (kind == FileSystems.EXT4 || kind == FileSystems.XFS || kind == FileSystems.F2FS) {
      String name = kind == FileSystems.EXT4 ? "ext4/" : kind == FileSystems.XFS ? "xfs/" : "f2fs/";
      Path device = blockDevice(status.device());
      return device == null ? 0 : number(name + device.getFileName());
    }
    return 0;
  }

  /**
   * The folder in {@code /sys} for a device number, if one can be seen. Podman hides {@code
   * /sys/dev/block}, which would lead straight to it.
   */
  public static @Nullable Path blockDevice(long device) {
    long major = (device >>> 8) & 0xFFF;
    long minor = (device & 0xFF) | ((device >>> 12) & 0xFFF00);
    String numbers = major + ":" + minor;
    Path link = Path.of("/sys/dev/block", numbers);
    if (KernelFiles.inode(link) != 0) {
      try {
        return link.toRealPath();
      } catch (IOException e) {
        throw new XacException("cannot reach " + link + ": " + e.getMessage(), e);
      }
    }
    Path all = Path.of("/sys/class/block");
    for (String name : major == 0 ? List.<String>of() : KernelFiles.list(all)) {
      if (numbers.equals(KernelFiles.read(all.resolve(name + "/dev")))) {
        return all.resolve(name);
      }
    }
    return null;
  }

  /**
   * A disk that loses power and comes back may get its old device number, but from Linux 5.15 it
   * gets a new sequence number.
   */
  static long diskSequence(long device) {
    Path disk = blockDevice(device);
    if (disk == null) {
      return 0;
    }
    boolean partition = KernelFiles.read(disk.resolve("partition")) != null;
    return KernelFiles.number(disk.resolve(partition ? "../diskseq" : "diskseq"), "", 0);
  }

  private static long highest() {
    long highest = 0;
    for (String kind : KINDS.split(" ", -1)) {
      for (String name : KernelFiles.list(Path.of("/sys/fs", kind))) {
        if (!name.equals("features")) {
          highest = Math.max(highest, number(kind + "/" + name));
        }
      }
    }
    return highest;
  }

  private static long number(String name) {
    return KernelFiles.inode(Path.of("/sys/fs", name));
  }
}
