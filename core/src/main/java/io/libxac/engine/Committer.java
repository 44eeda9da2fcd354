package io.libxac.engine;

import io.libxac.control.Level;
import io.libxac.control.SharedState;
import io.libxac.files.Failure;
import io.libxac.files.StoreFolder;
import io.libxac.log.FileWatch;
import io.libxac.shim.BusErrors;
import io.libxac.threads.Recorder;
import io.libxac.workspace.Changes;
import io.libxac.workspace.Snapshot;
import io.libxac.workspace.Workspace;
import org.jspecify.annotations.Nullable;

/**
 * Commits an update in four steps. It gathers the writes, has the {@link Sequencer} order them,
 * waits until they are as durable as the store's level promises, and checkpoints if that is due.
 */
public final class Committer {
  /** Returned in place of a timestamp when the transaction has aborted. */
  public static final long CONFLICT = 0;

  /** Hears how far a commit has got. */
  public interface Progress {
    /** It has its timestamp, or has aborted. The workspace is not used again, and may be reused. */
    void ordered(long timestamp);

    /** It is as durable as the store's level promises. */
    void acknowledged();
  }

  private final SharedState shared;
  private final Level level;
  private final FileWatch watch;

  /** Why no update may write, or null if they may. */
  @Nullable String refusal;

  private final SyncRelay relay;
  private final Sequencer sequencer;
  private final CheckpointPolicy checkpoints;
  private final Housekeeper housekeeper;

  Committer(
      Session session, Sequencer sequencer, CheckpointPolicy checkpoints, Housekeeper housekeeper) {
    this.shared = session.shared;
    this.level = session.level;
    this.refusal =
        session.readOnly
            ? "the store is open read-only, so an update cannot write"
            : StoreFolder.nodeRefusal(session.folder.path());
    this.watch = session.watch;
    this.relay = new SyncRelay(session);
    this.sequencer = sequencer;
    this.checkpoints = checkpoints;
    this.housekeeper = housekeeper;
  }

  /**
   * Commits an update. One that wrote nothing gets the timestamp of its snapshot.
   *
   * @param appends does the appends that the update has left for its commit
   * @param grant the update's grant of priority, or 0
   */
  public void commit(Workspace workspace, Runnable appends, long grant, Progress progress) {
    CommitEvent event = Recorder.isStarted() ? CommitEvent.started() : null;
    Changes changes = workspace.finish();
    changes.measure();
    Snapshot snapshot = workspace.snapshot();
    int pages = changes.maxPages();
    boolean writes = pages > 0;
    if (writes && refusal != null) {
      throw Failure.refused(refusal);
    }
    BusErrors.deliver();
    watch.hasLostLease();
    shared.health.checkReadable();

    long timestamp = CONFLICT;
    if (!snapshot.isFailed()) {
      timestamp = writes ? sequencer.order(changes, appends, grant) : snapshot.timestamp();
    }
    if (timestamp == CONFLICT && !changes.speculationFailed) {
      shared.conflicts.countAbort();
    }
    progress.ordered(timestamp);
    if (timestamp == CONFLICT) {
      return;
    }
    if (level == Level.DURABLE) {
      relay.await(timestamp, true);
    } else if (writes && housekeeper.isFailing() && level.isLogged()) {
      relay.await(timestamp, false); // Nobody can be relied on to sync it later.
    }
    if (writes && watch.hasLostLease()) {
      throw new Failure(
          Failure.Kind.UNKNOWN_OUTCOME, String.valueOf(shared.health.lost().getMessage()), null);
    }
    progress.acknowledged();
    if (writes) {
      if (event != null) {
        event.finish(timestamp, pages);
      }
      checkpoints.afterCommit();
    }
  }

  /** Under DURABLE, waits until every commit so far is on disk. */
  public void awaitDurable() {
    if (level == Level.DURABLE) {
      sync();
    }
  }

  /** Waits until every commit so far is on disk. */
  public void sync() {
    if (!level.isLogged()) {
      throw new IllegalStateException(
          "a NONDURABLE store has no log to sync; only closing it makes its commits durable");
    }
    relay.await(shared.clock.now(), false);
  }
}
