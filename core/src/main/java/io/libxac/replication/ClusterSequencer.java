package io.libxac.replication;

import io.libxac.CommitUnknownException;
import io.libxac.Status;
import io.libxac.XacException;
import io.libxac.control.SharedState;
import io.libxac.files.Pages;
import io.libxac.queue.PendingAppends;
import io.libxac.transactions.CommitEffect;
import io.libxac.transactions.KernelTransaction;
import io.libxac.transactions.Sequencer;
import io.libxac.transactions.Start;
import io.libxac.workspace.Changes;
import io.libxac.workspace.Snapshot;
import io.libxac.workspace.Workspace;
import java.nio.ByteBuffer;
import java.util.BitSet;

/**
 * The order of commits on a node of a cluster.
 *
 * <p>The node may lack the newest commits, so a transaction first catches up. The first attempt of
 * an update with a body saves that round trip, and is <em>unconfirmed</em>. If it writes, its
 * commit validates it anyway. If it only reads, or throws, it catches up at its end and checks its
 * reads. An unconfirmed attempt that fails is {@link io.libxac.transactions.Phase#STALE}.
 */
public final class ClusterSequencer implements Sequencer {
  private final SharedState shared;
  private final Replicator replicator;

  public ClusterSequencer(SharedState shared, Replicator replicator) {
    this.shared = shared;
    this.replicator = replicator;
  }

  private static boolean isUnconfirmed(KernelTransaction update) {
    return update.start == Start.CALLBACK;
  }

  @Override
  public void beforeSnapshot(KernelTransaction txn) {
    if (txn.isReadOnly()
        ? !replicator.readsLocally()
        : txn.start == Start.EXPLICIT || txn.start == Start.BOUND) {
      replicator.catchUp();
    }
  }

  @Override
  public boolean acceptSnapshot(KernelTransaction txn) {
    Workspace workspace = txn.context.workspace;
    if (!replicator.isWhole(workspace.snapshot().timestamp())) {
      workspace.snapshot().release();
      replicator.awaitWhole();
      return false;
    }
    if (!txn.isReadOnly()) {
      workspace.noteRead(Pages.key(replicator.guardFile(), 0));
    }
    return true;
  }

  @Override
  public void commit(KernelTransaction update, Changes changes) {
    shared.health.checkReadable();
    long timestamp = order(update, changes);
    if (timestamp == Replicator.CONFLICT) {
      shared.conflicts.countAbort();
      update.lose(isUnconfirmed(update));
    } else {
      update.acknowledge(timestamp);
      update.release(0); // The timestamp is the cluster's, and means nothing on this store's clock.
    }
  }

  private long order(KernelTransaction update, Changes changes) {
    Snapshot snapshot = changes.snapshot();
    boolean unconfirmed = isUnconfirmed(update);
    boolean writes = changes.maxPages() > 0;
    if (unconfirmed && (!writes || snapshot.isFailed())) {
      replicator.catchUp();
    }
    // Reads that pass the check below still held at this time, which an earlier snapshot may not
    // be.
    long checkedAt = unconfirmed ? shared.clock.now() : snapshot.timestamp();
    // A conflict that this node can see already is not worth sending. But an unconfirmed attempt
    // has to
    // catch up anyway, and sending it does that.
    boolean checksHere = writes ? !unconfirmed : unconfirmed;
    if (snapshot.isFailed() || (checksHere && changes.conflicts())) {
      return Replicator.CONFLICT;
    }
    if (!writes) {
      return replicator.timestampOf(checkedAt);
    }
    update.setInDoubt(true);
    try {
      long timestamp =
          replicator.commit(snapshot.timestamp(), to -> describe(update, to), update.grant());
      update.setInDoubt(timestamp != Replicator.CONFLICT);
      return timestamp;
    } catch (XacException explained) {
      update.setInDoubt(explained instanceof CommitUnknownException);
      throw explained;
    }
  }

  @Override
  public boolean isStale(KernelTransaction update, Throwable answer) {
    if (!isUnconfirmed(update)
        || !(answer instanceof Exception || answer instanceof AssertionError)) {
      return false;
    }
    try {
      replicator.catchUp();
      return update.validate() == Status.FAILED;
    } catch (IllegalStateException unusable) {
      return false; // The body's exception says why.
    } catch (XacException unavailable) {
      update.close();
      throw unavailable;
    }
  }

  @Override
  public long acquirePriority(BitSet files, long age, long limitNanos, long patienceNanos) {
    return replicator.acquirePriority(limitNanos, patienceNanos); // It covers every file.
  }

  @Override
  public void holdExclusively(KernelTransaction update) {
    throw new XacException(
        "a node cannot run an exclusive update, because a cluster must go on without a holder that it cannot reach;"
            + " use an ordinary update");
  }

  @Override
  public void releasePriority(long grant) {
    replicator.releasePriority(grant);
  }

  @Override
  public long timestampOf(long snapshot) {
    return replicator.timestampOf(snapshot);
  }

  /** Tells what an update with no attached window has read and done so far. */
  public static void describe(KernelTransaction update, Effects effects) {
    update.context.workspace.park();
    update.context.workspace.changes.describe(
        new Changes.Visitor() {
          @Override
          public void touched(long key, long read, long written, ByteBuffer page, int at) {
            effects.touched(Pages.file(key), Pages.page(key), read, written, page, at);
          }

          @Override
          public void readWhole(int file) {
            effects.readWhole(file);
          }

          @Override
          public void added(long key, long lines, ByteBuffer deltas, int at) {
            if (Pages.page(key) == Pages.SIZE_PAGE) {
              effects.grown(Pages.file(key), deltas.getLong(at));
            } else {
              effects.added(Pages.file(key), Pages.page(key), lines, deltas, at);
            }
          }
        });
    for (CommitEffect effect : update.effects.all()) {
      if (effect instanceof PendingAppends appends) {
        appends.forEachWaiting((message, at) -> effects.appended(appends.file, at, message));
      }
    }
  }
}
