package io.libxac.os;

import io.libxac.XacException;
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

  public static final long UNKNOWN = 0;
  public static final long SMB = 0x517BL;
  public static final long EXT4 = 0xEF53L;
  public static final long XFS = 0x58465342L;
  public static final long F2FS = 0xF2F52010L;
  public static final long BTRFS = 0x9123683EL;
  public static final long OVERLAY = 0x794C7630L;
  public static final long TMPFS = 0x01021994L;
  public static final long FUSE = 0x65735546L;
  private static final long OCFS2 = 0x7461636FL;
  private static final long GFS2 = 0x01161970L;
  private static final Map<Long, String> NETWORK =
      Map.of(
          0x6969L,
          "NFS",
          SMB,
          "SMB",
          0xFF534D42L,
          "CIFS",
          0xFE534D42L,
          "SMB2",
          0x5346414FL,
          "AFS",
          0x6B414653L,
          "AFS",
          0x00C36400L,
          "Ceph",
          0x01021997L,
          "9P",
          0x73757245L,
          "Coda",
          0x0BD00BD0L,
          "Lustre");

  /** What the JDK calls them, on Linux and macOS. */
  private static final Map<String, Long> NAMES =
      Map.ofEntries(
          Map.entry("ext4", EXT4),
          Map.entry("tmpfs", TMPFS),
          Map.entry("btrfs", BTRFS),
          Map.entry("ocfs2", OCFS2),
          Map.entry("gfs2", GFS2),
          Map.entry("virtiofs", FUSE),
          Map.entry("nfs4", 0x6969L),
          Map.entry("smb3", SMB),
          Map.entry("smbfs", SMB),
          Map.entry("afpfs", SMB));

  private FileSystems() {}

  /** The number for the type of a {@code FileStore}. */
  public static long named(String type) {
    for (Map.Entry<Long, String> network : NETWORK.entrySet()) {
      if (network.getValue().equalsIgnoreCase(type)) {
        return network.getKey();
      }
    }
    return type.contains("fuse") ? FUSE : NAMES.getOrDefault(type, UNKNOWN);
  }

  /** Refuses a directory on a network file system. */
  public static void requireLocal(Disk disk, Path directory) {
    String name = NETWORK.get(disk.fileSystem(directory));
    if (name != null) {
      throw new XacException(
          directory
              + " is on "
              + name
              + ", where machines share neither mapped memory nor reliable locks; if only this"
              + " machine ever opens the store, use Options.withNetworkFileSystemAllowed(true)");
    }
  }

  /** Whether other mounts may show the same files without sharing this one's locks and memory. */
  public static boolean mayHaveOtherMounts(long fileSystem) {
    return fileSystem == FUSE || fileSystem == OCFS2 || fileSystem == GFS2;
  }

  /** Whether a block, once written, can be written again without finding new space. */
  public static boolean overwritesInPlace(long fileSystem) {
    return fileSystem == EXT4 || fileSystem == TMPFS;
  }
}
