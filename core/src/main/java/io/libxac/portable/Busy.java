package io.libxac.portable;

import io.libxac.os.SystemException;
import java.io.IOException;
import java.nio.file.Path;

/**
 * Windows refuses to delete, rename or shorten a file that is in use. The user may be a mapping
 * that awaits the collector, a process that is dying, or a virus scanner, and all of those pass.
 */
final class Busy {
  private static final long FIRST_PAUSE_NANOS = 1_000_000;
  private static final long LAST_PAUSE_NANOS = 2_000_000_000;

  /** A change to a file. */
  interface Change {
    void make() throws IOException;
  }

  private Busy() {}

  /** Makes a change, and tries again for about four seconds while the file is in use. */
  static void outwait(Host host, String action, Path file, Change change) throws IOException {
    for (long pause = FIRST_PAUSE_NANOS; !tryOnce(host, change); pause *= 2) {
      if (pause > 2 * LAST_PAUSE_NANOS) {
        throw SystemException.of(
            SystemException.EBUSY,
            "cannot "
                + action
                + " "
                + file
                + ": it is protected, or still in use by another program or by a transaction that"
                + " was left open when its store closed",
            false);
      }
      Unmapper.collect();
      Portable.sleep(pause);
    }
  }

  /** Returns false if the file is in use. The JDK tells that from other refusals only in words. */
  static boolean tryOnce(Host host, Change change) throws IOException {
    try {
      change.make();
      return true;
    } catch (IOException e) {
      int errno = Failures.errno(e);
      if (host.isPosix() || (errno != SystemException.EIO && errno != SystemException.EACCES)) {
        throw e;
      }
      return false;
    }
  }
}
