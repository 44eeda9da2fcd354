package io.libxac.control;

import io.libxac.files.Failpoint;
import io.libxac.files.Pages;
import io.libxac.threads.Backoff;
import io.libxac.threads.Lifetime;
import io.libxac.threads.Threads;
import java.util.BitSet;
import java.util.function.BooleanSupplier;

/**
 * While an update <em>holds</em> a file, no other commits a write to it, so the holder cannot meet
 * a conflict there. A starving update's hold lapses after a time, and is called priority. An
 * exclusive update's does not. Either ends when its process dies.
 *
 * <p>Each file has a word with its holder's <em>grant</em>, which says all that a waiter needs to
 * know. An update takes all its files at once, under the latch, so holders never wait for each
 * other. Anyone may end a grant. Each file also has the age of its oldest waiter, which goes first,
 * and which anyone changes atomically.
 */
public final class Holds {
  /** In place of a time limit. */
  public static final long NEVER_LAPSES = 0;

  private static final int WAITERS = Pages.MAX_FILES * Long.BYTES;
  static final int TABLE_BYTES = WAITERS + Pages.MAX_FILES * Integer.BYTES;

  // From the top, a grant has a code for its time limit, a serial number, and its process.
  private static final int LIMIT_SHIFT = 56;
  private static final int SERIAL_SHIFT = Integer.SIZE;
  private static final long SERIAL_MASK = (1L << (LIMIT_SHIFT - SERIAL_SHIFT)) - 1;

  /** A code stands for a millisecond times this to its power. */
  private static final double LIMIT_STEP = 1.1;

  private static final double LIMIT_UNIT_NANOS = 1e6;

  /**
   * How long the oldest waiter has to take its turn. After that the others assume that it has gone.
   */
  private static final long TURN_NANOS = 20_000_000;

  private final Control control;
  private final Processes processes;
  private final Latch latch;
  private final Tallies tallies;
  private final Lifetime lifetime;

  Holds(Control control, Processes processes, Latch latch, Tallies tallies, Lifetime lifetime) {
    this.control = control;
    this.processes = processes;
    this.latch = latch;
    this.tallies = tallies;
    this.lifetime = lifetime;
  }

  private static int holder(int file) {
    return Layout.HOLDS + file * Long.BYTES;
  }

  private static int waiter(int file) {
    return holder(0) + WAITERS + file * Integer.BYTES;
  }

  /** Returns a number larger than all before it, to serve as a transaction's age. */
  public long nextTicket() {
    return control.increment(Layout.TICKETS);
  }

  /**
   * Makes a grant that holds nothing yet, so that its owner can note it first, and release it after
   * any failure. A limit is at most a minute.
   */
  public long newGrant(long limitNanos) {
    double steps = Math.log(limitNanos / LIMIT_UNIT_NANOS) / Math.log(LIMIT_STEP);
    long code = limitNanos == NEVER_LAPSES ? 0 : Math.max(1, (long) Math.ceil(steps));
    return code << LIMIT_SHIFT | (nextTicket() & SERIAL_MASK) << SERIAL_SHIFT | processes.name(0);
  }

  public static boolean lapses(long grant) {
    return grant >>> LIMIT_SHIFT != 0;
  }

  private static boolean hasLapsed(long grant, long waitedNanos) {
    return lapses(grant)
        && waitedNanos > LIMIT_UNIT_NANOS * Math.pow(LIMIT_STEP, (double) (grant >>> LIMIT_SHIFT));
  }

  /** Whether any file may be held. If not, a commit need not look at the table. */
  public boolean areInUse() {
    return control.get(Layout.HOLDS_IN_USE) != 0;
  }

  /** For the latch holder: lets later commits skip the table, if it is empty. */
  public void noteIfUnused() {
    for (int file = 0; file < Pages.MAX_FILES; file++) {
      if (control.get(holder(file)) != 0) {
        return;
      }
    }
    control.set(Layout.HOLDS_IN_USE, 0);
  }

  /** A grant other than {@code own} that holds one of the files, or 0. */
  public long rival(BitSet files, long own) {
    for (int file = files.nextSetBit(0); file >= 0; file = files.nextSetBit(file + 1)) {
      long grant = control.get(holder(file));
      if (grant != 0 && grant != own) {
        return grant;
      }
    }
    return 0;
  }

  /**
   * Waits until the grant holds all the files. Returns false if the patience ran out first, or if
   * an exclusive update is in the way and {@code mayWaitLong} says no.
   */
  public boolean acquire(
      long grant, BitSet files, long age, long patienceNanos, BooleanSupplier mayWaitLong) {
    int mine = (int) age << 1 | 1; // Never 0. Ages are compared by their difference.
    long started = System.nanoTime();
    long turnStarted = started;
    int turn = 0;
    try {
      for (int round = firstRound(); ; round++) {
        int oldest = joinWaiters(files, mine);
        long rival = rival(files, grant);
        long leftNanos = patienceNanos - (System.nanoTime() - started);
        // A short patience cannot outwait an older waiter that has died, so it goes ahead at its
        // end.
        if (rival == 0 && (oldest == mine || leftNanos <= 0) && tryGrant(grant, files)) {
          return true;
        }
        if (leftNanos <= 0 || (rival != 0 && !lapses(rival) && !mayWaitLong.getAsBoolean())) {
          return false;
        }
        if (rival != 0) {
          awaitEnd(rival, files, leftNanos);
          turn = 0;
          round = firstRound();
        } else if (oldest != turn) {
          turn = oldest;
          turnStarted = System.nanoTime();
        } else if (System.nanoTime() - turnStarted > TURN_NANOS) {
          leaveWaiters(files, oldest);
        } else {
          Backoff.pause(round);
        }
      }
    } finally {
      leaveWaiters(files, mine);
    }
  }

  /** Returns the age of the oldest that waits for any of the files. */
  private int joinWaiters(BitSet files, int mine) {
    int oldest = mine;
    for (int file = files.nextSetBit(0); file >= 0; file = files.nextSetBit(file + 1)) {
      int other = control.getInt(waiter(file));
      if (other == 0 || other - mine > 0) {
        control.compareAndSetInt(waiter(file), other, mine);
      } else if (other - oldest < 0) {
        oldest = other;
      }
    }
    return oldest;
  }

  private void leaveWaiters(BitSet files, int age) {
    for (int file = files.nextSetBit(0); file >= 0; file = files.nextSetBit(file + 1)) {
      control.compareAndSetInt(waiter(file), age, 0);
    }
  }

  /** Under the latch, so that no commit is still under way when the holder takes its snapshot. */
  private boolean tryGrant(long grant, BitSet files) {
    latch.lock.acquire();
    try {
      if (rival(files, grant) != 0) {
        return false;
      }
      control.set(Layout.HOLDS_IN_USE, 1);
      for (int file = files.nextSetBit(0); file >= 0; file = files.nextSetBit(file + 1)) {
        control.set(holder(file), grant);
      }
    } finally {
      latch.release();
    }
    Failpoint.PRIORITY_TAKEN.reach();
    return true;
  }

  /**
   * Waits until a grant holds none of the files, or the patience runs out. Each waiter times the
   * limit itself, because processes need not share a clock.
   */
  public void awaitEnd(long grant, BitSet files, long patienceNanos) {
    long started = System.nanoTime();
    long waited = 0;
    for (int round = firstRound(); waited <= patienceNanos && holdsAny(grant, files); round++) {
      if (round >= Backoff.SLEEPING_ROUND) {
        lifetime.check();
        waited = System.nanoTime() - started;
        if (hasLapsed(grant, waited) || !processes.isAlive(grant)) {
          release(grant);
        } else if (!lapses(grant)) { // Thousands may wait, and for a long time.
          Backoff.sleep(Math.min(Math.min(waited / 8, TURN_NANOS / 2), patienceNanos - waited));
        }
      }
      Backoff.pause(round);
    }
    tallies.add(Tallies.Kind.TURN_WAIT_NANOS, System.nanoTime() - started);
  }

  private boolean holdsAny(long grant, BitSet files) {
    for (int file = files.nextSetBit(0); file >= 0; file = files.nextSetBit(file + 1)) {
      if (control.get(holder(file)) == grant) {
        return true;
      }
    }
    return false;
  }

  /** A virtual thread that spun here could keep the one that it waits for off the carriers. */
  private static int firstRound() {
    return Threads.isVirtual() ? Backoff.SLEEPING_ROUND : 0;
  }

  /** Idempotent. */
  public void release(long grant) {
    for (int file = 0; file < Pages.MAX_FILES; file++) {
      if (control.get(holder(file)) == grant) {
        control.compareAndSet(holder(file), grant, 0);
      }
    }
  }
}
