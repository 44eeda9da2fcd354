package io.libxac.transactions;

import io.libxac.MappedFile;
import io.libxac.Status;
import io.libxac.Transaction;
import io.libxac.XacException;
import io.libxac.engine.Committer;
import io.libxac.files.Pages;
import io.libxac.replication.Effects;
import io.libxac.replication.Replicator;
import io.libxac.windows.TransactionWindows.Start;
import io.libxac.workspace.Changes;
import io.libxac.workspace.Snapshot;
import io.libxac.workspace.Workspace;
import java.nio.ByteBuffer;
import java.util.Objects;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * How the transactions of one context differ when the store is a node of a cluster.
 *
 * <p>The node may lack the newest commits, so a transaction first catches up. The first attempt of
 * an update with a body saves that round trip, and is <em>unconfirmed</em>. If it writes, its
 * commit validates it anyway. If it only reads, or throws, it catches up at its end and checks its
 * reads. When an unconfirmed attempt fails, the body runs again, and that counts as no attempt.
 */
public final class ReplicatedTransactions {
  private final Replicator replicator;
  private final TransactionContext context;
  private final Workspace workspace;
  private boolean unconfirmed;

  ReplicatedTransactions(Replicator replicator, TransactionContext context) {
    this.replicator = replicator;
    this.context = context;
    this.workspace = context.workspace;
  }

  void beforeSnapshot(Workspace.Kind kind, Start start) {
    boolean update = kind == Workspace.Kind.UPDATE;
    unconfirmed = update && start == Start.CALLBACK;
    if (update ? start == Start.EXPLICIT || start == Start.XBEGIN : !replicator.readsLocally()) {
      replicator.catchUp();
    }
  }

  /** Says whether the snapshot that was just taken will do. If not, it gives it up. */
  boolean acceptSnapshot(Workspace.Kind kind) {
    if (!replicator.isWhole(workspace.snapshot().timestamp())) {
      workspace.snapshot().release();
      replicator.awaitWhole();
      return false;
    }
    if (kind == Workspace.Kind.UPDATE) {
      workspace.noteRead(Pages.key(replicator.guardFile(), 0));
    }
    return true;
  }

  /** Stands in for {@link Committer#commit}. */
  void commit(long grant, Committer.Progress progress) {
    Changes changes = workspace.finish();
    changes.measure();
    context.engine.shared().health.checkReadable();
    long timestamp = order(changes, grant);
    if (timestamp == Committer.CONFLICT) {
      changes.speculationFailed = unconfirmed;
      context.engine.shared().conflicts.countAbort();
    }
    progress.ordered(timestamp);
    if (timestamp != Committer.CONFLICT) {
      progress.acknowledged();
    }
  }

  private long order(Changes changes, long grant) {
    Snapshot snapshot = workspace.snapshot();
    boolean writes = changes.maxPages() > 0;
    if (unconfirmed && (!writes || snapshot.isFailed())) {
      replicator.catchUp();
    }
    // Reads that pass the check below still held at this time, which an earlier snapshot may not
    // be.
    long checkedAt = unconfirmed ? context.engine.shared().clock.now() : snapshot.timestamp();
    // A conflict that this node can see already is not worth sending. But an unconfirmed attempt
    // has to catch up anyway, and sending it does that.
    boolean checksHere = writes ? !unconfirmed : unconfirmed;
    if (snapshot.isFailed() || (checksHere && changes.conflicts())) {
      return Committer.CONFLICT;
    }
    if (!writes) {
      return replicator.timestampOf(checkedAt);
    }
    changes.mayHaveCommitted = true;
    try {
      long timestamp = replicator.commit(snapshot.timestamp(), to -> describe(context, to), grant);
      changes.mayHaveCommitted = timestamp != Replicator.CONFLICT;
      return timestamp;
    } catch (XacException explained) {
      changes.mayHaveCommitted = false; // The exception itself says whether it may have.
      throw explained;
    }
  }

  /** The body, changed so that an exception which rests on stale reads makes it run again. */
  @SuppressWarnings("NullAway") // The result of a failed attempt is not used.
  static <T extends @Nullable Object> Function<Transaction, T> confirming(
      Function<Transaction, T> body) {
    return tx -> {
      try {
        return body.apply(tx);
      } catch (Exception | AssertionError answer) {
        TransactionHandle txn = (TransactionHandle) tx;
        if (txn.status != Status.PENDING
            || !Objects.requireNonNull(txn.context.replicated).isStale(txn, answer)) {
          throw answer;
        }
        txn.close();
        txn.status = Status.FAILED;
        txn.speculationFailed = true;
        return null;
      }
    };
  }

  private boolean isStale(TransactionHandle txn, Throwable answer) {
    if (!unconfirmed || context.isAbandoned()) {
      return false;
    }
    try {
      replicator.catchUp();
      return txn.validate() == Status.FAILED;
    } catch (IllegalStateException unusable) {
      return false; // The body's exception says why.
    } catch (XacException unavailable) {
      unavailable.addSuppressed(answer);
      throw unavailable;
    }
  }

  public static void describe(Transaction update, Effects effects) {
    TransactionContext context = ((TransactionHandle) update).context;
    context.workspace.park();
    describe(context, effects);
  }

  private static void describe(TransactionContext context, Effects effects) {
    context.workspace.changes.describe(
        new Changes.Visitor() {
          @Override
          public void touched(long key, long read, long written, ByteBuffer page, int at) {
            effects.touched(Pages.file(key), Pages.page(key), read, written, page, at);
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
    context.appends.describe(effects);
  }

  public static int number(MappedFile file) {
    return ((FileHandle) file).number();
  }

  public static void retire(MappedFile file) {
    ((FileHandle) file).retire();
  }
}
