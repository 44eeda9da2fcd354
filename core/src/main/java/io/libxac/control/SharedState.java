package io.libxac.control;

import io.libxac.files.StoreFolder;
import io.libxac.shim.BusErrors;
import io.libxac.shim.Mapping;
import io.libxac.threads.Lifetime;

/** One process's access to the control file. It holds the object that owns each region. */
public final class SharedState implements AutoCloseable {
  public final SessionHeader header;
  public final Health health;
  public final Processes processes;
  public final Latch latch;
  public final SyncState sync;
  public final LogTail logTail;
  public final CatalogState catalog;
  public final FileTable files;
  public final Slots slots;
  public final Priority priority;
  public final VersionTable versionTable;
  public final RecentPages recent;
  public final ConflictCounts conflicts;
  public final FailureRecord failures;
  public final Pulse pulse;

  /** The clock from which updates take their snapshots. */
  public final Clock clock;

  /** The clock from which queries take theirs. Under DURABLE it counts only synced commits. */
  public final Clock queryClock;

  /** Raised after the query clock has advanced. */
  public final Signal watchSignal;

  private final Control control;

  private SharedState(Control control, LockFile lockFile, Lifetime lifetime) {
    this.control = control;
    header = new SessionHeader(control);
    health = new Health(control);
    processes = new Processes(control, lockFile, lifetime);
    latch = new Latch(control, processes);
    clock = latch.clock();
    sync = new SyncState(control, processes);
    logTail = new LogTail(control, clock);
    catalog = new CatalogState(control, processes);
    files = new FileTable(control);
    slots = new Slots(control, processes);
    priority = new Priority(control, processes, latch, lifetime);
    versionTable = new VersionTable(control);
    recent = new RecentPages(control, clock);
    conflicts = new ConflictCounts(control);
    failures = new FailureRecord(control);
    pulse = new Pulse(control, clock, lockFile);
    queryClock = header.level() == Level.DURABLE ? sync.clock() : clock;
    watchSignal = new Signal(control, Layout.WATCH_SIGNAL);
  }

  /** Takes a seat in the session with this salt. The caller holds the gate. */
  public static SharedState join(
      StoreFolder folder, long salt, LockFile lockFile, Lifetime lifetime) {
    return over(ControlFile.open(folder, salt), lockFile, lifetime);
  }

  /** A session in private memory, for reading a closed store. */
  public static SharedState createPrivate(
      StoreFolder folder,
      Level level,
      int policy,
      long timestamp,
      LockFile lockFile,
      Lifetime lifetime) {
    return over(ControlFile.createPrivate(folder, level, policy, timestamp), lockFile, lifetime);
  }

  private static SharedState over(Control control, LockFile lockFile, Lifetime lifetime) {
    try {
      return new SharedState(control, lockFile, lifetime);
    } catch (RuntimeException e) {
      control.close();
      throw e;
    }
  }

  /**
   * Sets the clocks going. The process that starts the session calls this before any other joins.
   */
  public void startClocks() {
    clock.advanceTo(header.firstTimestamp());
    sync.clock().advanceTo(header.firstTimestamp());
  }

  /** The whole file, for the C code that makes claims and finds versions. */
  public Mapping mapping() {
    return control.mapping();
  }

  /** Releases whatever a thread of this process still holds after one of its calls has failed. */
  public void releaseLocks(int callerNumber) {
    long name = processes.name(callerNumber);
    latch.lock.releaseIfHeldBy(name);
    catalog.lock().releaseIfHeldBy(name);
    sync.lock().releaseIfHeldBy(name);
    sync.unlocked().raise();
    slots.releaseAll(name);
    BusErrors.deliver(); // The housekeeper tries again until the disk has room for these stores.
  }

  @Override
  public void close() {
    control.close();
  }
}
