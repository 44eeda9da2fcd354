package io.libxac.replica.raft;

import io.libxac.replica.entries.Bundle;
import io.libxac.replica.entries.Verdict;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Function;

/**
 * Sends a node's small commits to one leader. A lone commit goes at once. Those that come while
 * enough messages are under way go together in the next, because Ratis's cost is mostly for each
 * message and hardly for its size.
 */
final class Bundler {
  private static final int MAX_UNDER_WAY = 2;

  private record Waiting(ByteBuffer entry, CompletableFuture<Verdict> verdict) {}

  private final Function<ByteBuffer, CompletableFuture<List<Verdict>>> sender;
  private final Executor executor;
  private final Queue<Waiting> waiting = new ArrayDeque<>();
  private int underWay;

  /**
   * Makes a bundler for one route.
   *
   * @param executor sends what had to wait, which the threads of Ratis must not be made to do
   */
  Bundler(Function<ByteBuffer, CompletableFuture<List<Verdict>>> sender, Executor executor) {
    this.sender = sender;
    this.executor = executor;
  }

  CompletableFuture<Verdict> submit(ByteBuffer entry) {
    Waiting mine = new Waiting(entry, new CompletableFuture<>());
    synchronized (this) {
      if (underWay == MAX_UNDER_WAY) {
        waiting.removeIf(other -> other.verdict().isCancelled());
        waiting.add(mine);
        return mine.verdict();
      }
      underWay++;
    }
    send(List.of(mine));
    return mine.verdict();
  }

  @SuppressWarnings("FutureReturnValueIgnored") // Each commit's own future gets the failure.
  private void send(List<Waiting> commits) {
    sender
        .apply(Bundle.join(commits.stream().map(Waiting::entry).toList()))
        .whenComplete(
            (verdicts, failure) -> {
              sendNext();
              for (int i = 0; i < commits.size(); i++) {
                if (failure == null) {
                  commits.get(i).verdict().complete(verdicts.get(i));
                } else {
                  commits.get(i).verdict().completeExceptionally(failure);
                }
              }
            });
  }

  private synchronized void sendNext() {
    List<Waiting> commits = new ArrayList<>();
    while (!waiting.isEmpty() && commits.size() < Bundle.MAX_ENTRIES) {
      commits.add(waiting.remove());
    }
    if (commits.isEmpty()) {
      underWay--;
    } else {
      executor.execute(() -> send(commits));
    }
  }
}
