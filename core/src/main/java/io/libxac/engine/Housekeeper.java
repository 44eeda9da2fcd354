package io.libxac.engine;

import io.libxac.Durability;
import io.libxac.XacException;
import io.libxac.files.Failpoint;
import io.libxac.files.Preloader;
import io.libxac.os.Os;
import io.libxac.threads.Backoff;
import io.libxac.threads.Daemon;
import io.libxac.threads.Lifetime;
import io.libxac.threads.Locks;
import io.libxac.threads.Mishaps;
import io.libxac.threads.Resources;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A store's background thread. It cleans up after accidents in this process, updates the time at
 * which transactions count as begun, frees dead processes' slots, syncs deferred commits, watches
 * the data files, seals checksums, tells of failures in the background, and preloads the new pages
 * of files that have grown. It starts before anything is opened, and ends once everything is
 * closed.
 */
final class Housekeeper {
  private static final long PERIOD_MILLIS = 100;

  private static final long LOOK_NANOS = 90_000_000;

  /** With no commits, only one look in so many is at the files, where that costs much. */
  private final int idleLooksToOne = Os.current().whyPortable() != null ? 5 : 1;

  /** The pause between passes that seal pages. Linux keeps a written page in memory for longer. */
  private static final long SEAL_NANOS = 10_000_000_000L;

  /** How many living processes one round asks after. */
  private static final int REAP_PROCESSES = 8;

  private final Lifetime lifetime;
  private final Mishaps mishaps;
  private final Resources resources;
  private final Daemon daemon;
  final Preloader preloader;

  /** The chores of an open store, made once so that a round allocates nothing to begin. */
  private record Chores(Locks locks, Supplier<Boolean> work) {}

  private volatile @Nullable Chores chores;
  private long lookedNanos = System.nanoTime();
  private long sealedNanos = lookedNanos;
  private long lookedClock;
  private long idleLooks;
  private long sealPlace;
  private int reapPlace;
  private boolean hasReportedLoss;

  Housekeeper(Lifetime lifetime, Resources resources) {
    this.lifetime = lifetime;
    this.resources = resources;
    this.mishaps = lifetime.mishaps();
    this.daemon = new Daemon("libxac-housekeeper", "housekeeping", lifetime, this::round);
    this.preloader = new Preloader(daemon::wake);
  }

  void start() {
    daemon.start();
  }

  /** Starts the chores of an open store. */
  void serve(Session session, CheckpointPolicy checkpoints) {

    chores = new Chores(session.shared, () -> tidy(session, checkpoints));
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
      mishaps.log(true);
      return mishaps.hasUnlogged();
    }
    Throwable stuck = lifetime.cleanups().sweep();
    if (stuck != null) {
      mishaps.report("cleaning up after an error", stuck);
    }
    mishaps.log(false);
    Chores due = chores;
    if (due != null && !lifetime.isEnded()) {
      Failpoint.HOUSEKEEPER_WOKE.reach();
      lifetime.call(due.locks, due.work);
    }
    return true;
  }

  private boolean tidy(Session session, CheckpointPolicy checkpoints) {
    session.shared.slots.setTime(System.currentTimeMillis());
    try {
      mishaps.record(session.shared.failures);
      session.shared.pulse.beat();
      reapPlace = session.shared.slots.reap(reapPlace, REAP_PROCESSES);
    } finally {
      session.log.syncInBackground();
    }
    preloader.run();
    long now = System.nanoTime();
    if (now - lookedNanos >= LOOK_NANOS) {
      lookedNanos = now;
      long clock = session.shared.clock.now();
      if (clock != lookedClock || ++idleLooks % idleLooksToOne == 0) {
        lookedClock = clock;
        lookAfterFiles(session, now);
      }
      if (!session.readOnly) {
        checkpoints.lookWhetherIdle();
      }
    }
    return true;
  }

  /** A failure here is reported by whichever commit or checkpoint meets it too. */
  private void lookAfterFiles(Session session, long now) {
    try {
      session.watch.look();
      session.files.reviewReadAhead();
      if (session.shared.health.hasLostFile()) {
        if (!hasReportedLoss) {
          hasReportedLoss = true;
          throw session.shared.health.lost();
        }
      } else if (session.level == Durability.NONDURABLE
          && !session.readOnly
          && now - sealedNanos >= SEAL_NANOS) {
        sealPlace = session.checkpointer.sealSome(sealPlace);
        sealedNanos = sealPlace == 0 ? now : sealedNanos;
      }
    } catch (XacException e) {
      sealedNanos = now;
      mishaps.report("looking after the files", e);
    }
  }
}
