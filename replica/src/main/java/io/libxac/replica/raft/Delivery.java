package io.libxac.replica.raft;

import io.libxac.CommitUnknownException;
import io.libxac.XacException;
import io.libxac.replica.UnavailableException;
import io.libxac.replica.entries.Verdict;
import java.nio.ByteBuffer;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import org.apache.ratis.protocol.exceptions.LeaderSteppingDownException;
import org.apache.ratis.protocol.exceptions.NotLeaderException;
import org.apache.ratis.protocol.exceptions.StateMachineException;
import org.jspecify.annotations.Nullable;

/**
 * Gets one entry into the log and brings back its verdict. It sends the entry again whenever the
 * leader changes or fails to answer, which is safe because only the first copy has any effect.
 */
final class Delivery {
  private static final long LOOK_NANOS = 50_000_000;
  private static final long RETRY_NANOS = 10_000_000;
  private static final long LEAVING_NANOS = 200_000_000;
  private static final long GLANCE_NANOS = 2_000_000;
  private static final long FIRST_HOLDUP_NANOS = 1_000_000;

  /** A large entry that is held up is sent no faster than 50 MB/s. */
  private static final long NANOS_PER_BYTE = 20;

  private final LeaderLink link;
  private final ByteBuffer entry;
  private final boolean changesStore;
  private Deadline deadline;
  private long holdupNanos = FIRST_HOLDUP_NANOS;

  /** Whether a copy that got no answer may be in the log. */
  private boolean inDoubt;

  private @Nullable Throwable lastFailure;

  Delivery(LeaderLink link, ByteBuffer entry, boolean changesStore, Deadline deadline) {
    this.link = link;
    this.entry = entry;
    this.changesStore = changesStore;
    this.deadline = deadline;
  }

  /** What is left of the timeout. */
  Deadline deadline() {
    return deadline;
  }

  Verdict deliver() {
    Verdict verdict;
    do {
      verdict = deliverUnlessHeldUp();
    } while (verdict == null);
    return verdict;
  }

  /**
   * Returns null, after a pause, if another update has priority. That shows that the cluster works,
   * so the timeout starts again.
   */
  @Nullable Verdict deliverUnlessHeldUp() {
    while (!link.isStopped() && !deadline.hasPassed()) {
      LeaderLink.Route route = link.route();
      try {
        Verdict verdict = route == null ? null : attempt(route);
        if (verdict != null) {
          return checked(verdict);
        }
        pauseAfter(route);
      } catch (StateMachineException refusal) {
        String why = String.valueOf(refusal.getMessage());
        if (why.contains(StoreMachine.STRANGER)) {
          link.stopAsStranger();
          break;
        }
        if (why.contains(StoreMachine.NO_ORIGIN)) {
          lastFailure = refusal;
          deadline.sleep(RETRY_NANOS);
          continue;
        }
        if (!why.contains(StoreMachine.HELD_UP)) {
          throw failure(new XacException("the leader refused an entry", refusal));
        }
        deadline.sleep(holdupNanos + NANOS_PER_BYTE * entry.remaining());
        holdupNanos = Math.min(2 * holdupNanos, RETRY_NANOS);
        deadline = deadline.restarted();
        return null;
      }
    }
    throw failure(link.isStopped() ? link.stopped() : noMajority());
  }

  /**
   * Waits until there is another leader, or for a moment. One that is handing over gets longer,
   * since each attempt costs a new connection and would slow it down.
   */
  private void pauseAfter(LeaderLink.@Nullable Route tried) {
    boolean leaving =
        lastFailure instanceof LeaderSteppingDownException
            || lastFailure instanceof NotLeaderException;
    Deadline pause = new Deadline(leaving ? LEAVING_NANOS : RETRY_NANOS);
    do {
      deadline.sleep(leaving ? GLANCE_NANOS : RETRY_NANOS);
    } while (!pause.hasPassed() && !deadline.hasPassed() && !link.hasLeaderOtherThan(tried));
  }

  /**
   * Sends one copy, and returns null if no verdict comes.
   *
   * @throws StateMachineException if the leader has kept this copy out of the log
   */
  private @Nullable Verdict attempt(LeaderLink.Route route) throws StateMachineException {
    CompletableFuture<Verdict> future = link.submit(route, entry);
    boolean answered;
    do {
      answered = deadline.await(future, LOOK_NANOS);
    } while (!answered && !deadline.hasPassed() && link.isCurrent(route) && !link.isStopped());
    try {
      if (answered) {
        return future.join();
      }
      future.cancel(false);
      if (changesStore && deadline.hasPassed()) {
        link.discard(route); // Later commits must not wait behind messages that get no answer.
      }
    } catch (CompletionException e) {
      if (e.getCause() instanceof StateMachineException refusal) {
        throw refusal;
      }
      lastFailure = e.getCause();
      link.discard(route);
    }
    inDoubt = true;
    return null;
  }

  private Verdict checked(Verdict verdict) {
    if (verdict.kind() == Verdict.Kind.EXPIRED && inDoubt && changesStore) {
      throw failure(new XacException("the answer to a commit was lost, and is no longer kept"));
    }
    return verdict;
  }

  private UnavailableException noMajority() {
    String last = lastFailure == null ? "" : " (" + RaftNode.rootOf(lastFailure) + ")";
    return new UnavailableException(
        link.noLeaderIn(deadline)
            + last
            + (inDoubt && changesStore ? "" : "; nothing was committed"),
        lastFailure);
  }

  private RuntimeException failure(RuntimeException reason) {
    if (!inDoubt || !changesStore) {
      return reason;
    }
    RuntimeException unknown =
        new CommitUnknownException(
            reason.getMessage() + "; the commit may have happened, or may yet happen");
    unknown.initCause(reason);
    return unknown;
  }
}
