package io.libxac.transactions;

import io.libxac.threads.Backoff;
import java.util.BitSet;
import java.util.concurrent.ThreadLocalRandom;

/**
 * The retries of an update that has aborted. It backs off at first; if that does not help, it asks
 * for priority on the files that it has touched, with a time limit that grows until the update fits
 * in it.
 */
public final class Retries {
  private static final int ORDINARY_ATTEMPTS = 5;
  private static final int SPINNING_ATTEMPTS = 2;
  private static final int MAX_SPINS = 64;
  private static final long BACKOFF_NANOS = 20_000;
  private static final long BASE_LIMIT_NANOS = 100_000_000;
  private static final long MAX_LIMIT_NANOS = 60_000_000_000L;

  private final Sequencer sequencer;
  private final long age;

  /** All that any attempt has touched. */
  private final BitSet files = new BitSet();

  private int failures;
  private long patienceNanos;
  private long attemptStartedNanos;
  private long longestNanos;

  /** Starts after the first attempt, whose age the others keep. */
  public Retries(KernelTransaction first) {
    this.sequencer = first.context.sequencer;
    this.age = first.age() != 0 ? first.age() : first.context.shared.holds.nextTicket();
    this.patienceNanos = first.context.engine.settings.timeoutNanos;
  }

  long age() {
    return age;
  }

  /** Counts an abort, and returns how many there have been. */
  public int noteFailure(KernelTransaction attempt) {
    if (attempt.files != null) {
      files.or(attempt.files);
    }
    if (failures > 0 && failures < ORDINARY_ATTEMPTS) {
      longestNanos = Math.max(longestNanos, System.nanoTime() - attemptStartedNanos);
    }
    return ++failures;
  }

  /** How long an update may wait for files that another holds. */
  static long patienceOf(KernelTransaction update) {
    Retries retries = update.retries;
    return retries != null ? retries.patienceNanos : update.context.engine.settings.timeoutNanos;
  }

  /** Limits the waits of the next attempt. */
  void setPatience(long nanos) {
    patienceNanos = nanos;
  }

  /** Waits until the next attempt may start. Returns its grant of priority, or 0. */
  long awaitAttempt() {
    long grant = 0;
    if (failures >= ORDINARY_ATTEMPTS) {
      long unit = Math.min(BASE_LIMIT_NANOS + 2 * longestNanos, MAX_LIMIT_NANOS);
      long units = Math.min(failures - ORDINARY_ATTEMPTS + 1, MAX_LIMIT_NANOS / unit);
      grant = sequencer.acquirePriority(files, age, unit * units, patienceNanos);
    } else if (failures > SPINNING_ATTEMPTS) {
      Backoff.sleep(ThreadLocalRandom.current().nextLong(BACKOFF_NANOS << failures));
    } else {
      for (int spins = ThreadLocalRandom.current().nextInt(MAX_SPINS * failures); spins > 0; ) {
        Thread.onSpinWait();
        spins--;
      }
    }
    attemptStartedNanos = System.nanoTime();
    return grant;
  }
}
