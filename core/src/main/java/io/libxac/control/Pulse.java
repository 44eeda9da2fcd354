package io.libxac.control;

import io.libxac.files.StoreFolder;
import io.libxac.os.Descriptor;
import io.libxac.os.Os;

/**
 * Shows an opener on another mount, which sees the files but not the locks, that the store is in
 * use. The number changes while there are commits, and after the opener has knocked by touching the
 * lock file. It stands still otherwise, so that an idle store writes nothing. Only the housekeeper
 * beats it.
 */
public final class Pulse {
  private final Control control;
  private final Clock clock;
  private final LockFile lockFile;
  private long seenClock;
  private long seenKnock;

  Pulse(Control control, Clock clock, LockFile lockFile) {
    this.control = control;
    this.clock = clock;
    this.lockFile = lockFile;
  }

  public void beat() {
    long now = clock.now();
    long knock = lockFile.modifiedNanos();
    if (now != seenClock || knock != seenKnock) {
      control.increment(Layout.PULSE);
      seenClock = now;
      seenKnock = knock;
    }
  }

  /**
   * Asks the processes that have a store open to change the number, and returns it as it is now.
   */
  static long knock(StoreFolder folder) {
    try (Descriptor lock = Os.current().open(folder.lock(), false)) {
      lock.touch();
    }
    return Os.current().statusOf(folder.control()) == null
        ? 0
        : ControlFile.firstPage(folder).getLong(Layout.PULSE);
  }
}
