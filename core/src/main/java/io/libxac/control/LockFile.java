package io.libxac.control;

import io.libxac.StoreFullException;
import io.libxac.os.Descriptor;
import io.libxac.threads.Backoff;

/**
 * An empty file whose byte locks show which processes are alive. The kernel drops a process's locks
 * when it ends, in whatever container it ran.
 *
 * <p>Byte 0 is the <i>gate</i>. A process holds it while it opens or closes the store, so only one
 * does that at a time. Each open store also holds one of the following bytes, its <i>seat</i>.
 */
public final class LockFile implements AutoCloseable {
  private static final long GATE = 0;
  private static final long SEATS = 1;

  private final Descriptor file;

  /** Takes over the descriptor. */
  public LockFile(Descriptor file) {
    this.file = file;
  }

  /**
   * Returns a number that is the same in every process that has this store open, and different for
   * any other store.
   */
  public long identity() {
    Descriptor.Status status = file.status();
    return status.device() * 0x9E3779B97F4A7C15L + status.inode();
  }

  long modifiedNanos() {
    return file.status().modifiedNanos();
  }

  public void enterGate() {
    for (int round = Backoff.SLEEPING_ROUND; !file.tryLock(GATE, false); round++) {
      Backoff.pause(round);
    }
  }

  public void leaveGate() {
    file.unlock(GATE);
  }

  /** Whether no other seat is taken. While the gate is held, a true answer stays true. */
  public boolean isAlone() {
    return !file.isTakenElsewhere(SEATS, Processes.MAX_PROCESSES);
  }

  int takeSeat() {
    for (int seat = 0; seat < Processes.MAX_PROCESSES; seat++) {
      if (file.tryLock(SEATS + seat, false)) {
        return seat;
      }
    }
    throw new StoreFullException(
        "the store is at its limit of " + Processes.MAX_PROCESSES + " processes");
  }

  boolean isTakenByAnother(int seat) {
    return file.isTakenElsewhere(SEATS + seat, 1);
  }

  /** Gives up the seat and the gate in one step. */
  @Override
  public void close() {
    file.close();
  }
}
