package io.libxac.control;

import io.libxac.os.Os;
import io.libxac.threads.Lifetime;

/**
 * Names for the processes of a store. Each open {@code Store} counts as a process, and closing it
 * counts as its death. A process is named by its seat in the lock file and by its incarnation,
 * which counts the processes that have had that seat. Only the seat's holder writes its entry.
 */
public final class Processes {
  static final int MAX_PROCESSES = 1024;
  private static final int PROCESS_INCARNATION = 0;
  private static final int PROCESS_PID = PROCESS_INCARNATION + Long.BYTES;
  private static final int PROCESS_BYTES = PROCESS_PID + Long.BYTES;
  static final int TABLE_BYTES = MAX_PROCESSES * PROCESS_BYTES;

  /**
   * These bits of a holder's name identify its process. The other bits hold the holder's number
   * within that process.
   */
  private static final long PROCESS_BITS = 0xFFFF_FFFFL;

  private static final long MAX_INCARNATION = PROCESS_BITS / MAX_PROCESSES;
  private final Control control;
  private final LockFile lockFile;
  private final Lifetime lifetime;
  private final long self;

  /** Takes a seat. The caller holds the gate. */
  Processes(Control control, LockFile lockFile, Lifetime lifetime) {
    this.control = control;
    this.lifetime = lifetime;
    this.lockFile = lockFile;
    int seat = lockFile.takeSeat();
    control.set(field(seat, PROCESS_PID), Os.current().processId());
    long incarnation = control.get(field(seat, PROCESS_INCARNATION)) % MAX_INCARNATION + 1;
    control.publish(field(seat, PROCESS_INCARNATION), incarnation);
    self = incarnation * MAX_PROCESSES + seat;
  }

  /** The name, never 0, that marks the locks and slots of one holder in this process. */
  public long name(int holderNumber) {
    return (long) holderNumber << Integer.SIZE | self;
  }

  void noteWaitForLock() {
    lifetime.noteWaitForLock();
  }

  /** The name under which the present thread takes locks. */
  long callerName() {
    return name(lifetime.callerNumber());
  }

  /**
   * Whether a holder's process is alive. A stopped process counts as alive. Once this has returned
   * false for a name, it always will.
   */
  public boolean isAlive(long name) {
    long process = process(name);
    int seat = seat(process);
    return process == self
        || (control.get(field(seat, PROCESS_INCARNATION)) == process / MAX_PROCESSES
            && lockFile.isTakenByAnother(seat));
  }

  /** The process's id in its own namespace. It is only for people to read. */
  long pid(long process) {
    return control.get(field(seat(process), PROCESS_PID));
  }

  public int count() {
    int count = 1;
    for (int seat = 0; seat < MAX_PROCESSES; seat++) {
      if (control.get(field(seat, PROCESS_INCARNATION)) != 0 && lockFile.isTakenByAnother(seat)) {
        count++;
      }
    }
    return count;
  }

  static long process(long name) {
    return name & PROCESS_BITS;
  }

  private static int seat(long name) {
    return (int) (process(name) % MAX_PROCESSES);
  }

  private static int field(int seat, int field) {
    return Layout.PROCESSES + seat * PROCESS_BYTES + field;
  }
}
