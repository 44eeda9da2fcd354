package io.libxac.control;

import static io.libxac.files.Pages.PAGE_BYTES;

import io.libxac.ConflictPolicy;
import io.libxac.CorruptStoreException;
import io.libxac.Durability;
import io.libxac.XacException;
import io.libxac.files.Pages;
import io.libxac.files.StoreFolder;
import io.libxac.os.Descriptor;
import io.libxac.os.Os;
import io.libxac.os.Ownership;
import io.libxac.threads.Mishaps;
import java.nio.ByteBuffer;
import java.nio.file.Path;

/**
 * Creates a session's control file and pool, and decides whether those that a crashed session left
 * can be trusted.
 */
public final class ControlFile {
  /**
   * The control file version of the first release. Every version since has the same layout, and
   * differs only in its protocols.
   */
  private static final int OLDEST_READABLE_VERSION = 2;

  private ControlFile() {}

  public static void create(
      StoreFolder folder,
      Ownership owner,
      long salt,
      Durability level,
      ConflictPolicy policy,
      long timestamp) {
    try (Descriptor pool = Os.current().create(folder.pool(), owner)) {
      pool.forbidCopyOnWrite();
    }
    try (Descriptor file = Os.current().create(folder.control(), owner)) {
      file.forbidCopyOnWrite();
      format(file, salt, level, policy, timestamp).close();
    }
  }

  /** Makes a control file in memory, for a store that one process reads and nobody writes. */
  static Control createPrivate(
      StoreFolder folder, Durability level, ConflictPolicy policy, long timestamp) {
    Descriptor file = Os.current().openAnonymous(folder.control());
    try {
      return format(file, 0, level, policy, timestamp);
    } catch (RuntimeException e) {
      file.close();
      throw e;
    }
  }

  private static Control format(
      Descriptor file, long salt, Durability level, ConflictPolicy policy, long timestamp) {
    file.allocate(0, VersionTable.fileBytes(0));
    Control control = map(file);
    VersionTable.format(control);
    new SessionHeader(control).write(salt, level, policy, timestamp);
    return control;
  }

  /**
   * Throws if a control file that a crash has left knows of a later commit than the store does.
   * With a log it counts only synced commits, which no crash can take back. So then the catalogue
   * or the log has been put back from an older copy.
   */
  public static void requireNothingAfter(StoreFolder folder, long timestamp) {
    int version = version(folder);
    if (version < OLDEST_READABLE_VERSION || version > SessionHeader.VERSION) {
      return;
    }
    ByteBuffer words = firstPage(folder);
    boolean logged = SessionHeader.isLoggedIn(words);
    long promised = logged ? SyncState.clockIn(words) : Latch.clockIn(words);
    if (promised > timestamp) {
      throw new CorruptStoreException(
          folder.catalog()
              + (" and the log end at commit %d, but %s shows that commit %d was made, so one of them is"
                      + " damaged or from another copy of the store; put the right files back, or delete"
                      + " the control file to give up the later commits")
                  .formatted(timestamp, folder.control(), promised));
    }
  }

  static ByteBuffer firstPage(StoreFolder folder) {
    ByteBuffer words = Pages.allocate(PAGE_BYTES);
    try (Descriptor file = Os.current().openReadOnly(folder.control())) {
      file.read(0, words);
    }
    return words;
  }

  private static Control map(Descriptor file) {
    return new Control(file, VersionTable.fileBytes(VersionTable.MAX_FRAMES));
  }

  /** Opens the control file of the session with this salt. It must have this release's version. */
  static Control open(StoreFolder folder, long salt) {
    int version = version(folder);
    if (version != SessionHeader.VERSION && version != SessionHeader.NO_VERSION) {
      throw new XacException(
          "another release of LIBXAC has the store "
              + folder.path()
              + " open "
              + versions(version)
              + "; close the store in every process of that release, or use that release here");
    }
    String whyPortable = Os.current().whyPortable();
    if (version == SessionHeader.VERSION && isPortable(folder) != (whyPortable != null)) {
      throw new XacException(
          "the store in "
              + folder.path()
              + (whyPortable == null
                  ? " is open on the portable platform, and this process is on the Linux one"
                  : " is open on the Linux platform, and this process is on the portable one, since "
                      + whyPortable)
              + "; the two cannot share a store, so close it there, or give all its processes the same -Dlibxac.platform");
    }
    return open(folder, salt, version);
  }

  /**
   * Whether this process, or the session that has left a control file, is on the portable platform.
   */
  public static boolean involvesPortable(StoreFolder folder) {
    return Os.current().whyPortable() != null || isPortable(folder);
  }

  private static boolean isPortable(StoreFolder folder) {
    if (length(folder.control()) < Long.BYTES) {
      return false;
    }
    try (Descriptor file = Os.current().openReadOnly(folder.control())) {
      return SessionHeader.isPortable(file);
    }
  }

  private static Control open(StoreFolder folder, long salt, int version) {
    if (length(folder.control()) < VersionTable.minFileBytes()) {
      throw new CorruptStoreException(folder.control() + " is missing or has been shortened");
    }
    Descriptor file = Os.current().open(folder.control(), false);
    Control control;
    try {
      control = map(file);
    } catch (RuntimeException e) {
      file.close();
      throw e;
    }
    int frames = new VersionTable(control).capacity();
    if (version < OLDEST_READABLE_VERSION
        || new SessionHeader(control).salt() != salt
        || length(folder.control()) < new VersionTable(control).usedBytes()
        || length(folder.pool()) < Pages.offset(frames)) {
      control.close();
      throw new CorruptStoreException(
          folder.control() + " or the pool is damaged, or belongs to another session");
    }
    return control;
  }

  /**
   * Takes over a dead session's control file and pool, for a process that holds the gate and is
   * alone. Returns false if they cannot be trusted, because the page cache may have been lost or a
   * write has failed.
   *
   * @throws XacException if a newer release left them, for then they may hold commits that we
   *     cannot read
   */
  public static boolean adopt(StoreFolder folder, long salt) {
    int version = version(folder);
    if (version > SessionHeader.VERSION) {
      throw new XacException(
          "a newer release of LIBXAC had the store "
              + folder.path()
              + " open as NONDURABLE and did not close it "
              + versions(version)
              + "; open and close it once with that release, or run that release's xac recover");
    }
    try (Control control = open(folder, salt, version)) {
      SessionHeader header = new SessionHeader(control);
      boolean intact = header.pageCacheHasSurvived() && !Health.isPoisoned(control);
      if (intact && !header.knowsMount()) {
        Mishaps.warn(
            "An older release had the store in "
                + folder.path()
                + " open as NONDURABLE and did not close it; if its file system has crashed since, its data may be damaged",
            null);
      }
      if (intact) {
        header.stampVersion(); // Our protocols are about to work on it.
      }
      return intact;
    } catch (CorruptStoreException notThisSession) {
      return false;
    }
  }

  private static int version(StoreFolder folder) {
    if (length(folder.control()) < Long.BYTES) {
      return SessionHeader.NO_VERSION;
    }
    try (Descriptor file = Os.current().openReadOnly(folder.control())) {
      return SessionHeader.versionOf(file);
    }
  }

  private static String versions(int theirs) {
    return "(its control file has version %d, and this release uses %d)"
        .formatted(theirs, SessionHeader.VERSION);
  }

  private static long length(Path file) {
    Descriptor.Status status = Os.current().statusOf(file);
    return status == null ? -1 : status.length();
  }
}
