package io.libxac.files;

import io.libxac.os.Os;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * The steps of each protocol at which a test can halt the process. With {@code
 * -Dlibxac.test.failpoint=NAME:N} the Nth arrival prints "failpoint NAME" and raises SIGKILL;
 * {@code NAME:N:stop} raises SIGSTOP, and {@code NAME:N:throw} throws an {@link Error}. Without the
 * property, the compiler removes them.
 */
public enum Failpoint {
  CREATE_CATALOG_WRITTEN,
  CREATE_CATALOG_NAMED,
  OPEN_SUMS_PREPARED,
  OPEN_CONTROL_CREATED,
  OPEN_SESSION_RECORDED,
  OPEN_JOINED,
  MAP_FILE_CREATED,
  MAP_FILE_CATALOGUED,
  CATALOG_FIRST_COPY_WRITTEN,
  CATALOG_FIRST_COPY_SYNCED,
  BEGIN_SLOT_TAKEN,
  PRIORITY_TAKEN,
  COMMIT_LATCHED,
  COMMIT_VALIDATED,
  COMMIT_RECORD_WRITTEN,
  COMMIT_LOGGED,
  COMMIT_VERSION_FILLED,
  COMMIT_VERSION_LINKED,
  COMMIT_INSTALLED,
  COMMIT_PUBLISHED,
  POOL_EXTENDED,
  COLLAPSE_LINES_MERGED,
  COLLAPSE_UNLINKED,
  REPAIR_STARTED,
  SYNC_LOCKED,
  SYNC_FINISHED,
  SEGMENT_WRITTEN,
  SEGMENT_RECYCLED,
  SEGMENT_CATALOGUED,
  CHECKPOINT_PINNED,
  CHECKPOINT_SUMS_MARKED,
  CHECKPOINT_FILE_GROWN,
  CHECKPOINT_PAGE_WRITTEN,
  CHECKPOINT_FILES_SYNCED,
  CHECKPOINT_GROUP_SEALED,
  CHECKPOINT_SUMS_SEALED,
  CHECKPOINT_CARRIED,
  CHECKPOINT_CATALOGUED,
  CHECKPOINT_VERSION_RETIRED,
  CLOSE_CHECKPOINTED,
  CLOSE_FILE_RELEASED,
  CLOSE_MARKED_CLEAN,
  RECOVERY_SCANNED,
  RECOVERY_SUMS_MARKED,
  RECOVERY_RANGE_APPLIED,
  RECOVERY_FILES_SYNCED,
  RECOVERY_MARKED_CLEAN,
  DROP_CATALOGUED,
  REWRITE_COPY_SYNCED,
  REWRITE_CATALOGUED,
  REWRITE_RENAMED,
  HOUSEKEEPER_WOKE,
  LISTENER_WOKE;

  private static final String PROPERTY = "libxac.test.failpoint";
  private static final boolean ARMED = System.getProperty(PROPERTY) != null;
  private static final AtomicInteger ARRIVALS = new AtomicInteger();
  private static volatile String[] setting = System.getProperty(PROPERTY, "").split(":", -1);

  /** Changes the setting, in a JVM that was started with the property. */
  public static void rearm(String newSetting) {
    ARRIVALS.set(0);
    setting = newSetting.split(":", -1);
  }

  /** Whether the chosen arrival has happened. */
  public static boolean hasFired() {
    return ARRIVALS.get() >= Integer.parseInt(setting[1]);
  }

  public void reach() {
    if (ARMED && name().equals(setting[0])) {
      arrive(setting);
    }
  }

  private void arrive(String[] chosen) {
    if (ARRIVALS.incrementAndGet() == Integer.parseInt(chosen[1])) {
      System.out.println("failpoint " + this);
      String action = chosen.length > 2 ? chosen[2] : "kill";
      if (action.equals("throw")) {
        throw new Error("failpoint " + this);
      }
      Os.current().halt(action.equals("stop"));
    }
  }
}
