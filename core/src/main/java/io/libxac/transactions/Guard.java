package io.libxac.transactions;

import io.libxac.CommitUnknownException;
import io.libxac.os.BusErrors;
import io.libxac.threads.Barrier;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * The doors of a transaction, and the one guard at them all. Whatever comes out of the work behind
 * a door, the transaction has ended, all that it held is freed, and its caller is told the truth:
 *
 * <ul>
 *   <li>A commit that has been acknowledged stands, even if the stack or the heap then runs out.
 *   <li>Any other failure once it may have taken effect becomes a {@link CommitUnknownException}.
 *   <li>The JVM's error for a forbidden or failed access becomes an exception that names the cause.
 *   <li>If a second thread is inside the transaction, the freeing waits until it has left.
 * </ul>
 *
 * <p>The guard lies between two {@link Barrier}s, so that its handlers always run.
 */
@SuppressWarnings("ImmutableEnumChecker")
enum Guard implements Barrier.Step<KernelTransaction, Object, Function<Object, ?>, Object> {
  BEGIN((txn, unused, alsoUnused) -> txn.takeSnapshot()),
  COMMIT((txn, unused, alsoUnused) -> txn.commitOutermost()),
  ROLL_BACK((txn, unused, alsoUnused) -> txn.rollBackInTurn()),

  /** Begins, runs a body and commits, with the transaction bound to the thread meanwhile. */
  RUN(KernelTransaction::runBody),

  /** Runs any steps. */
  CALL((txn, argument, steps) -> steps.apply(argument));

  static final String CUT_SHORT =
      "an error cut the commit short, so it may or may not have taken effect";

  private static final Function<Object, ?> NO_BODY = Function.identity();

  private final Barrier.Step<KernelTransaction, Object, Function<Object, ?>, Object> work;

  Guard(Barrier.Step<KernelTransaction, Object, Function<Object, ?>, Object> work) {
    this.work = work;
  }

  void pass(KernelTransaction txn) {
    Barrier.call(this, txn, txn, NO_BODY);
  }

  @SuppressWarnings({"unchecked", "NullAway"})
  <A, T extends @Nullable Object> T pass(
      KernelTransaction txn, A argument, Function<? super A, T> body) {
    return (T) Barrier.call(this, txn, argument, (Function<Object, ?>) body);
  }

  /**
   * After a failure there may be no stack left for a call, so this first works from fields alone.
   */
  @Override
  public @Nullable Object run(KernelTransaction txn, Object argument, Function<Object, ?> body) {
    KernelTransaction outermost = txn.outermost;
    ThreadBinding binding = this == RUN ? txn.binding : null;
    KernelTransaction outer = binding == null ? null : binding.txn;
    try {
      if (binding != null) {
        binding.txn = txn;
      }
      return Barrier.call(work, txn, argument, body);
    } catch (Throwable failure) {
      if (outermost.holding) {
        outermost.context.note.leftover = outermost;
      }
      boolean inCommit = !txn.readOnly && (this == COMMIT || (this == RUN && txn.hasResult));
      boolean stands =
          inCommit
              && txn.phase == Phase.COMMITTED
              && (failure instanceof StackOverflowError || failure instanceof OutOfMemoryError);
      boolean inDoubt =
          inCommit && !stands && (txn.phase == Phase.COMMITTED || txn.phase == Phase.IN_DOUBT);
      if (inDoubt) {
        txn.phase = Phase.IN_DOUBT;
        txn.context.engine.doubt = txn;
      }
      RuntimeException reported = inDoubt ? txn.context.unknownOutcome : null;
      boolean clashed = false;
      try {
        // A clash with another thread is reported by the calls that it stops, and not by closing.
        clashed =
            this == ROLL_BACK && failure instanceof IllegalStateException && !txn.turns.isMine();
        reported = settleAndExplain(outermost, failure, inDoubt);
      } catch (StackOverflowError | OutOfMemoryError leftToTheHousekeeper) {
        // What is known already has to do.
      }
      if (stands || clashed) {
        return txn.result;
      }
      if (reported != null) {
        throw reported;
      }
      throw failure;
    } finally {
      if (binding != null) {
        binding.txn = outer;
      }
    }
  }

  /**
   * Frees what the transaction holds. Returns an exception that says more than the failure, if
   * there is one.
   */
  private static @Nullable RuntimeException settleAndExplain(
      KernelTransaction outermost, Throwable failure, boolean inDoubt) {
    TransactionContext context = outermost.context;
    RuntimeException better = null;
    if (outermost.holding) {
      better = context.overlays.explain(failure);
      context.note.trySettle();
    }
    better = better != null ? better : explainBusError(context, failure);
    if (!inDoubt || failure instanceof CommitUnknownException) {
      return better;
    }
    RuntimeException unknown =
        new CommitUnknownException(CUT_SHORT + ": " + (better != null ? better : failure));
    unknown.initCause(failure);
    return unknown;
  }

  /**
   * A transaction with no body is outside the guard between its calls, so the JVM's error for a
   * failed access may have surfaced in the caller's own code. Its rollback then names a lost file.
   */
  static void explainEscapedBusError(KernelTransaction txn) {
    boolean hasNoBody = txn.start == Start.EXPLICIT || txn.start == Start.BOUND;
    if (hasNoBody && BusErrors.hasSeenOne() && !txn.context.lifetime.isEnded()) {
      txn.context.engine.run(txn.context.engine.session::requireReadable);
    }
  }

  private static @Nullable RuntimeException explainBusError(
      TransactionContext context, Throwable failure) {
    try {
      if (BusErrors.isOne(failure) && !context.lifetime.isEnded()) {
        context.engine.explainBusError();
      }
      return null;
    } catch (RuntimeException cause) {
      cause.addSuppressed(failure);
      return cause;
    }
  }
}
