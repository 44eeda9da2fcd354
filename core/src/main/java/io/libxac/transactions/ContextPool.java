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

  final Identifiers identifiers;
  private final Line newcomers;
  private final Engine engine;
  private final StoreWindows windows;
  private final PerThread<ThreadBinding> bindings;
  private final SlotQueue slotQueue;
  private final AtomicReferenceArray<@Nullable TransactionContext> idle =
      new AtomicReferenceArray<>(PLACES);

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
    return IntStream.range(0, PLACES).anyMatch(place -> idle.get(place) != null);
  }

  private @Nullable TransactionContext takeIdle() {
    int first = Stripes.place();
    for (int i = 0; i < PLACES; i++) {
      int place = (first + i) & (PLACES - 1);
      TransactionContext context = idle.get(place);
      if (context != null && idle.compareAndSet(place, context, null)) {
        return context;
      }
    }
    return null;
  }

  /** A context that finds no place, or loses a race for one, is left to the collector. */
  void put(TransactionContext context) {
    int first = Stripes.place();
    for (int i = 0; i < PLACES; i++) {
      int place = (first + i) & (PLACES - 1);
      if (idle.get(place) == null) {
        idle.setRelease(place, context);
        return;
      }
    }
  }

  /**
   * The collector cannot be left to free the memory. An application may keep a stale accessor in a
   * static field, and memory that is still mapped would then keep its class loader alive.
   */
  void clear() {
    for (TransactionContext context; (context = takeIdle()) != null; ) {
      context.workspace.freeMemory();
    }
  }
}
