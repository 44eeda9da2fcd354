package io.libxac.replica.raft;

import io.libxac.replica.UnavailableException;
import io.libxac.replica.entries.EntryWriter;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * Finds how far a query has to catch up, by sending an empty entry through the log. All the threads
 * that ask while one such entry is under way share the next.
 *
 * <p>Ratis's read index would spare the log, but in Ratis 3.3.0 it is not linearizable. A leader
 * whose commit index has not moved since a majority last confirmed it answers without asking again
 * ({@code ReadIndexHeartbeats.addAppendEntriesListener}). So a leader that has been replaced, and
 * does not know that yet, serves stale data.
 */
final class Barriers {
  private static final long FAILED = 0;

  private final LeaderLink link;

  /** The round that is under way. It began too soon for whoever comes now. */
  private @Nullable CompletableFuture<Long> current;

  /** The round that starts when that one ends. */
  private CompletableFuture<Long> next = new CompletableFuture<>();

  Barriers(LeaderLink link) {
    this.link = link;
  }

  /** A timestamp at least as new as every commit that was acknowledged before the call. */
  long newestTimestamp(Deadline deadline) {
    CompletableFuture<Long> mine = upcoming();
    while (true) {
      if (mine.isDone()) {
        if (mine.join() != FAILED) {
          return mine.join();
        }
        mine = upcoming();
      }
      CompletableFuture<Long> running = startOrFind(mine);
      if (running == null) {
        return lead(mine, deadline);
      }
      if (!deadline.await(running, Long.MAX_VALUE)) {
        throw new UnavailableException(link.noLeaderIn(deadline) + "; nothing was committed", null);
      }
    }
  }

  private synchronized CompletableFuture<Long> upcoming() {
    return next;
  }

  /** Returns the round to wait for, or null if the caller is to send its own now. */
  @SuppressWarnings("ReferenceEquality")
  private synchronized @Nullable CompletableFuture<Long> startOrFind(CompletableFuture<Long> mine) {
    if (mine != next) {
      return mine;
    }
    if (current != null && !current.isDone()) {
      return current;
    }
    current = mine;
    next = new CompletableFuture<>();
    return null;
  }

  private long lead(CompletableFuture<Long> round, Deadline deadline) {
    long timestamp = FAILED;
    try {
      Delivery barrier = new Delivery(link, EntryWriter.barrier(), false, deadline);
      timestamp = barrier.deliver().timestamp();
      return timestamp;
    } finally {
      round.complete(timestamp);
    }
  }
}
