package io.libxac.control;

import io.libxac.files.Failure;
import io.libxac.shim.Descriptor;
import io.libxac.threads.Backoff;
import java.nio.file.Path;

/**
 * An empty file whose byte locks tell the living from the dead: the kernel drops them when their
 * process ends, in whatever container. Byte 0 is the gate that one opener or closer holds at a
 * time; each open store holds one of the following bytes, its seat.
 */
public final class LockFile implements AutoCloseable {
  private static final long GATE = 0;
  private static final long SEATS = 1;

  private final Descriptor file;

  public LockFile(Path path) {
    file = Descriptor.open(path, true);
  }

  /** The same in every process that has this store open, and different for another store. */
  public long identity() {
    Descriptor.Status status = file.status();
    return status.device() * 0x9E3779B97F4A7C15L + status.inode();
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
    return !file.isLockedElsewhere(SEATS, Processes.MAX_PROCESSES);
  }

  int takeSeat() {
    for (int seat = 0; seat < Processes.MAX_PROCESSES; seat++) {
      if (file.tryLock(SEATS + seat, false)) {
        return seat;
      }
    }
    throw Failure.full("the store is at its limit of " + Processes.MAX_PROCESSES + " processes");
  }

  boolean isTakenByAnother(int seat) {
    return file.isLockedElsewhere(SEATS + seat, 1);
  }

  /** Gives up the seat and the gate in one step. */
  @Override
  public void close() {
    file.close();
  }
}
