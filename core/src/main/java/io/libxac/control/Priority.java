package io.libxac.control;

import io.libxac.files.Failpoint;
import io.libxac.threads.Backoff;
import io.libxac.threads.Lifetime;
import io.libxac.threads.Threads;

/**
 * Keeps updates from starving. While one transaction has priority, no other commits, so it cannot
 * meet a conflict. Priority goes to the oldest that asks, and lapses when its time limit runs out
 * or its process dies.
 *
 * <p>A grant is made under the latch, and anyone may end it. Anyone changes the ticket counter and
 * the age of the oldest waiter, atomically.
 */
public final class Priority {
  /**
   * How long the oldest waiter has to take its turn. After that the others assume that it has gone.
   */
  private static final long TURN_NANOS = 20_000_000;

  private final Control control;
  private final Processes processes;
  private final Latch latch;
  private final Lifetime lifetime;

  Priority(Control control, Processes processes, Latch latch, Lifetime lifetime) {
    this.control = control;
    this.processes = processes;
    this.latch = latch;
    this.lifetime = lifetime;
  }

  /**
   * Returns a number larger than all before it, to serve as a transaction's age or to name a grant
   * of priority.
   */
  public long nextTicket() {
    return control.increment(Layout.TICKETS);
  }

  /** The grant now in force, or 0. */
  public long current() {
    return control.get(Layout.PRIORITY);
  }

  /** Waits for priority. Returns the grant, or 0 if the patience ran out first. */
  public long acquire(long age, long limitNanos, long patienceNanos) {
    long started = System.nanoTime();
    long turnStarted = started;
    long turn = 0;
    for (int round = firstRound(); System.nanoTime() - started < patienceNanos; round++) {
      long oldest = control.get(Layout.OLDEST_WAITER);
      long grant = current();
      if (oldest == 0 || oldest > age) {
        control.compareAndSet(Layout.OLDEST_WAITER, oldest, age);
      } else if (grant != 0) {
        awaitEnd(grant, patienceNanos - (System.nanoTime() - started));
        turn = 0;
        round = firstRound();
      } else if (oldest == age) {
        grant = tryGrant(limitNanos);
        if (grant != 0) {
          control.compareAndSet(Layout.OLDEST_WAITER, age, 0);
          return grant;
        }
      } else if (oldest != turn) {
        turn = oldest;
        turnStarted = System.nanoTime();
      } else if (System.nanoTime() - turnStarted > TURN_NANOS) {
        control.compareAndSet(Layout.OLDEST_WAITER, oldest, 0);
      } else {
        Backoff.pause(round);
      }
    }
    control.compareAndSet(Layout.OLDEST_WAITER, age, 0);
    return 0;
  }

  /**
   * Grants priority under the latch, so that no commit is still under way when the new holder takes
   * its snapshot.
   */
  private long tryGrant(long limitNanos) {
    long grant = 0;
    latch.lock.acquire();
    try {
      if (current() == 0) {
        grant = nextTicket();
        control.set(Layout.PRIORITY_OWNER, processes.callerName());
        control.set(Layout.PRIORITY_LIMIT_NANOS, limitNanos);
        control.set(Layout.PRIORITY, grant);
      }
    } finally {
      latch.release();
    }
    Failpoint.PRIORITY_TAKEN.reach();
    return grant;
  }

  /**
   * Waits until a grant ends. Each waiter times the time limit itself, because processes need not
   * share a clock.
   */
  public void awaitEnd(long grant, long patienceNanos) {
    long started = System.nanoTime();
    for (int round = firstRound(); current() == grant; round++) {
      if (round >= Backoff.SLEEPING_ROUND) {
        lifetime.check();
        long waited = System.nanoTime() - started;
        if (waited > control.get(Layout.PRIORITY_LIMIT_NANOS)
            || !processes.isAlive(control.get(Layout.PRIORITY_OWNER))) {
          release(grant);
        } else if (waited > patienceNanos) {
          return;
        }
      }
      Backoff.pause(round);
    }
  }

  /** A virtual thread that spun here could keep the one that it waits for off the carriers. */
  private static int firstRound() {
    return Threads.isVirtual() ? Backoff.SLEEPING_ROUND : 0;
  }

  public void release(long grant) {
    control.compareAndSet(Layout.PRIORITY, grant, 0);
  }
}
