package io.libxac.sharing;

import io.libxac.Shared;
import io.libxac.Transaction;
import io.libxac.engine.Engine;
import io.libxac.threads.Barrier;
import io.libxac.transactions.KernelTransaction;
import io.libxac.transactions.Transactions;
import java.util.Objects;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * The doors of a shared structure. A call that joins no transaction takes its turn first, so that
 * it holds nothing while it waits. If it then has to wait for a slot, it gives the turn up again.
 */
final class SharedStructure<T> implements Shared<T> {
  /** In place of a result: the turn was not had, or has to be had alone. */
  private static final Object AGAIN = new Object();

  private static final Barrier.Step<Visit, SharedStructure<?>, Function<Transaction, ?>, Object>
      ENTER = (visit, shared, body) -> shared.enter(visit, body);
  private static final Barrier.Step<Visit, SharedStructure<?>, Function<Transaction, ?>, Object>
      GUARD = SharedStructure::guard;

  private final Contents<T> contents;
  private final Transactions transactions;
  private final Engine engine;

  /** Whether the builder has been seen to write a file that it had built on before. */
  private volatile boolean builderWrites;

  /** The body of an outermost transaction whose turn is taken first. */
  private final class Call<R extends @Nullable Object>
      implements Function<Transaction, @Nullable Object> {
    final Visit visit;
    final Body<T, R, RuntimeException> body;
    final boolean isUpdate;

    Call(Body<T, R, RuntimeException> body, boolean isUpdate, boolean alone) {
      this.visit = new Visit(contents, alone);
      this.body = body;
      this.isUpdate = isUpdate;
    }

    @Override
    public @Nullable Object apply(Transaction tx) {
      KernelTransaction txn = (KernelTransaction) tx;
      Visits visits = Visits.in(txn);
      visits.adopt(visit);
      if (!isUpdate && !visit.over && !visit.isAlone() && !visits.canShow(txn, contents)) {
        return AGAIN;
      }
      return visits.call(txn, contents, body);
    }
  }

  SharedStructure(Contents<T> contents) {
    this.contents = contents;
    this.transactions = contents.structures.transactions;
    this.engine = transactions.engine;
  }

  /** The body as one that throws whatever it throws, unchanged. */
  @SuppressWarnings("unchecked")
  private static <T, R extends @Nullable Object> Body<T, R, RuntimeException> unchecked(
      Body<T, R, ?> body) {
    return (Body<T, R, RuntimeException>) Objects.requireNonNull(body, "body");
  }

  @Override
  @SuppressWarnings({"unchecked", "NullAway"})
  public <R extends @Nullable Object, E extends Exception> R update(Body<T, R, E> given) {
    Body<T, R, RuntimeException> body = unchecked(given);
    if (transactions.current() != null) {
      return transactions.update(tx -> join(tx, body));
    }
    while (true) {
      Object result = run(new Call<>(body, true, true));
      if (result != AGAIN) {
        return (R) result;
      }
    }
  }

  @Override
  @SuppressWarnings({"unchecked", "NullAway"})
  public <R extends @Nullable Object, E extends Exception> R query(Body<T, R, E> given) {
    Body<T, R, RuntimeException> body = unchecked(given);
    if (transactions.current() != null) {
      return transactions.query(tx -> join(tx, body));
    }
    for (boolean alone = false; ; alone = true) {
      if (alone && builderWrites) {
        return update(object -> query(body));
      }
      Call<R> call = new Call<>(body, false, alone);
      try {
        Object result = run(call);
        if (result != AGAIN) {
          return (R) result;
        }
      } catch (RuntimeException e) {
        if (!call.visit.buildFailed || !contents.structures.mayWrite) {
          throw e;
        }
        update(object -> true); // If the builder fails here too, writing was not its trouble.
        builderWrites = true;
      }
    }
  }

  private <R extends @Nullable Object> R join(Transaction tx, Body<T, R, RuntimeException> body) {
    KernelTransaction txn = (KernelTransaction) tx;
    return Visits.in(txn).call(txn, contents, body);
  }

  private @Nullable Object run(Call<?> call) {
    return Barrier.call(GUARD, call.visit, this, call);
  }

  /** Lies between two barriers, so that a turn which no transaction has adopted always ends. */
  private static @Nullable Object guard(
      Visit visit, SharedStructure<?> shared, Function<Transaction, ?> body) {
    try {
      return Barrier.call(ENTER, visit, shared, body);
    } finally {
      if (!visit.adopted) {
        visit.over = true;
      }
    }
  }

  private @Nullable Object enter(Visit visit, Function<Transaction, ?> body) {
    if (!visit.tryEnter()) {
      visit.outwaitDeadlock();
      return AGAIN;
    }
    return ((SharedStructure<?>.Call<?>) body).isUpdate
        ? transactions.update(body)
        : transactions.queryUnseen(body);
  }

  @Override
  public void close() {
    while (!contents.isClosed()) {
      Visit visit = new Visit(contents, true);
      try {
        if (engine.session.lifetime.isEnded() || visit.tryEnter()) {
          contents.close();
        } else {
          visit.outwaitDeadlock();
        }
      } finally {
        visit.over = true;
      }
    }
  }
}
