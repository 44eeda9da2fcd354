package io.libxac.transactions;

import io.libxac.CommitUnknownException;
import io.libxac.ConflictException;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.ThrowingFunction;
import io.libxac.Transaction;
import io.libxac.engine.Engine;
import io.libxac.files.DataFile;
import io.libxac.threads.Turn;
import io.libxac.workspace.Changes;
import io.libxac.workspace.Workspace.Kind;
import java.util.Objects;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Starts the transactions of one {@code Store}, and runs and retries those that are callbacks. */
public final class Transactions {
  private static final long NO_TIMEOUT = Long.MAX_VALUE;

  /** How long a transaction waits for a free slot, unless the options set a timeout. */
  private static final long SLOT_PATIENCE_NANOS = 10_000_000_000L;

  public final Engine engine;
  public final Sequencer sequencer;
  private final ContextPool contexts;
  private final int maxAttempts;
  private final long timeoutNanos;

  public Transactions(Engine engine, Sequencer sequencer, Features features) {
    this.engine = engine;
    this.sequencer = sequencer;
    this.maxAttempts = engine.settings.maxAttempts;
    this.timeoutNanos = engine.settings.timeoutNanos;
    this.contexts =
        new ContextPool(
            engine,
            sequencer,
            features,
            timeoutNanos == NO_TIMEOUT ? SLOT_PATIENCE_NANOS : timeoutNanos);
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
    return contexts.binding();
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
  public @Nullable KernelTransaction bound(ThreadBinding binding) {
    KernelTransaction txn = binding.txn;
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
            + engine.session.folder.path()
            + ", which this call cannot join; open the folder once and share that Store, or use Store.detached for work that is to commit by itself");
  }

  @SuppressWarnings("ReferenceEquality")
  private boolean isOwn(KernelTransaction txn) {
    return txn.context.engine == engine;
  }

  public <T extends @Nullable Object> T detached(Supplier<T> work) {
    engine.session.lifetime.check();
    return binding().runDetached(work);
  }

  /** Begins an update; for a retry, after its backoff. */
  public KernelTransaction beginUpdate(Start start, @Nullable Retries retries) {
    return begin(newTransaction(Kind.UPDATE, start, retries));
  }

  public KernelTransaction beginQuery(Start start) {
    return begin(newTransaction(Kind.QUERY, start, null));
  }

  private static KernelTransaction begin(KernelTransaction txn) {
    Guard.BEGIN.pass(txn);
    return txn;
  }

  KernelTransaction newTransaction(Kind kind, Start start, @Nullable Retries retries) {
    return contexts.take(kind).newTransaction(kind, start, retries);
  }

  public <T extends @Nullable Object> T update(Function<Transaction, T> body) {
    ThreadBinding binding = binding();
    KernelTransaction outer = bound(binding);
    return outer != null ? binding.runNested(outer.nest(false), body) : retry(binding, body);
  }

  /** An update that does not nest in the thread's transaction. */
  public <T extends @Nullable Object> T updateAlone(Function<Transaction, T> body) {
    return retry(binding(), body);
  }

  private <T extends @Nullable Object> T retry(
      ThreadBinding binding, Function<Transaction, T> body) {
    long started = timeoutNanos == NO_TIMEOUT ? 0 : System.nanoTime();
    long leftNanos = timeoutNanos;
    Retries retries = null;
    Start start = Start.CALLBACK;
    while (true) {
      KernelTransaction txn = newTransaction(Kind.UPDATE, start, retries);
      try {
        T result = binding.runOutermost(txn, txn, body);
        if (txn.phase == Phase.COMMITTED) {
          return result;
        }
      } catch (ConflictException e) {
        if (!txn.phase.wantsRerun()) {
          throw e; // It was not this transaction's commit that threw.
        }
      } catch (CommitUnknownException e) {
        throw e;
      } catch (Throwable answer) {
        awaitDurable(answer);
        throw answer;
      }
      if (txn.phase == Phase.STALE) {
        start = Start.RERUN;
        continue;
      }
      retries = retries != null ? retries : new Retries(txn);
      int failures = retries.noteFailure(txn);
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
      engine.run(engine::awaitDurable);
    } catch (RuntimeException e) {
      if (!engine.session.lifetime.isEnded()) {
        answer.addSuppressed(e);
      }
    }
  }

  public <T extends @Nullable Object> T query(Function<Transaction, T> body) {
    ThreadBinding binding = binding();
    KernelTransaction outer = bound(binding);
    if (outer != null) {
      return binding.runNested(outer.nest(true), body);
    }
    KernelTransaction txn = newTransaction(Kind.QUERY, Start.CALLBACK, null);
    return binding.runOutermost(txn, txn, body);
  }

  /**
   * As {@link #query}, for a body that keeps the transaction to itself, so that later ones can
   * reuse the object.
   */
  public <T extends @Nullable Object> T queryUnseen(Function<Transaction, T> body) {
    ThreadBinding binding = binding();
    if (bound(binding) != null) {
      return query(body);
    }
    KernelTransaction txn = contexts.take(Kind.QUERY).reusedQuery();
    return binding.runOutermost(txn, txn, body);
  }

  public <T extends @Nullable Object> T read(MappedFile file, Function<Memory, T> body) {
    ThreadBinding binding = binding();
    KernelTransaction outer = bound(binding);
    if (outer != null) {
      return body.apply(outer.memory(file));
    }
    dataFile(file); // A wrong file is refused before a context is taken.
    KernelTransaction txn = contexts.take(Kind.QUERY).reusedQuery();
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
    Function<KernelTransaction, @Nullable T> probeAndWatch =
        txn -> {
          T result = binding.<@Nullable T>runNested(txn.nest(true), probe);
          Changes reads = finishProbe(txn);
          long leftNanos = timeoutNanos - (System.nanoTime() - started);
          changed[0] =
              result == null && leftNanos > 0 && engine.watches.awaitChange(reads, leftNanos);
          return result;
        };
    T result = null;
    while (changed[0]) {
      KernelTransaction txn = newTransaction(Kind.PROBE, Start.CALLBACK, null);
      result = binding.<KernelTransaction, @Nullable T>runOutermost(txn, txn, probeAndWatch);
      if (result == null && Thread.interrupted()) {
        throw new InterruptedException();
      }
    }
    return result;
  }

  @SuppressWarnings("try")
  private static Changes finishProbe(KernelTransaction probe) {
    probe.checkUsable(false);
    try (Turn turn = probe.turns.enter()) {
      return probe.finishReads();
    } catch (RuntimeException e) {
      throw probe.context.unlessClosed(e);
    }
  }
}
