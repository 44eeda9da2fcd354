package io.libxac.control;

import io.libxac.os.Os;
import java.nio.file.Path;

/** Puts the control file into states that no living process can. */
public final class ControlWords {
  private ControlWords() {}

  /** As if the holder of the sync lock had died before it could report a failed sync. */
  public static void leaveSyncToADeadProcess(SharedState shared, Path store) {
    try (Control control =
        new Control(Os.current().open(store.resolve("xac.control"), false), 4096)) {
      shared.sync.lock().acquire();
      control.publish(Layout.POISONED, 0);
      control.publish(
          Layout.SYNC_LOCK, shared.processes.callerName() + 1); // Nobody has the next seat.
    }
  }
}
