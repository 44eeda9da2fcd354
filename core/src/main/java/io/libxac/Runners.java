package io.libxac;

import static io.libxac.threads.Stripes.PLACES;

import io.libxac.engine.Engine;
import io.libxac.shim.NativeWindow;
import io.libxac.threads.Stripes;
import java.util.concurrent.atomic.AtomicReferenceArray;
import org.jspecify.annotations.Nullable;

/** A store's idle {@link Runner}s. A thread tends to get the one it had last, but owns none. */
final class Runners {
  private final Engine engine;
  private final AtomicReferenceArray<@Nullable Runner> idle = new AtomicReferenceArray<>(PLACES);

  Runners(Engine engine) {
    this.engine = engine;
  }

  Runner take() {
    NativeWindow.deliverErrors();
    engine.lifetime().check();
    int first = Stripes.place();
    for (int i = 0; i < PLACES; i++) {
      int place = (first + i) & (PLACES - 1);
      Runner runner = idle.get(place);
      if (runner != null && idle.compareAndSet(place, runner, null)) {
        return runner;
      }
    }
    try {
      return new Runner(engine, this);
    } catch (RuntimeException e) {
      throw XacException.translate(e);
    }
  }

  /** A runner that finds no place, or loses a race for one, is left to the collector. */
  void put(Runner runner) {
    int first = Stripes.place();
    for (int i = 0; i < PLACES; i++) {
      int place = (first + i) & (PLACES - 1);
      if (idle.get(place) == null) {
        idle.setRelease(place, runner);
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
