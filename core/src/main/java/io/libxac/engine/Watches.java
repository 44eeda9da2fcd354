package io.libxac.engine;

import io.libxac.control.Clock;
import io.libxac.control.SharedState;
import io.libxac.control.Signal;
import io.libxac.files.Failpoint;
import io.libxac.os.Os;
import io.libxac.threads.Backoff;
import io.libxac.threads.Daemon;
import io.libxac.threads.Lifetime;
import io.libxac.workspace.Changes;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * Lets threads sleep until a commit changes what a query read. One thread, the listener, sleeps on
 * the shared futex and wakes these watchers. They park in Java, so that they can be interrupted and
 * can be virtual threads.
 */
public final class Watches {
  /**
   * The listener wakes this often even without a signal, in case a committer died before it could
   * send one.
   */
  private static final long BACKSTOP_NANOS = 500_000_000;

  private final Signal signal;
  private final Clock clock;
  private final Lifetime lifetime;
  private final Set<Thread> watchers = ConcurrentHashMap.newKeySet();

  /**
   * Whether sleeping on the signal takes polling, which is worth it only while somebody watches.
   */
  private final boolean polls = Os.current().whyPortable() != null;

  private volatile @Nullable Daemon listener;

  // What the listener had seen when it last woke the watchers.
  private int seenSignals = -1;
  private long seenClock;

  Watches(SharedState shared, Lifetime lifetime) {
    this.signal = shared.watchSignal;
    this.clock = shared.queryClock;
    this.lifetime = lifetime;
  }

  /** Returns false if the time ran out first, or if the thread is interrupted. */
  public boolean awaitChange(Changes probe, long timeoutNanos) {
    long started = System.nanoTime();
    Daemon running = startListener();
    watchers.add(Thread.currentThread());
    try {
      if (polls) {
        running.wake();
      }
      while (true) {
        signal.arm();
        boolean changed = probe.readsChanged();
        lifetime.checkAfterAccess();
        if (Thread.currentThread().isInterrupted()) {
          return false;
        }
        long left = timeoutNanos - (System.nanoTime() - started);
        if (changed || left <= 0) {
          return changed;
        }
        LockSupport.parkNanos(this, left);
      }
    } finally {
      watchers.remove(Thread.currentThread());
    }
  }

  private synchronized Daemon startListener() {
    Daemon known = listener;
    if (known == null) {
      known = new Daemon("libxac-watches", "waiting for commits", lifetime, this::listen);
      known.start();
      listener = known;
    }
    return known;
  }

  private boolean listen() {
    boolean open = !lifetime.isEnded();
    int word = signal.state();
    long now = clock.now();
    if (!open || word >>> 1 != seenSignals || now != seenClock) {
      Failpoint.LISTENER_WOKE.reach();
      watchers.forEach(LockSupport::unpark);
      seenSignals = word >>> 1;
      seenClock = now;
    }
    if (open && polls && watchers.isEmpty()) {
      Backoff.sleep(BACKSTOP_NANOS);
    } else if (open) {
      signal.await(word, BACKSTOP_NANOS);
    }
    return open;
  }

  /** Wakes the listener after the store's lifetime has ended, so that the watchers find out. */
  synchronized void stop() {
    Daemon known = listener;
    if (known != null) {
      known.wake();
      signal.arm();
      signal.raise();
    }
  }
}
