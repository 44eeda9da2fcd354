package io.libxac.storage;

import io.libxac.CorruptStoreException;
import io.libxac.control.Health;
import io.libxac.control.SharedState;
import io.libxac.files.Pages;
import io.libxac.files.StoreFolder;
import io.libxac.os.Descriptor;
import io.libxac.os.Os;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;

/**
 * Notices when a file in the store's folder is deleted, replaced or shortened under a session, and
 * tells {@link Health}. Commits would otherwise go on into a log that no recovery will find. The
 * session still has those files open, so its last close can save every commit in the data files.
 */
public final class OwnFiles {
  // Health knows a file by a number. These count down from the folder's, and the segments follow.
  private static final int CATALOG = Health.FOLDER - 1;
  private static final int LOCK = CATALOG - 1;
  private static final int CONTROL = LOCK - 1;
  private static final int POOL = CONTROL - 1;
  private static final int FIRST_SEGMENT = POOL - 1;

  private final StoreFolder folder;
  private final SharedState shared;
  private final int segmentBytes;

  /** The files as this process found them. It is empty if there are none to watch. */
  private final Map<Integer, Descriptor.Status> found = new HashMap<>();

  /** A session in private memory has no files of its own, and so is not {@code watched}. */
  public OwnFiles(StoreFolder folder, SharedState shared, int segmentBytes, boolean watched) {
    this.folder = folder;
    this.shared = shared;
    this.segmentBytes = segmentBytes;
    for (int file = CATALOG; watched && file >= POOL; file--) {
      Descriptor.Status status = Os.current().statusOf(path(folder, file));
      if (status != null) {
        found.put(file, status);
      }
    }
  }

  /** The path for a number that {@link Health} has been given, other than a data file's. */
  public static Path path(StoreFolder folder, int file) {
    return switch (file) {
      case Health.FOLDER -> folder.path();
      case CATALOG -> folder.catalog();
      case LOCK -> folder.lock();
      case CONTROL -> folder.control();
      case POOL -> folder.pool();
      default -> folder.segment(FIRST_SEGMENT - file);
    };
  }

  /** Looks at the files, and records what has been lost. */
  void look() {
    if (!found.containsKey(CATALOG)) {
      return;
    }
    for (int file = CATALOG; file >= POOL; file--) {
      Descriptor.Status now = Os.current().statusOf(path(folder, file));
      if (now == null) {
        shared.health.lose(file, Health.Loss.DELETED);
      } else if (!isAsFound(file, now)) {
        shared.health.lose(file, Health.Loss.REPLACED);
      } else if (file == POOL && isPoolShort() && isPoolShort()) {
        shared.health.lose(file, Health.Loss.SHORTENED);
      }
    }
    lookAtSegments();
  }

  private boolean isAsFound(int file, Descriptor.Status now) {
    Descriptor.Status then = found.get(file);
    return then != null && then.isSameFile(now);
  }

  /** A shortened control file cannot hold the record of its own loss, so this throws instead. */
  public void requireControl() {
    Descriptor.Status then = found.get(CONTROL);
    Descriptor.Status now = Os.current().statusOf(folder.control());
    if (then != null && now != null && then.isSameFile(now) && now.length() < then.length()) {
      throw new CorruptStoreException(
          folder.control()
              + " was shortened while the store was open; end every process that has the store, and open"
              + " it again");
    }
  }

  /** The pool may shrink or grow during one look, so only two in a row count. */
  private boolean isPoolShort() {
    int frames = shared.versionTable.capacity();
    Descriptor.Status now = Os.current().statusOf(folder.pool());
    return now != null
        && now.length() < Pages.offset(Math.min(frames, shared.versionTable.capacity()));
  }

  /** A segment is renamed or deleted only after the start of the log has moved past it. */
  private void lookAtSegments() {
    long end = shared.catalog.logCapacity();
    for (long at = shared.catalog.logStart(); at < end; at += segmentBytes - at % segmentBytes) {
      long number = at / segmentBytes;
      Descriptor.Status now = Os.current().statusOf(folder.segment(number));
      if ((now == null || now.length() < segmentBytes)
          && number >= shared.catalog.logStart() / segmentBytes) {
        shared.health.lose(
            (int) Math.max(FIRST_SEGMENT - number, Integer.MIN_VALUE),
            now == null ? Health.Loss.DELETED : Health.Loss.LOG_SHORTENED);
      }
    }
  }

  /**
   * For the last process, once the data files hold everything and its catalogue says so. If a copy
   * of that catalogue has taken its name, the copy is marked as closed too. Returns false if the
   * folder is gone, or has become another store's.
   */
  public boolean closeFolder(Catalog closed) {
    Descriptor.Status now = Os.current().statusOf(folder.catalog());
    if (!found.containsKey(CATALOG) || (now != null && isAsFound(CATALOG, now))) {
      return true;
    }
    if (now == null) {
      Descriptor.Status control = Os.current().statusOf(folder.control());
      return control != null && isAsFound(CONTROL, control);
    }
    try (CatalogFile copy = new CatalogFile(folder)) {
      boolean ours = copy.read().salt() == shared.header.salt();
      if (ours) {
        copy.write(closed);
      }
      return ours;
    }
  }
}
