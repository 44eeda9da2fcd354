package io.libxac.transactions;

import static io.libxac.threads.Stripes.PLACES;

import io.libxac.accessors.Failures;
import io.libxac.engine.Engine;
import io.libxac.threads.Stripes;
import io.libxac.windows.StoreWindows;
import java.util.concurrent.atomic.AtomicReferenceArray;
import org.jspecify.annotations.Nullable;

/**
 * A store's idle {@link TransactionContext}s. A thread tends to get the one it had last, but owns
 * none.
 */
public final class ContextPool {
  private final Engine engine;
  private final StoreWindows windows;
  private final AtomicReferenceArray<@Nullable TransactionContext> idle =
      new AtomicReferenceArray<>(PLACES);

  ContextPool(Engine engine, StoreWindows windows) {
    this.windows = windows;
    this.engine = engine;
  }

  TransactionContext take() {

    engine.lifetime().check();
    int first = Stripes.place();
    for (int i = 0; i < PLACES; i++) {
      int place = (first + i) & (PLACES - 1);
      TransactionContext context = idle.get(place);
      if (context != null && idle.compareAndSet(place, context, null)) {
        return context;
      }
    }
    try {
      return new TransactionContext(engine, windows, this);
    } catch (RuntimeException e) {
      throw Failures.translate(e);
    }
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

  void clear() {
    for (int place = 0; place < PLACES; place++) {
      idle.set(place, null);
    }
  }
}
