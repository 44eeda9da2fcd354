package io.libxac.engine;

import io.libxac.files.Failpoint;
import io.libxac.files.Failure;
import io.libxac.shim.SystemException;
import io.libxac.threads.Backoff;
import io.libxac.threads.Daemon;
import io.libxac.threads.Lifetime;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A store's background thread. It cleans up after accidents in this process, updates the time at
 * which transactions count as begun, frees dead processes' slots, syncs deferred commits, watches
 * the data files, seals checksums, and preloads the new pages of files that have grown. It starts
 * before anything is opened, and ends once everything is closed.
 */
final class Housekeeper {
  private static final long PERIOD_MILLIS = 100;

  private static final long LOOK_NANOS = 90_000_000;

  /** The pause between passes that seal pages. Linux keeps a written page in memory for longer. */
  private static final long SEAL_NANOS = 10_000_000_000L;

  private final Lifetime lifetime;
  private final Resources resources;
  private final Daemon daemon = new Daemon("libxac-housekeeper", this::round);
  private volatile @Nullable Supplier<Boolean> chores;
  private long lookedNanos = System.nanoTime();
  private long sealedNanos = lookedNanos;
  private long sealPlace;

  Housekeeper(Lifetime lifetime, Resources resources) {
    this.lifetime = lifetime;
    this.resources = resources;
  }

  void start() {
    daemon.start();
  }

  /** Starts the chores of an open store. */
  void serve(Session session, CheckpointPolicy checkpoints) {
    session.preloader.setWorker(daemon::wake);
    chores = () -> tidy(session, checkpoints);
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

  private boolean tidy(Session session, CheckpointPolicy checkpoints) {
    session.shared.slots.setTime(System.currentTimeMillis());
    try {
      session.shared.slots.reapIfDue(PERIOD_MILLIS);
    } finally {
      session.journal.syncInBackground();
    }
    session.preloader.run();
    long now = System.nanoTime();
    if (now - lookedNanos >= LOOK_NANOS) {
      lookedNanos = now;
      lookAfterFiles(session, now);
      if (!session.readOnly) {
        checkpoints.lookForLull();
      }
    }
    return true;
  }

  /** A failure here is reported by whichever commit or checkpoint meets it too. */
  private void lookAfterFiles(Session session, long now) {
    try {
      session.watch.look();
      if (!session.level.isLogged() && !session.readOnly && now - sealedNanos >= SEAL_NANOS) {
        sealPlace = session.checkpointer.sealSome(sealPlace);
        sealedNanos = sealPlace == 0 ? now : sealedNanos;
      }
    } catch (SystemException | Failure e) {
      sealedNanos = now;
    }
  }
}
