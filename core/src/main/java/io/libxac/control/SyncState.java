package io.libxac.control;

import java.nio.ByteBuffer;

/**
 * How much of the log is on disk. Only the holder of the sync lock writes this, and it advances the
 * clock last. Anyone reads it.
 */
public final class SyncState {
  private final Control control;
  private final SharedLock lock;
  private final Clock clock;
  private final Signal unlocked;

  SyncState(Control control, Processes processes) {
    this.control = control;
    this.lock = new SharedLock(control, processes, Layout.SYNC_LOCK);
    this.clock = new Clock(control, Layout.SYNCED_CLOCK);
    this.unlocked = new Signal(control, Layout.SYNC_SIGNAL);
  }

  /** Release it with {@link #unlock}. */
  public SharedLock lock() {
    return lock;
  }

  /** Raised whenever the lock is released. */
  public Signal unlocked() {
    return unlocked;
  }

  public void unlock() {
    lock.releaseInOrder();
    unlocked.raise();
  }

  /** The timestamp of the newest commit that is on disk. */
  public Clock clock() {
    return clock;
  }

  /** The position in the log after that commit. */
  public long position() {
    return control.get(Layout.SYNCED_END);
  }

  /** How many commits were waiting when the last sync ended. */
  public long lastGroup() {
    return control.get(Layout.SYNC_GROUP);
  }

  /** How long the last sync took. */
  public long lastNanos() {
    return control.get(Layout.SYNC_NANOS);
  }

  /** Notes that a sync begins. Returns true if the one before was never finished. */
  public boolean startSync() {
    boolean unfinished = control.get(Layout.SYNCING) != 0;
    control.set(Layout.SYNCING, 1);
    return unfinished;
  }

  public void finishSync(LogTail.End end, long group, long nanos) {
    control.set(Layout.SYNCING, 0);
    control.set(Layout.SYNC_NANOS, nanos);
    control.set(Layout.SYNC_GROUP, group);
    control.set(Layout.SYNCED_END, end.position());
    clock.advanceTo(end.timestamp());
  }

  /** The clock, in a copy of a control file's first page. */
  static long clockIn(ByteBuffer firstPage) {
    return firstPage.getLong(Layout.SYNCED_CLOCK);
  }
}
