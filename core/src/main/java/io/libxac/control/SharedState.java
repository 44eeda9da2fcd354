package io.libxac.control;

import io.libxac.ConflictPolicy;
import io.libxac.Durability;
import io.libxac.files.Chunks;
import io.libxac.files.StoreFolder;
import io.libxac.os.BusErrors;
import io.libxac.os.Mapping;
import io.libxac.threads.Lifetime;
import io.libxac.threads.Locks;
import java.nio.file.Path;
import java.util.function.IntFunction;

/** One process's access to the control file. It holds the object that owns each region. */
public final class SharedState implements Locks, AutoCloseable {
  public final SessionHeader header;
  public final Health health;
  public final Processes processes;
  public final Latch latch;
  public final SyncState sync;
  public final LogTail logTail;
  public final CatalogState catalog;
  public final FileTable files;
  public final Slots slots;
  public final Holds holds;
  public final Tallies tallies;
  public final Claims claims;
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

  private SharedState(
      Control control, LockFile lockFile, Lifetime lifetime, IntFunction<Path> paths) {
    this.control = control;
    header = new SessionHeader(control);
    health = new Health(control, paths);
    processes = new Processes(control, lockFile, lifetime);
    latch = new Latch(control, processes);
    clock = latch.clock();
    sync = new SyncState(control, processes);
    logTail = new LogTail(control, clock);
    catalog = new CatalogState(control, processes);
    files = new FileTable(control);
    slots = new Slots(control, processes);
    claims = new Claims(control, slots);
    tallies = new Tallies(control);
    holds = new Holds(control, processes, latch, tallies, lifetime);
    versionTable = new VersionTable(control);
    recent = new RecentPages(control, clock);
    conflicts = new ConflictCounts(control);
    failures = new FailureRecord(control);
    pulse = new Pulse(control, clock, lockFile);
    queryClock = header.level() == Durability.DURABLE ? sync.clock() : clock;
    watchSignal = new Signal(control, Layout.WATCH_SIGNAL);
  }

  /** Takes a seat in the session with this salt. The caller holds the gate. */
  public static SharedState join(
      StoreFolder folder,
      long salt,
      LockFile lockFile,
      Lifetime lifetime,
      IntFunction<Path> paths) {
    return over(ControlFile.open(folder, salt), lockFile, lifetime, paths);
  }

  /** A session in private memory, for reading a closed store. */
  public static SharedState createPrivate(
      StoreFolder folder,
      Durability level,
      ConflictPolicy policy,
      long timestamp,
      LockFile lockFile,
      Lifetime lifetime,
      IntFunction<Path> paths) {
    return over(
        ControlFile.createPrivate(folder, level, policy, timestamp), lockFile, lifetime, paths);
  }

  private static SharedState over(
      Control control, LockFile lockFile, Lifetime lifetime, IntFunction<Path> paths) {
    try {
      return new SharedState(control, lockFile, lifetime, paths);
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

  @Override
  public void releaseAll(int callerNumber) {
    long name = processes.name(callerNumber);
    latch.lock.releaseIfHeldBy(name);
    catalog.lock().releaseIfHeldBy(name);
    sync.lock().releaseIfHeldBy(name);
    sync.unlocked().raise();
    slots.releaseAll(name);
    BusErrors.deliver(); // The housekeeper tries again until the disk has room for these stores.
  }

  /**
   * Others free this process's slots once it has left its seat. A late store into one could then
   * fall on its next holder, and no other late store does any harm.
   */
  @Override
  public void close() {
    try (control) {
      control.detach();
      if (!Chunks.LAZY && slots.areAnyOursInFile()) {
        control.awaitLateAccesses();
      }
    }
  }
}
