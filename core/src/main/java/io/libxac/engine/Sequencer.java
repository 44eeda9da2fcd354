package io.libxac.engine;

import io.libxac.workspace.Changes;

/** The step of a commit that gives it its place in the serial order, or finds that it has none. */
interface Sequencer {
  /**
   * Validates a finished update against all commits since its snapshot. If it passes, this makes
   * its writes the next commit and returns that commit's timestamp. If not, it changes nothing and
   * returns {@link Committer#CONFLICT}.
   *
   * @param appends does the appends that the update has left for its commit
   * @param grant the update's grant of priority, or 0
   */
  long order(Changes changes, Runnable appends, long grant);
}
