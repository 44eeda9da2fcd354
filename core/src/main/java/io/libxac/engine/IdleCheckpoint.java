package io.libxac.engine;

import io.libxac.control.SharedState;

/**
 * Finds the moment to empty a pool that a burst of commits has left large. No commit may come to do
 * that, and a page that is read from the pool costs more than one in its file, far more in a
 * window. Only the housekeeper uses it.
 */
final class IdleCheckpoint {
  private static final int MAX_WAIT_LOOKS = 600;

  private final SharedState shared;
  private final long quietCommits;
  private final int leastWaitLooks;
  private int waitLooks;
  private int quietLooks;
  private long clockAtLook;
  private long clockAtCheckpoint;

  /** With a log a checkpoint syncs, so it waits until ten looks in a row have seen no commit. */
  IdleCheckpoint(SharedState shared, boolean logged) {
    this.shared = shared;
    quietCommits = logged ? 0 : CheckpointPolicy.MANY_PAGES;
    leastWaitLooks = logged ? 10 : 1;
    waitLooks = leastWaitLooks;
  }

  /** Takes a look, and says whether to checkpoint now. */
  boolean wantsCheckpoint() {
    long clock = shared.clock.now();
    quietLooks = clock - clockAtLook <= quietCommits ? Math.min(quietLooks + 1, MAX_WAIT_LOOKS) : 0;
    clockAtLook = clock;
    if (shared.versionTable.top() <= CheckpointPolicy.MANY_PAGES) {
      waitLooks = leastWaitLooks;
      return false;
    }
    if (quietLooks < waitLooks || clock == clockAtCheckpoint) {
      return false;
    }
    // An old snapshot may keep the pool large, so each further try waits twice as long.
    waitLooks = Math.min(2 * waitLooks, MAX_WAIT_LOOKS);
    quietLooks = 0;
    clockAtCheckpoint = clock;
    return true;
  }
}
