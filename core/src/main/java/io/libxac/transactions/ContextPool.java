package io.libxac.transactions;

import static io.libxac.threads.Stripes.PLACES;

import io.libxac.accessors.Failures;
import io.libxac.engine.Engine;
import io.libxac.threads.Lifetime;
import io.libxac.threads.Line;
import io.libxac.threads.PerThread;
import io.libxac.threads.Stripes;
import io.libxac.threads.Threads;
import io.libxac.windows.StoreWindows;
import io.libxac.workspace.Workspace.Kind;
import java.util.concurrent.atomic.AtomicReferenceArray;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * A store's idle {@link TransactionContext}s. A thread tends to get the one it had last, but owns
 * none.
 */
public final class ContextPool {
  /** The longest that an update waits for an idle context, before it makes its own. */
  private static final long NEWCOMER_NANOS = 1_000_000_000;

  static final int NO_PLACE = -1;

  final Identifiers identifiers;
  private final Line newcomers;
  private final Engine engine;
  private final StoreWindows windows;
  private final PerThread<ThreadBinding> bindings;
  private final SlotQueue slotQueue;

  /**
   * Each place holds an idle context, or null, or {@code this} while it is kept for the context
   * that was taken from it. That context then needs no atomic instruction to come back.
   */
  private final AtomicReferenceArray<@Nullable Object> idle = new AtomicReferenceArray<>(PLACES);

  ContextPool(
      Engine engine,
      StoreWindows windows,
      PerThread<ThreadBinding> bindings,
      Identifiers identifiers,
      long slotPatienceNanos) {
    this.identifiers = identifiers;
    this.bindings = bindings;
    this.slotQueue = new SlotQueue(engine.shared().slots, engine.lifetime(), slotPatienceNanos);
    this.newcomers = new Line(engine.lifetime());
    this.windows = windows;
    this.engine = engine;
  }

  ThreadBinding binding() {
    return bindings.get();
  }

  /** See {@link SlotQueue#await}. */
  long awaitSlot(long deadline) {
    return slotQueue.await(deadline);
  }

  TransactionContext take(Kind kind) {
    engine.lifetime().check();
    if (slotQueue.hasWaiters()) {
      awaitSlot(0);
    }
    TransactionContext context = takeIdle();
    if (context == null && kind == Kind.UPDATE && Threads.isVirtual()) {
      context = awaitIdle();
    }
    if (context == null && !engine.shared().slots.hasFree()) {
      awaitSlot(0); // Before a context is made, since there may be very many waiters.
      context = takeIdle();
    }
    try {
      return context != null ? context : new TransactionContext(engine, windows, this);
    } catch (RuntimeException e) {
      throw Failures.translate(e);
    }
  }

  /**
   * Each virtual thread that sleeps at a lock lets another start, which would make a context and
   * come to the same lock. Thousands could do so in one short delay, so they wait here instead.
   */
  private @Nullable TransactionContext awaitIdle() {
    Lifetime lifetime = engine.lifetime();
    if (lifetime.hasWaiterForLock()) {
      newcomers.await(
          () -> hasIdle() || !lifetime.hasWaiterForLock(), System.nanoTime() + NEWCOMER_NANOS);
    }
    return takeIdle();
  }

  private boolean hasIdle() {
    return IntStream.range(0, PLACES)
        .anyMatch(place -> idle.get(place) instanceof TransactionContext);
  }

  private @Nullable TransactionContext takeIdle() {
    int first = Stripes.place();
    for (int i = 0; i < PLACES; i++) {
      int place = (first + i) & (PLACES - 1);
      if (idle.get(place) instanceof TransactionContext context
          && idle.compareAndSet(place, context, i == 0 ? this : null)) {
        context.keptPlace = i == 0 ? place : NO_PLACE;
        return context;
      }
    }
    return null;
  }

  /** Keeps a context for another transaction, or frees its memory if there is no place for it. */
  void put(TransactionContext context) {
    int kept = context.keptPlace;
    context.keptPlace = NO_PLACE;
    if (kept != NO_PLACE) {
      idle.setRelease(kept, context);
    } else if (!putAnywhere(context)) {
      context.workspace.freeMemory();
    }
    if (engine.lifetime().isEnded()) {
      clear();
    }
  }

  private boolean putAnywhere(TransactionContext context) {
    int first = Stripes.place();
    for (int i = 0; i < PLACES; i++) {
      int place = (first + i) & (PLACES - 1);
      if (idle.get(place) == null && idle.compareAndSet(place, null, context)) {
        return true;
      }
    }
    return false;
  }

  /** For a context that will not come back. */
  void forget(TransactionContext context) {
    int kept = context.keptPlace;
    context.keptPlace = NO_PLACE;
    if (kept != NO_PLACE) {
      idle.set(kept, null);
    }
  }

  /** Frees the memory of the idle contexts, once the store has closed. */
  void clear() {
    for (TransactionContext context; (context = takeIdle()) != null; ) {
      context.workspace.freeMemory();
    }
  }
}
