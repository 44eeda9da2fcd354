package io.libxac.transactions;

import io.libxac.Transaction;
import io.libxac.threads.Barrier;
import java.util.Optional;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A thread's innermost bound transaction. If a failure left one bound, the thread's later updates
 * would nest in it and never commit. So the outermost level is unbound between two {@link
 * Barrier}s.
 */
public final class ThreadBinding {
  private static final Barrier.Step<ThreadBinding, Optional<KernelTransaction>, Supplier<?>, Object>
      BIND = ThreadBinding::bind;
  private static final Barrier.Step<ThreadBinding, Object, Supplier<?>, Object> GET =
      (binding, unused, work) -> work.get();

  public @Nullable KernelTransaction txn;

  /** Begins an outermost transaction, applies the body to the argument, and tries to commit. */
  @SuppressWarnings("ReferenceEquality")
  <A, T extends @Nullable Object> T runOutermost(
      KernelTransaction outermost, A argument, Function<? super A, T> body) {
    if (outermost.binding != this) {
      outermost.binding = this;
    }
    return Guard.RUN.pass(outermost, argument, body);
  }

  /** Binds a transaction that has begun while the body runs, and leaves it open. */
  @SuppressWarnings("unchecked")
  <T extends @Nullable Object> T runBound(KernelTransaction joined, Function<Transaction, T> body) {
    Supplier<T> work = () -> body.apply(joined);
    return (T) Barrier.call(BIND, this, Optional.of(joined), work);
  }

  /** Runs work with no transaction bound. */
  @SuppressWarnings("unchecked")
  <T extends @Nullable Object> T runDetached(Supplier<T> work) {
    Supplier<T> checked =
        () -> {
          T result;
          KernelTransaction leftOpen;
          try {
            result = work.get();
          } finally {
            leftOpen = txn;
            if (leftOpen != null) {
              leftOpen.close();
            }
          }
          if (leftOpen != null) {
            throw new IllegalStateException(
                "detached work ended inside an xbegin or xbeginQuery, which has been rolled back");
          }
          return result;
        };
    return (T) Barrier.call(BIND, this, Optional.<KernelTransaction>empty(), checked);
  }

  private @Nullable Object bind(Optional<KernelTransaction> bound, Supplier<?> work) {
    KernelTransaction outer = txn;
    try {
      txn = bound.orElse(null);
      return Barrier.call(GET, this, this, work);
    } finally {
      txn = outer;
    }
  }

  /** Runs the body in a nested transaction that has begun, and commits that. */
  <T extends @Nullable Object> T runNested(
      KernelTransaction nested, Function<Transaction, T> body) {
    KernelTransaction outer = txn;
    try (nested) {
      txn = nested;
      T result = body.apply(nested);
      if (nested.phase != Phase.COMMITTED) {
        nested.commit();
      }
      return result;
    } finally {
      txn = outer;
    }
  }
}
