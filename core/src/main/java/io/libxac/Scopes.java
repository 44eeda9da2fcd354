package io.libxac;

import io.libxac.access.Changes;
import io.libxac.access.Workspace.Kind;
import io.libxac.engine.Engine;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Transactions that last as long as a callback, and are bound to its thread meanwhile. */
final class Scopes {
  private final Engine engine;
  private final Runners runners;
  private final int maxAttempts;
  private final long timeoutNanos;

  @SuppressWarnings("ThreadLocalUsage") // A thread has one binding for each store.
  private final ThreadLocal<Binding> bindings = ThreadLocal.withInitial(Binding::new);

  Scopes(Engine engine, Runners runners, Options options) {
    this.engine = engine;
    this.runners = runners;
    this.maxAttempts = options.maxAttempts();
    this.timeoutNanos = options.timeoutNanos();
  }

  Binding binding() {
    return bindings.get();
  }

  /** Begins an update; for a retry, after its backoff. */
  Txn beginUpdate(@Nullable Attempts retry) {
    return new Txn(runners.take(), Kind.UPDATE, retry).begin();
  }

  Txn beginQuery() {
    return new Txn(runners.take(), Kind.QUERY, null).begin();
  }

  <T extends @Nullable Object> T update(Function<Transaction, T> body) {
    Binding binding = binding();
    Txn outer = binding.txn;
    return outer != null ? binding.runNested(outer.nest(false), body) : retry(binding, body);
  }

  /** An update that does not nest in the thread's transaction. */
  <T extends @Nullable Object> T updateAlone(Function<Transaction, T> body) {
    return retry(binding(), body);
  }

  private <T extends @Nullable Object> T retry(Binding binding, Function<Transaction, T> body) {
    long started = timeoutNanos == Options.NO_TIMEOUT ? 0 : System.nanoTime();
    long leftNanos = timeoutNanos;
    Attempts attempts = null;
    while (true) {
      Txn txn = new Txn(runners.take(), Kind.UPDATE, attempts);
      try {
        T result = binding.runOutermost(txn, txn, body);
        if (txn.status == Status.COMMITTED) {
          return result;
        }
      } catch (ConflictException e) {
        if (txn.status != Status.FAILED) {
          throw e; // It was not this transaction's commit that threw.
        }
      } catch (CommitUnknownException e) {
        throw e;
      } catch (Throwable answer) {
        awaitDurable(answer);
        throw answer;
      }
      attempts = attempts != null ? attempts : new Attempts(engine, txn.age);
      int failures = attempts.noteFailure();
      if (timeoutNanos != Options.NO_TIMEOUT) {
        leftNanos = timeoutNanos - (System.nanoTime() - started);
        attempts.setPatience(leftNanos);
      }
      if (failures >= maxAttempts || leftNanos <= 0) {
        throw new ConflictException(
            "the update aborted "
                + failures
                + " times, and reached its limit on "
                + (leftNanos <= 0 ? "time" : "attempts"));
      }
    }
  }

  /** A body's exception is an answer too, and may rest on a commit that is not yet synced. */
  private void awaitDurable(Throwable answer) {
    try {
      engine.lifetime().run(engine.committer()::awaitDurable);
    } catch (RuntimeException e) {
      if (!engine.lifetime().isEnded()) {
        answer.addSuppressed(XacException.translate(e));
      }
    }
  }

  <T extends @Nullable Object> T query(Function<Transaction, T> body) {
    Binding binding = binding();
    Txn outer = binding.txn;
    if (outer != null) {
      return binding.runNested(outer.nest(true), body);
    }
    Txn txn = new Txn(runners.take(), Kind.QUERY, null);
    return binding.runOutermost(txn, txn, body);
  }

  <T extends @Nullable Object> T read(MappedFile file, Function<Memory, T> body) {
    Binding binding = binding();
    if (binding.txn != null) {
      return body.apply(binding.txn.memory(file));
    }
    Txn txn = runners.take().reusedQuery();
    return binding.runOutermost(txn, txn.memoryOf(file), body);
  }

  <T> @Nullable T await(Function<Transaction, @Nullable T> probe, long timeoutNanos)
      throws InterruptedException {
    Binding binding = binding();
    if (binding.txn != null) {
      throw new IllegalStateException(
          "await cannot run inside a transaction: its snapshot is fixed");
    }
    long started = System.nanoTime();
    boolean[] changed = {true};
    Function<Txn, @Nullable T> probeAndWatch =
        txn -> {
          T result = binding.<@Nullable T>runNested(txn.nest(true), probe);
          Changes reads = txn.checkReads();
          long leftNanos = timeoutNanos - (System.nanoTime() - started);
          changed[0] =
              result == null && leftNanos > 0 && engine.watches().awaitChange(reads, leftNanos);
          return result;
        };
    T result = null;
    while (changed[0]) {
      Txn txn = new Txn(runners.take(), Kind.PROBE, null);
      result = binding.<Txn, @Nullable T>runOutermost(txn, txn, probeAndWatch);
      if (result == null && Thread.interrupted()) {
        throw new InterruptedException();
      }
    }
    return result;
  }
}
