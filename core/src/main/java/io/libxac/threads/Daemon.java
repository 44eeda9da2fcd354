package io.libxac.threads;

import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;

/** A background thread that repeats one round of work, and that no failure of a round can end. */
public final class Daemon {
  private static final long PAUSE_AFTER_FAILURE_NANOS = 20_000_000;
  private static final Barrier.Step<Daemon, Thread, BooleanSupplier, Boolean> ROUND =
      (daemon, thread, round) -> daemon.runRound(round);

  private final Thread thread;
  private final String job;
  private final Lifetime lifetime;
  private volatile boolean started;
  private volatile boolean failing;

  /**
   * The thread repeats {@code round} until it returns false. Its failures are reported as the
   * job's.
   */
  public Daemon(String name, String job, Lifetime lifetime, BooleanSupplier round) {
    this.job = job;
    this.lifetime = lifetime;
    thread = new Thread(() -> repeat(round), name);
    thread.setDaemon(true);
  }

  /** Starts the thread, unless it has been started. If this fails, it can be called again. */
  public void start() {
    if (!started) {
      startOnce();
    }
  }

  private synchronized void startOnce() {
    if (thread.getState() == Thread.State.NEW) {
      thread.start();
    }
    started = true;
  }

  /** Cuts short a round's sleep. */
  public void wake() {
    LockSupport.unpark(thread);
  }

  /** Whether the latest round failed, so that its work may be overdue. */
  public boolean isFailing() {
    return failing;
  }

  private void repeat(BooleanSupplier round) {
    for (boolean more = true; more; ) {
      try {
        more = Barrier.call(ROUND, this, thread, round);
      } catch (Throwable failure) {
        failing = true;
        if (!(failure instanceof IllegalStateException && lifetime.isEnded())) {
          lifetime.mishaps().report(job, failure);
        }
      }
    }
  }

  private boolean runRound(BooleanSupplier round) {
    if (failing) {
      Backoff.sleep(PAUSE_AFTER_FAILURE_NANOS);
    }
    boolean more = round.getAsBoolean();
    if (failing) {
      failing = false;
    }
    return more;
  }
}
