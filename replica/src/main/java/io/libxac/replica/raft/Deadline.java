package io.libxac.replica.raft;

import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;

/** A time to give up at. Its waits ignore interrupts, and leave the flag as it is. */
final class Deadline {
  private final long startNanos = System.nanoTime();
  private final long lengthNanos;

  Deadline(long lengthNanos) {
    this.lengthNanos = lengthNanos;
  }

  Deadline restarted() {
    return new Deadline(lengthNanos);
  }

  long leftNanos() {
    return lengthNanos - (System.nanoTime() - startNanos);
  }

  boolean hasPassed() {
    return leftNanos() <= 0;
  }

  /** Says whether the future has completed, in any way. It waits for at most so long. */
  boolean await(CompletableFuture<?> future, long atMostNanos) {
    Deadline sooner = new Deadline(Math.min(leftNanos(), atMostNanos));
    boolean interrupted = false;
    while (!future.isDone() && !sooner.hasPassed()) {
      try {
        future.get(sooner.leftNanos(), TimeUnit.NANOSECONDS);
      } catch (InterruptedException e) {
        interrupted = true;
      } catch (ExecutionException | TimeoutException e) {
        break;
      }
    }
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
    return future.isDone();
  }

  void sleep(long nanos) {
    await(new CompletableFuture<>(), nanos);
  }

  @Override
  public String toString() {
    return TimeUnit.NANOSECONDS.toMillis(lengthNanos) + " ms";
  }
}
