package io.libxac.files;

import java.nio.file.Path;
import java.util.Map;

/** What the engine needs to know of file systems, by their {@code statfs} magic numbers. */
public final class FileSystems {
  /**
   * The page cache works in aligned folios of up to this size. A store through a mapping needs disk
   * blocks for its whole folio, so on a full disk it meets SIGBUS if there is a hole that near.
   */
  public static final int MAX_FOLIO_BYTES = 8 << 20;

  /** A folio of this size takes one fault to map, in place of hundreds. */
  public static final int HUGE_PAGE_BYTES = 2 << 20;

  private static final long EXT4 = 0xEF53L;
  private static final long TMPFS = 0x01021994L;
  private static final Map<Long, String> NETWORK =
      Map.of(
          0x6969L, "NFS",
          0x517BL, "SMB",
          0xFF534D42L, "CIFS",
          0xFE534D42L, "SMB2",
          0x5346414FL, "AFS",
          0x6B414653L, "AFS",
          0x00C36400L, "Ceph",
          0x01021997L, "9P",
          0x73757245L, "Coda",
          0x0BD00BD0L, "Lustre");

  private FileSystems() {}

  /** Refuses a directory on a network file system. */
  public static void requireLocal(Disk disk, Path directory) {
    String name = NETWORK.get(disk.fileSystem(directory));
    if (name != null) {
      throw Failure.refused(
          directory
              + " is on "
              + name
              + ", where machines share neither mapped memory nor reliable locks; if only this"
              + " machine ever opens the store, use Options.withNetworkFileSystemAllowed(true)");
    }
  }

  /** Whether a block, once written, can be written again without finding new space. */
  static boolean overwritesInPlace(long fileSystem) {
    return fileSystem == EXT4 || fileSystem == TMPFS;
  }
}
