package io.libxac.control;

import io.libxac.files.Failpoint;
import io.libxac.os.BusErrors;
import java.nio.ByteBuffer;

/**
 * The lock under which commits take effect and versions change, and the commit clock, which only
 * its holder advances.
 *
 * <p>The holder brackets each change with {@link #startChange} and {@link #finishChange}. If it
 * dies or throws in between, the next holder repairs the versions before it goes on.
 */
public final class Latch {
  private final Control control;
  private final Clock clock;
  final SharedLock lock;

  Latch(Control control, Processes processes) {
    this.control = control;
    this.clock = new Clock(control, Layout.CLOCK);
    this.lock = new SharedLock(control, processes, Layout.LATCH);
  }

  /** The timestamp of the newest commit. */
  public Clock clock() {
    return clock;
  }

  /**
   * Takes the latch to change versions, and first runs {@code repair} if the last change was left
   * unfinished.
   */
  public void acquire(Runnable repair) {
    lock.acquire();
    boolean sound = false;
    try {
      if (control.get(Layout.CHANGING) != 0) {
        Failpoint.REPAIR_STARTED.reach();
        repair.run();
        finishChange();
      }
      sound = true;
    } finally {
      if (!sound) {
        lock.release();
      }
    }
  }

  public void startChange() {
    control.set(Layout.CHANGING, 1);
  }

  public void finishChange() {
    control.set(Layout.CHANGING, 0);
  }

  public void release() {
    lock.release();
    BusErrors.deliver(); // A release that was skipped has to be done again.
  }

  /** The clock, in a copy of a control file's first page. */
  static long clockIn(ByteBuffer firstPage) {
    return firstPage.getLong(Layout.CLOCK);
  }
}
