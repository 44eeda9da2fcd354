package io.libxac.transactions;

import static io.libxac.threads.Stripes.PLACES;

import io.libxac.engine.Engine;
import io.libxac.threads.Lifetime;
import io.libxac.threads.PerThread;
import io.libxac.threads.PollingQueue;
import io.libxac.threads.Stripes;
import io.libxac.threads.Threads;
import io.libxac.workspace.Workspace.Kind;
import java.util.concurrent.atomic.AtomicReferenceArray;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * A store's idle {@link TransactionContext}s. A thread tends to get the one it had last, but owns
 * none.
 */
final class ContextPool {
  /** The longest that an update waits for an idle context, before it makes its own. */
  private static final long NEWCOMER_NANOS = 1_000_000_000;

  static final int NO_PLACE = -1;

  final Engine engine;
  final Sequencer sequencer;
  final Features features;
  private final PollingQueue newcomers;
  private final Lifetime lifetime;
  private final PerThread<ThreadBinding> bindings;
  private final SlotQueue slotQueue;

  /**
   * Each place holds an idle context, or null, or {@code this} while it is kept for the context
   * that was taken from it. That context then needs no atomic instruction to come back.
   */
  private final AtomicReferenceArray<@Nullable Object> idle = new AtomicReferenceArray<>(PLACES);

  ContextPool(Engine engine, Sequencer sequencer, Features features, long slotPatienceNanos) {
    this.lifetime = engine.session.lifetime;
    this.sequencer = sequencer;
    this.features = features;
    this.bindings = FolderBindings.of(engine);
    this.slotQueue = new SlotQueue(engine.session.shared.slots, lifetime, slotPatienceNanos);
    this.newcomers = new PollingQueue(lifetime);

    this.engine = engine;
  }

  ThreadBinding binding() {
    return bindings.get();
  }

  /** See {@link SlotQueue#await}. */
  long awaitSlot(long deadline) {
    features.beforeSlotWait();
    return slotQueue.await(deadline);
  }

  TransactionContext take(Kind kind) {
    lifetime.check();
    if (slotQueue.hasWaiters()) {
      awaitSlot(0);
    }
    TransactionContext context = takeIdle();
    if (context == null && kind == Kind.UPDATE && Threads.isVirtual()) {
      context = awaitIdle();
    }
    if (context == null && !engine.session.shared.slots.hasFree()) {
      awaitSlot(0); // Before a context is made, since there may be very many waiters.
      context = takeIdle();
    }
    return context != null ? context : new TransactionContext(this);
  }

  /**
   * Each virtual thread that sleeps at a lock lets another start, which would make a context and
   * come to the same lock. Thousands could do so in one short delay, so they wait here instead.
   */
  private @Nullable TransactionContext awaitIdle() {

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
      context.freeMemory();
    }
    if (lifetime.isEnded()) {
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
      context.freeMemory();
    }
  }
}
