package io.libxac.engine;

import io.libxac.files.Failpoint;
import io.libxac.threads.Backoff;
import io.libxac.threads.Daemon;
import io.libxac.threads.Lifetime;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A store's background thread. It cleans up after accidents in this process, updates the time at
 * which transactions count as begun, frees dead processes' slots, syncs deferred commits, and
 * preloads the new pages of files that have grown. It starts before anything is opened, and ends
 * once everything is closed.
 */
final class Housekeeper {
  private static final long PERIOD_MILLIS = 100;

  private final Lifetime lifetime;
  private final Resources resources;
  private final Daemon daemon = new Daemon("libxac-housekeeper", this::round);
  private volatile @Nullable Supplier<Boolean> chores;

  Housekeeper(Lifetime lifetime, Resources resources) {
    this.lifetime = lifetime;
    this.resources = resources;
  }

  void start() {
    daemon.start();
  }

  /** Starts the chores of an open store. */
  void serve(Session session) {
    session.preloader.setWorker(daemon::wake);
    chores = () -> tidy(session);
  }

  void wake() {
    daemon.wake();
  }

  /** Whether the housekeeper is failing at its work, as it does when the Java heap is full. */
  boolean isFailing() {
    return daemon.isFailing();
  }

  private boolean round() {
    Backoff.sleep(PERIOD_MILLIS * 1_000_000);
    if (resources.unwanted) {
      resources.close();
      return false;
    }
    lifetime.cleanups().sweep();
    Supplier<Boolean> due = chores;
    if (due != null && !lifetime.isEnded()) {
      Failpoint.HOUSEKEEPER_WOKE.reach();
      lifetime.call(due);
    }
    return true;
  }

  private static boolean tidy(Session session) {
    session.shared.slots.setTime(System.currentTimeMillis());
    try {
      session.shared.slots.reapIfDue(PERIOD_MILLIS);
    } finally {
      session.journal.syncInBackground();
    }
    session.preloader.run();
    return true;
  }
}
