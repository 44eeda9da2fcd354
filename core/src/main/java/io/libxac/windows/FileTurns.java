package io.libxac.windows;

import io.libxac.control.Tallies;
import io.libxac.shim.WindowCalls;
import io.libxac.threads.Lifetime;
import io.libxac.turnstiles.Pass;
import io.libxac.turnstiles.Turnstile;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;

/**
 * Where the updates of one {@code Store} that have called {@code window} for a file meet. They run
 * side by side, with two exceptions.
 *
 * <p>A thread with no buffer of its own may be about to use another's. Its update runs alone, with
 * no page writable, so that such a store faults and is refused. And short updates that have spoilt
 * each other's speculation run one at a time, which costs far less than capturing their reads.
 *
 * <p>A turn is only advice. One thread may hold two transactions, and a holder may stall, so no
 * wait lasts long.
 */
final class FileTurns {
  private static final long PATIENCE_NANOS = 100_000_000;

  /** Updates take turns until so many in a row have come from one thread. */
  private static final int CROWDED_UPDATES = 1024;

  /**
   * An update is long if it takes more than this, and as much again for every four pages that it
   * writes.
   */
  private static final long SHORT_NANOS = 200_000;

  private static final int PAGES_PER_SHORT = 4;

  /**
   * Once long updates outnumber short ones by so many, they go back to running side by side, for a
   * time.
   */
  private static final int MAX_LONG = 16;

  private static final long SPARED_NANOS = 1_000_000_000;

  /** An update's turn at one file. */
  static final class Turn extends Pass {
    final FileTurns at;
    final int file;

    /** When its window had caught up, if it is alone. */
    long startedNanos;

    Turn(FileTurns at, int file, boolean alone) {
      super(at.turnstile, alone);
      this.at = at;
      this.file = file;
    }
  }

  private final Turnstile turnstile;
  private final List<KeptWindow> windows = new CopyOnWriteArrayList<>();

  // Only speed depends on these, so races do no harm.
  private int crowdedFor;
  private int longUpdates;
  private long sparedUntilNanos = System.nanoTime();
  private long lastThread;

  FileTurns(Lifetime lifetime, Tallies tallies) {
    this.turnstile = new Turnstile(lifetime, tallies, 0);
  }

  void add(KeptWindow window) {
    windows.removeIf(known -> known.isGivenUp() || known.equals(window));
    windows.add(window);
  }

  boolean hasWindows() {
    return !windows.isEmpty();
  }

  boolean isCrowded() {
    return crowdedFor > 0;
  }

  /** Those that have made it wait in vain lose their turns, so that they hold up nobody else. */
  void enter(Turn turn, long timeoutNanos) {
    if (turnstile.enter(turn, Math.min(PATIENCE_NANOS, timeoutNanos))
        == Turnstile.Outcome.TIMED_OUT) {
      turnstile.find(
          holder -> {
            holder.end();
            return false;
          });
    }
  }

  boolean changesHands(Turn turn) {
    return turn.thread.getId() != lastThread;
  }

  /** Makes every store to an idle window fault. */
  void coolWindows() {
    for (KeptWindow window : windows) {
      if (window.hasHotPages) {
        WindowCalls.windowCoolIfIdle(window.handle);
      }
    }
  }

  /**
   * After a failed speculation that had no turn to itself: says whether the next ones will have.
   */
  boolean crowdAfterFailure() {
    if (windows.size() > 1 && System.nanoTime() - sparedUntilNanos >= 0) {
      crowdedFor = CROWDED_UPDATES;
    }
    return isCrowded();
  }

  /** After a speculation that had the turn to itself. */
  void noteUpdate(Turn turn, long pages) {
    boolean isLong =
        System.nanoTime() - turn.startedNanos > SHORT_NANOS * (1 + pages / PAGES_PER_SHORT);
    longUpdates = Math.max(0, longUpdates + (isLong ? 1 : -1));
    crowdedFor = changesHands(turn) ? CROWDED_UPDATES : crowdedFor - 1;
    lastThread = turn.thread.getId();
    if (longUpdates > MAX_LONG) {
      longUpdates = 0;
      crowdedFor = 0;
      sparedUntilNanos = System.nanoTime() + SPARED_NANOS;
    }
  }
}
