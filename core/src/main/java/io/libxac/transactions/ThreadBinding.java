package io.libxac.transactions;

import io.libxac.ConflictException;
import io.libxac.Status;
import io.libxac.Transaction;
import io.libxac.XacException;
import io.libxac.threads.Barrier;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A thread's innermost bound transaction. If a failure left one bound, the thread's later updates
 * would nest in it and never commit, so the outermost level is guarded by a {@link Barrier}.
 */
public final class ThreadBinding
    implements Barrier.Step<TransactionHandle, Object, Function<Object, ?>, Object> {
  private static final Barrier.Step<TransactionHandle, Object, Function<Object, ?>, Object> WORK =
      ThreadBinding::work;

  private static final Barrier.Step<
          ThreadBinding, TransactionHandle, Function<Transaction, ?>, Object>
      JOIN = ThreadBinding::join;
  private static final Barrier.Step<
          ThreadBinding, TransactionHandle, Function<Transaction, ?>, Object>
      APPLY = (binding, joined, body) -> body.apply(joined);

  private static final Barrier.Step<ThreadBinding, Supplier<?>, Object, Object> DETACH =
      (binding, work, unused) -> binding.detach(work);
  private static final Barrier.Step<ThreadBinding, Supplier<?>, Object, Object> GET =
      (binding, work, unused) -> work.get();

  public @Nullable TransactionHandle txn;

  /** Begins an outermost transaction, applies the body to the argument, and tries to commit. */
  @SuppressWarnings({"unchecked", "NullAway"})
  <A, T extends @Nullable Object> T runOutermost(
      TransactionHandle outermost, A argument, Function<? super A, T> body) {
    return (T) Barrier.call(this, outermost, argument, (Function<Object, ?>) body);
  }

  /** The guard. */
  @Override
  public @Nullable Object run(
      TransactionHandle outermost, Object argument, Function<Object, ?> body) {
    TransactionHandle outer = txn;
    try {
      txn = outermost;
      return Barrier.call(WORK, outermost, argument, body);
    } catch (Throwable failure) {
      boolean inDoubt =
          outermost.committing
              && (!outermost.holding || outermost.context.workspace.changes.mayHaveCommitted);
      if (outermost.holding) {
        outermost.context.note.leftover = outermost;
        try {
          outermost.context.note.trySettle();
        } catch (StackOverflowError leftToTheHousekeeper) {
          // The first failure is the one to report.
        }
      }
      if (inDoubt) {
        throw outermost.context.unknownOutcome;
      }
      RuntimeException lost =
          failure instanceof InternalError ? outermost.context.explainBusError(failure) : null;
      if (lost != null) {
        throw lost;
      }
      throw failure;
    } finally {
      txn = outer;
    }
  }

  private static @Nullable Object work(
      TransactionHandle txn, Object argument, Function<Object, ?> body) {
    txn.begin();
    try {
      Object result = body.apply(argument);
      if (txn.status == Status.PENDING && !txn.isReadOnly() && txn.context.isAbandoned()) {
        throw new ConflictException("xabort rolled the transaction back");
      }
      if (txn.status != Status.COMMITTED && txn.status != Status.FAILED) {
        txn.tryCommit();
      }
      return result;
    } catch (Throwable failure) {
      try {
        if (txn.status == Status.PENDING) {
          txn.close();
        }
      } catch (IllegalStateException | XacException misuse) {
        misuse.addSuppressed(failure); // The body failed because of a forbidden access.
        throw misuse;
      }
      throw failure;
    }
  }

  /** Binds a transaction that has begun while the body runs, and leaves it open. */
  @SuppressWarnings("unchecked")
  <T extends @Nullable Object> T runJoined(
      TransactionHandle joined, Function<Transaction, T> body) {
    return (T) Barrier.call(JOIN, this, joined, body);
  }

  private @Nullable Object join(TransactionHandle joined, Function<Transaction, ?> body) {
    TransactionHandle outer = txn;
    try {
      txn = joined;
      return Barrier.call(APPLY, this, joined, body);
    } finally {
      txn = outer;
    }
  }

  /** Runs work with no transaction bound. */
  @SuppressWarnings("unchecked")
  <T extends @Nullable Object> T runDetached(Supplier<T> work) {
    return (T) Barrier.call(DETACH, this, work, this);
  }

  private @Nullable Object detach(Supplier<?> work) {
    TransactionHandle outer = txn;
    TransactionHandle leftOpen;
    Object result;
    try {
      txn = null;
      result = Barrier.call(GET, this, work, this);
    } finally {
      leftOpen = txn;
      txn = outer;
      if (leftOpen != null) {
        leftOpen.close();
      }
    }
    if (leftOpen != null) {
      throw new IllegalStateException(
          "detached work ended inside an xbegin or xbeginQuery, which has been rolled back");
    }
    return result;
  }

  /** Runs the body in a nested transaction that has begun, and commits that. */
  <T extends @Nullable Object> T runNested(
      TransactionHandle nested, Function<Transaction, T> body) {
    TransactionHandle outer = txn;
    try (nested) {
      txn = nested;
      T result = body.apply(nested);
      if (nested.status != Status.COMMITTED) {
        nested.commit();
      }
      return result;
    } finally {
      txn = outer;
    }
  }
}
