package io.libxac.engine;

import io.libxac.concurrency.Layout;
import io.libxac.files.Backoff;
import io.libxac.files.Failure;
import io.libxac.files.Lifetime;
import io.libxac.shim.SystemException;
import java.util.concurrent.locks.LockSupport;

/**
 * A store's background thread: it keeps the time, frees dead processes' slots, makes the pages of
 * files that have grown, and syncs deferred commits.
 */
final class Housekeeper {
  private static final long PERIOD_MILLIS = 100;

  private final Thread thread;

  private Housekeeper(Thread thread) {
    this.thread = thread;
  }

  static Housekeeper start(Parts parts, Lifetime lifetime) {
    Thread thread = new Thread(() -> run(parts, lifetime), "libxac-housekeeper");
    thread.setDaemon(true);
    parts.preloader.setWorker(thread);
    thread.start();
    return new Housekeeper(thread);
  }

  private static void run(Parts parts, Lifetime lifetime) {
    while (!lifetime.isEnded()) {
      Backoff.sleep(PERIOD_MILLIS * 1_000_000);
      if (lifetime.tryEnter()) {
        try {
          tidy(parts);
        } catch (SystemException | Failure e) {
          // A failed sync has poisoned the store, which the next commit or close reports.
        } finally {
          lifetime.exit();
        }
      }
    }
  }

  private static void tidy(Parts parts) {
    long last = parts.control.get(Layout.REAPED_MILLIS);
    long now = System.currentTimeMillis();
    parts.tree.slots().setTime(now);
    // One process reaps for all.
    if ((now < last || now - last >= PERIOD_MILLIS)
        && parts.control.compareAndSet(Layout.REAPED_MILLIS, last, now)) {
      parts.tree.slots().reap();
    }
    if (parts.log != null) {
      parts.log.syncInBackground();
    }
    parts.preloader.run();
  }

  void stop() {
    LockSupport.unpark(thread);
  }
}
