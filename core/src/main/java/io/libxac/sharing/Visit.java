package io.libxac.sharing;

import io.libxac.ConflictException;
import io.libxac.turnstiles.Pass;
import io.libxac.turnstiles.Turnstile;

/** One transaction's turn at a shared structure. */
final class Visit extends Pass {
  /**
   * How long a thread waits for a transaction that it last used itself, which it may have handed to
   * another.
   */
  private static final long GRACE_NANOS = 1_000_000_000;

  final Contents<?> contents;

  /** Whether {@link Visits} has it, and so will end it. */
  boolean adopted;

  /**
   * Whether the structure shows the transaction. A query's snapshot stays pinned until the visit is
   * over.
   */
  boolean shown;

  /** Whether the builder has thrown in a query. */
  boolean buildFailed;

  // The rest are for an update.

  /** A snapshot at which the file is as the update found it. It is 0 for a query. */
  long snapshot;

  /**
   * Whether the object matched the update's view of the file at the time {@link #seen} of its
   * {@code WriteTimes}.
   */
  boolean matches;

  long seen;

  /** The time at which a callback ended and left the transaction running, or else -1. */
  long idleSince = -1;

  /** Whether the object may hold something that a rollback takes away. */
  boolean changed;

  /** Whether an update that was nested in a running callback has failed. */
  boolean torn;

  Visit(Contents<?> contents, boolean alone) {
    super(contents.turnstile, alone);
    this.contents = contents;
  }

  /** Waits for the turn. Returns false, with the visit over, if the wait would be a deadlock. */
  boolean tryEnter() {
    Turnstile.Outcome outcome =
        turnstile.enter(this, contents.structures.engine.settings.timeoutNanos);
    if (outcome == Turnstile.Outcome.TIMED_OUT) {
      throw new ConflictException("the wait for " + contents + " reached its limit on time");
    }
    return outcome == Turnstile.Outcome.ENTERED;
  }

  /**
   * For a thread that has nothing to give up: waits for a time, and throws if the deadlock is still
   * there.
   */
  void outwaitDeadlock() {
    Visit patient = new Visit(contents, true);
    try {
      long patienceNanos = Math.min(GRACE_NANOS, contents.structures.engine.settings.timeoutNanos);
      if (turnstile.enterAnyway(patient, patienceNanos) != Turnstile.Outcome.ENTERED
          && turnstile.isDeadlocked(patient)) {
        throw new IllegalStateException(
            "waiting for "
                + contents
                + " would be a deadlock: this thread has its turn in a transaction that is still open, or has a structure that its holder is waiting for");
      }
    } finally {
      patient.over = true;
    }
  }
}
