package io.libxac.engine;

import io.libxac.control.SharedState;
import io.libxac.control.Tallies;
import io.libxac.log.Log;
import io.libxac.threads.Backoff;
import io.libxac.threads.Daemon;
import io.libxac.threads.Lifetime;
import io.libxac.threads.Threads;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.locks.LockSupport;

/**
 * Waits for a sync of the log. That takes system calls, which would hold a virtual thread's
 * carrier. So a virtual thread parks, and one platform thread waits for all of them.
 */
final class SyncRelay {
  private static final long PERIOD_NANOS = 100_000_000;

  private static final class Waiter {
    final Thread thread = Thread.currentThread();
    final long timestamp;
    volatile boolean released;

    Waiter(long timestamp) {
      this.timestamp = timestamp;
    }
  }

  private final Log log;
  private final SharedState shared;
  private final Lifetime lifetime;
  private final Queue<Waiter> waiters = new ConcurrentLinkedQueue<>();
  private final Daemon daemon;

  SyncRelay(Session session) {
    this.log = session.log;
    this.shared = session.shared;
    this.lifetime = session.lifetime;
    this.daemon = new Daemon("libxac-sync", "a sync of the log", lifetime, this::round);
  }

  /** With {@code gather}, other committers get a moment to share the sync. */
  void await(long timestamp, boolean gather) {
    long started = System.nanoTime();
    if (Threads.isVirtual()) {
      park(timestamp);
    }
    // This returns at once if the relay has done the work, and otherwise does it or says why not.
    if (gather) {
      log.awaitGroupSync(timestamp);
    } else {
      log.awaitSynced(timestamp);
    }
    shared.tallies.add(Tallies.Kind.SYNC_WAIT_NANOS, System.nanoTime() - started);
  }

  private void park(long timestamp) {
    daemon.start();
    Waiter waiter = new Waiter(timestamp);
    waiters.add(waiter);
    daemon.wake();
    boolean interrupted = false;
    while (!waiter.released && !lifetime.isEnded()) {
      LockSupport.park(this);
      interrupted |= Thread.interrupted();
    }
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
  }

  private boolean round() {
    boolean open = !lifetime.isEnded();
    if (waiters.isEmpty()) {
      Backoff.sleep(open ? PERIOD_NANOS : 0);
      return open;
    }
    long timestamp = shared.clock.now();
    try {
      if (open) {
        lifetime.run(shared, () -> log.awaitSynced(timestamp));
      }
    } finally {
      // The queue is nearly in order. One that is passed over is woken after the next sync.
      for (Waiter first = waiters.peek();
          first != null && first.timestamp <= timestamp;
          first = waiters.peek()) {
        first.released = true;
        LockSupport.unpark(first.thread);
        waiters.remove();
      }
    }
    return true;
  }
}
