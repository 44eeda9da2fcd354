package io.libxac.engine;

import io.libxac.control.Level;
import io.libxac.control.SharedState;
import io.libxac.files.Failure;
import io.libxac.log.Journal;
import io.libxac.workspace.Changes;
import io.libxac.workspace.Snapshot;
import io.libxac.workspace.Workspace;
import jdk.jfr.FlightRecorder;

/**
 * Commits an update in four steps. It gathers the writes, has the {@link Sequencer} order them,
 * waits until they are as durable as the store's level promises, and checkpoints if that is due.
 */
public final class Committer {
  /** Returned in place of a timestamp when the transaction has aborted. */
  public static final long CONFLICT = 0;

  private final SharedState shared;
  private final Level level;
  private final boolean readOnly;
  private final Journal journal;
  private final Sequencer sequencer;
  private final CheckpointPolicy checkpoints;
  private final Housekeeper housekeeper;

  Committer(
      Session session, Sequencer sequencer, CheckpointPolicy checkpoints, Housekeeper housekeeper) {
    this.shared = session.shared;
    this.level = session.level;
    this.readOnly = session.readOnly;
    this.journal = session.journal;
    this.sequencer = sequencer;
    this.checkpoints = checkpoints;
    this.housekeeper = housekeeper;
  }

  /**
   * Returns the commit's timestamp, or {@link #CONFLICT}. An update that wrote nothing gets the
   * timestamp of its snapshot.
   *
   * @param appends does the appends that the update has left for its commit
   * @param grant the update's grant of priority, or 0
   */
  public long commit(Workspace workspace, Runnable appends, long grant) {
    CommitEvent event = FlightRecorder.isInitialized() ? CommitEvent.started() : null;
    Changes changes = workspace.finish();
    changes.measure();
    Snapshot snapshot = workspace.snapshot();
    boolean writes = changes.maxPages() > 0;
    if (writes && readOnly) {
      throw Failure.refused("the store is open read-only, so an update cannot write");
    }
    shared.health.checkReadable();
    long timestamp = CONFLICT;
    if (!snapshot.isFailed()) {
      timestamp = writes ? sequencer.order(changes, appends, grant) : snapshot.timestamp();
    }
    snapshot.release();
    if (grant != 0) {
      shared.priority.release(grant);
    }
    if (timestamp == CONFLICT) {
      if (!changes.speculationFailed) {
        shared.conflicts.countAbort();
      }
      return CONFLICT;
    }
    if (level == Level.DURABLE) {
      journal.awaitGroupSync(timestamp);
    } else if (writes && housekeeper.isFailing()) {
      journal.awaitSynced(timestamp); // Nobody can be relied on to sync it later.
    }
    changes.acknowledged = timestamp;
    if (writes) {
      if (event != null) {
        event.finish(timestamp, changes.maxPages());
      }
      checkpoints.afterCommit();
    }
    return timestamp;
  }

  /** Under DURABLE, waits until every commit so far is on disk. */
  public void awaitDurable() {
    if (level == Level.DURABLE) {
      journal.awaitSynced(shared.clock.now());
    }
  }
}
