package io.libxac.threads;

import io.libxac.os.Os;
import java.util.concurrent.locks.LockSupport;

/**
 * Every wait in the engine idles through this class. It spins at first, then yields, and then
 * sleeps. A thread's interrupt flag is left as it was.
 */
public final class Backoff {
  /** The first round that sleeps. */
  public static final int SLEEPING_ROUND = 300;

  private static final int YIELDING_ROUND = 256;
  private static final int ROUNDS_PER_NAP = 16;
  private static final long SLEEP_STEP_NANOS = 20_000;
  private static final int MAX_SLEEP_STEPS = 50;

  private Backoff() {}

  /** Idles once; {@code round} counts the caller's earlier pauses in this wait. */
  @SuppressWarnings("ThreadPriorityCheck") // The holder may be waiting for this very core.
  public static void pause(int round) {
    if (round >= SLEEPING_ROUND) {
      sleep(SLEEP_STEP_NANOS * Math.min(round - SLEEPING_ROUND + 1, MAX_SLEEP_STEPS));
    } else if (Threads.isVirtual()) {
      pauseOnCarrier(round);
    } else if (round < YIELDING_ROUND) {
      Thread.onSpinWait();
    } else {
      Thread.yield();
    }
  }

  /**
   * To yield would start another virtual thread, which would come to wait for the same thing. A nap
   * lets the lock's holder do several more commits, with their data still in its processor's cache.
   */
  private static void pauseOnCarrier(int round) {
    if (round % ROUNDS_PER_NAP == ROUNDS_PER_NAP - 1) {
      Os.current().nap();
    } else {
      Thread.onSpinWait();
    }
  }

  public static void sleep(long nanos) {
    boolean interrupted = Thread.interrupted(); // A set flag would turn the sleep into a spin.
    if (interrupted) {
      LockSupport.parkNanos(1); // So would the permit that setting the flag has left.
    }
    LockSupport.parkNanos(nanos);
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
  }
}
