package io.libxac;

import io.libxac.access.Changes;
import io.libxac.access.Workspace.Kind;
import io.libxac.engine.Engine;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Transactions that last as long as a callback, and are bound to its thread meanwhile. */
final class Scopes {
  /** A thread's innermost bound transaction. */
  static final class Binding {
    @Nullable Txn txn;
  }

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
  Txn beginUpdate(@Nullable Attempts retry, long patienceNanos) {
    Txn txn = new Txn(runners.take(), null, false);
    if (retry == null) {
      return txn.begin(Kind.UPDATE, 0, 0);
    }
    try {
      return txn.begin(Kind.UPDATE, retry.age(), retry.awaitTurn(patienceNanos));
    } catch (RuntimeException e) {
      throw XacException.translate(e);
    }
  }

  Txn beginQuery() {
    return new Txn(runners.take(), null, true).begin(Kind.QUERY, 0, 0);
  }

  <T extends @Nullable Object> T update(Function<Transaction, T> body) {
    Binding binding = binding();
    Txn outer = binding.txn;
    return outer != null ? runOnce(binding, outer.nest(false), body) : retry(binding, body);
  }

  /** An update that does not nest in the thread's transaction. */
  <T extends @Nullable Object> T updateAlone(Function<Transaction, T> body) {
    return retry(binding(), body);
  }

  private <T extends @Nullable Object> T retry(Binding binding, Function<Transaction, T> body) {
    long started = timeoutNanos == Options.NO_TIMEOUT ? 0 : System.nanoTime();
    long leftNanos = timeoutNanos;
    Txn outer = binding.txn;
    Attempts attempts = null;
    while (true) {
      Txn txn = beginUpdate(attempts, leftNanos);
      long age = txn.runner.age();
      try (txn) {
        binding.txn = txn;
        T result = body.apply(txn);
        if (txn.status() == Status.PENDING && txn.runner.isAbandoned()) {
          throw new ConflictException("xabort rolled the transaction back");
        }
        if (txn.status() == Status.COMMITTED
            || (txn.status() != Status.FAILED && txn.tryCommit())) {
          return result;
        }
      } catch (ConflictException e) {
        if (txn.status() != Status.FAILED) {
          throw e; // It was not this transaction's commit that threw.
        }
      } catch (RuntimeException e) {
        awaitDurable(e);
        throw e;
      } finally {
        binding.txn = outer;
      }
      attempts = attempts != null ? attempts : new Attempts(engine, age);
      int failures = attempts.noteFailure();
      if (timeoutNanos != Options.NO_TIMEOUT) {
        leftNanos = timeoutNanos - (System.nanoTime() - started);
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
  private void awaitDurable(RuntimeException answer) {
    if (engine.lifetime().tryEnter()) {
      try {
        engine.committer().awaitDurable();
      } catch (RuntimeException e) {
        answer.addSuppressed(XacException.translate(e));
      } finally {
        engine.lifetime().exit();
      }
    }
  }

  <T extends @Nullable Object> T query(Function<Transaction, T> body) {
    Binding binding = binding();
    Txn outer = binding.txn;
    return runOnce(binding, outer != null ? outer.nest(true) : beginQuery(), body);
  }

  private static <T extends @Nullable Object> T runOnce(
      Binding binding, Txn txn, Function<Transaction, T> body) {
    Txn outer = binding.txn;
    try (txn) {
      binding.txn = txn;
      T result = body.apply(txn);
      if (txn.status() != Status.COMMITTED) {
        txn.commit();
      }
      return result;
    } finally {
      binding.txn = outer;
    }
  }

  <T extends @Nullable Object> T read(MappedFile file, Function<Memory, T> body) {
    Binding binding = binding();
    if (binding.txn != null) {
      return body.apply(binding.txn.memory(file));
    }
    Txn txn = runners.take().reusedQuery().begin(Kind.QUERY, 0, 0);
    try {
      binding.txn = txn;
      T result = body.apply(txn.memory(file));
      txn.checkReads();
      return result;
    } finally {
      binding.txn = null;
      txn.close(); // Exactly once: by the time it returns, another thread may have begun it again.
    }
  }

  <T> @Nullable T await(Function<Transaction, @Nullable T> probe, long timeoutNanos)
      throws InterruptedException {
    Binding binding = binding();
    if (binding.txn != null) {
      throw new IllegalStateException(
          "await cannot run inside a transaction: its snapshot is fixed");
    }
    long started = System.nanoTime();
    while (true) {
      try (Txn txn = new Txn(runners.take(), null, true).begin(Kind.PROBE, 0, 0)) {
        T result = Scopes.<@Nullable T>runOnce(binding, txn.nest(true), probe);
        Changes reads = txn.checkReads();
        long leftNanos = timeoutNanos - (System.nanoTime() - started);
        if (result != null || leftNanos <= 0 || !engine.watches().awaitChange(reads, leftNanos)) {
          return result;
        }
      }
    }
  }
}
