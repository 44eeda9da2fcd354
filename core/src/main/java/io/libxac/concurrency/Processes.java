package io.libxac.concurrency;

import static io.libxac.concurrency.Layout.MAX_PROCESSES;
import static io.libxac.concurrency.Layout.PROCESSES;
import static io.libxac.concurrency.Layout.PROCESS_BYTES;
import static io.libxac.concurrency.Layout.PROCESS_INCARNATION;
import static io.libxac.concurrency.Layout.PROCESS_PID;

import io.libxac.threads.Lifetime;

/**
 * Names for the processes of a store: a seat in the lock file, and how many have sat there. Each
 * open {@code Store} counts as a process, and closing it counts as its death.
 */
public final class Processes {
  /** A holder's name has its process in these bits, and its number there in the rest. */
  private static final long PROCESS_BITS = 0xFFFF_FFFFL;

  private static final long MAX_INCARNATION = PROCESS_BITS / MAX_PROCESSES;
  private final Control control;
  private final LockFile lockFile;
  private final Lifetime lifetime;
  private final long self;

  /** Takes a seat. The caller holds the gate. */
  public Processes(Control control, LockFile lockFile, Lifetime lifetime) {
    this.control = control;
    this.lifetime = lifetime;
    this.lockFile = lockFile;
    int seat = lockFile.takeSeat();
    control.set(field(seat, PROCESS_PID), ProcessHandle.current().pid());
    long incarnation = control.get(field(seat, PROCESS_INCARNATION)) % MAX_INCARNATION + 1;
    control.publish(field(seat, PROCESS_INCARNATION), incarnation);
    self = incarnation * MAX_PROCESSES + seat;
  }

  /** The name, never 0, that marks the locks and slots of one holder in this process. */
  public long name(int holderNumber) {
    return (long) holderNumber << Integer.SIZE | self;
  }

  /** The name under which the present thread takes locks. */
  public long callerName() {
    return name(lifetime.callerNumber());
  }

  /** Whether a holder's process lives. A false answer is final. A stopped process is alive. */
  public boolean isAlive(long name) {
    long process = process(name);
    int seat = seat(process);
    return process == self
        || (control.get(field(seat, PROCESS_INCARNATION)) == process / MAX_PROCESSES
            && lockFile.isTakenByAnother(seat));
  }

  /** The process's id in its own namespace; only for people to read. */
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
    return PROCESSES + seat * PROCESS_BYTES + field;
  }
}
