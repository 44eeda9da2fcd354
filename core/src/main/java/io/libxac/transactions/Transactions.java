package io.libxac.transactions;

import io.libxac.CommitUnknownException;
import io.libxac.ConflictException;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Status;
import io.libxac.ThrowingFunction;
import io.libxac.Transaction;
import io.libxac.accessors.Failures;
import io.libxac.engine.Engine;
import io.libxac.files.DataFile;
import io.libxac.threads.PerThread;
import io.libxac.windows.StoreWindows;
import io.libxac.windows.TransactionWindows.Start;
import io.libxac.workspace.Changes;
import io.libxac.workspace.Workspace.Kind;
import java.nio.file.Path;
import java.util.Objects;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Starts the transactions of one {@code Store}, and runs and retries those that are callbacks. */
public final class Transactions {
  public static final long NO_TIMEOUT = Long.MAX_VALUE;

  /** How long a transaction waits for a free slot, unless the options set a timeout. */
  private static final long SLOT_PATIENCE_NANOS = 10_000_000_000L;

  public final Identifiers identifiers;

  private final Engine engine;
  private final ContextPool contexts;
  private final int maxAttempts;
  private final long timeoutNanos;
  private final PerThread<ThreadBinding> bindings;

  public Transactions(
      Engine engine,
      StoreWindows windows,
      int maxAttempts,
      long timeoutNanos,
      Function<Path, MappedFile> mapper) {
    this.engine = engine;
    this.identifiers = new Identifiers(engine, this, mapper);
    this.bindings = FolderBindings.of(engine);
    this.contexts =
        new ContextPool(
            engine,
            windows,
            bindings,
            identifiers,
            timeoutNanos == NO_TIMEOUT ? SLOT_PATIENCE_NANOS : timeoutNanos);
    this.maxAttempts = maxAttempts;
    this.timeoutNanos = timeoutNanos;
  }

  public Engine engine() {
    return engine;
  }

  /** Drops the memory that was kept for reuse. */
  public void close() {
    contexts.clear();
  }

  /** The file's size as last committed. */
  public long size(MappedFile file) {
    try (Transaction query = beginQuery(Start.EXPLICIT)) {
      return query.memory(file).size();
    }
  }

  public DataFile dataFile(FileHandle file) {
    return file.in(engine);
  }

  /** The body as a function that throws whatever the body throws, unchanged. */
  public static <T extends @Nullable Object> Function<Transaction, T> passingExceptions(
      ThrowingFunction<T, ?> body) {
    @SuppressWarnings("unchecked")
    ThrowingFunction<T, RuntimeException> unchecked =
        (ThrowingFunction<T, RuntimeException>) Objects.requireNonNull(body, "body");
    return unchecked::apply;
  }

  public ThreadBinding binding() {
    return bindings.get();
  }

  /** The thread's transaction on this {@code Store}, or null if it has none. */
  public @Nullable Transaction current() {
    ThreadBinding binding = binding();
    return binding.txn != null && isOwn(binding.txn) ? bound(binding) : null;
  }

  /**
   * The transaction that a call joins, for a caller that may keep it or leave something in it. So
   * it is never used again for another query.
   *
   * @throws IllegalStateException if it belongs to another {@code Store} on the same folder
   */
  public @Nullable TransactionHandle bound(ThreadBinding binding) {
    TransactionHandle txn = binding.txn;
    if (txn == null) {
      return null;
    }
    if (isOwn(txn)) {
      txn.context.stopReusingQuery();
      return txn;
    }
    if (txn.context.lifetime.isEnded()) {
      return null;
    }
    throw new IllegalStateException(
        "this thread is in a transaction of another Store object on "
            + engine.folder()
            + ", which this call cannot join; open the folder once and share that Store, or use Store.detached for work that is to commit by itself");
  }

  @SuppressWarnings("ReferenceEquality")
  private boolean isOwn(TransactionHandle txn) {
    return txn.context.engine == engine;
  }

  public <T extends @Nullable Object> T detached(Supplier<T> work) {
    engine.lifetime().check();
    return binding().runDetached(work);
  }

  /** Begins an update; for a retry, after its backoff. */
  public TransactionHandle beginUpdate(Start start, @Nullable Retries retry) {
    return new TransactionHandle(contexts.take(Kind.UPDATE), Kind.UPDATE, start, retry).begin();
  }

  public TransactionHandle beginQuery(Start start) {
    return new TransactionHandle(contexts.take(Kind.QUERY), Kind.QUERY, start, null).begin();
  }

  public <T extends @Nullable Object> T update(Function<Transaction, T> body) {
    ThreadBinding binding = binding();
    TransactionHandle outer = bound(binding);
    return outer != null ? binding.runNested(outer.nest(false), body) : retry(binding, body);
  }

  /** An update that does not nest in the thread's transaction. */
  public <T extends @Nullable Object> T updateAlone(Function<Transaction, T> body) {
    return retry(binding(), body);
  }

  private <T extends @Nullable Object> T retry(
      ThreadBinding binding, Function<Transaction, T> given) {
    Function<Transaction, T> body =
        engine.replicator() == null ? given : ReplicatedTransactions.confirming(given);
    long started = timeoutNanos == NO_TIMEOUT ? 0 : System.nanoTime();
    long leftNanos = timeoutNanos;
    Retries retries = null;
    Start start = Start.CALLBACK;
    while (true) {
      TransactionHandle txn =
          new TransactionHandle(contexts.take(Kind.UPDATE), Kind.UPDATE, start, retries);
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
      if (txn.speculationFailed) {
        start = Start.RERUN;
        continue;
      }
      retries = retries != null ? retries : new Retries(engine, txn.age);
      int failures = retries.noteFailure();
      if (timeoutNanos != NO_TIMEOUT) {
        leftNanos = timeoutNanos - (System.nanoTime() - started);
        retries.setPatience(leftNanos);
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
        answer.addSuppressed(Failures.translate(e));
      }
    }
  }

  public <T extends @Nullable Object> T query(Function<Transaction, T> body) {
    ThreadBinding binding = binding();
    TransactionHandle outer = bound(binding);
    if (outer != null) {
      return binding.runNested(outer.nest(true), body);
    }
    TransactionHandle txn =
        new TransactionHandle(contexts.take(Kind.QUERY), Kind.QUERY, Start.CALLBACK, null);
    return binding.runOutermost(txn, txn, body);
  }

  public <T extends @Nullable Object> T read(MappedFile file, Function<Memory, T> body) {
    ThreadBinding binding = binding();
    TransactionHandle outer = bound(binding);
    if (outer != null) {
      return body.apply(outer.memory(file));
    }
    dataFile(file); // A wrong file is refused before a context is taken.
    TransactionHandle txn = contexts.take(Kind.QUERY).reusedQuery();
    return binding.runOutermost(txn, txn.memoryOf(file), body);
  }

  public <T> @Nullable T await(Function<Transaction, @Nullable T> probe, long timeoutNanos)
      throws InterruptedException {
    ThreadBinding binding = binding();
    if (bound(binding) != null) {
      throw new IllegalStateException(
          "await cannot run inside a transaction: its snapshot is fixed");
    }
    long started = System.nanoTime();
    boolean[] changed = {true};
    Function<TransactionHandle, @Nullable T> probeAndWatch =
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
      TransactionHandle txn =
          new TransactionHandle(contexts.take(Kind.PROBE), Kind.PROBE, Start.CALLBACK, null);
      result = binding.<TransactionHandle, @Nullable T>runOutermost(txn, txn, probeAndWatch);
      if (result == null && Thread.interrupted()) {
        throw new InterruptedException();
      }
    }
    return result;
  }
}
