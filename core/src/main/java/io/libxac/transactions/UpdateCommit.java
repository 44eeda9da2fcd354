package io.libxac.transactions;

import io.libxac.CommitUnknownException;
import io.libxac.Status;
import io.libxac.engine.Committer;
import io.libxac.files.Failure;
import io.libxac.threads.Turn;
import io.libxac.workspace.Changes;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The commit of an outermost update, and what its caller is told when something goes wrong.
 *
 * <p>A commit that has been acknowledged stands, even if the stack or the heap then runs out. Any
 * other error that comes once it may have taken effect becomes a {@link CommitUnknownException}. So
 * an error that does come out of here means that nothing was committed.
 */
final class UpdateCommit implements Supplier<UpdateCommit>, Committer.Progress {
  static final String CUT_SHORT =
      "an error cut the commit short, so it may or may not have taken effect";

  private final TransactionHandle txn;
  private final TransactionContext context;
  private final Changes changes;

  // Copied from the changes, which the next transaction may reuse while this one waits for its
  // sync.
  private boolean ordered;
  private boolean mayHaveCommitted;
  private boolean acknowledged;

  UpdateCommit(TransactionHandle txn) {
    this.txn = txn;
    this.context = txn.context;
    this.changes = context.workspace.changes;
  }

  Status run(Turn turn) {
    try {
      txn.committing = true;
      txn.turns.seal(turn);
      context.windows.checkBeforeCommit();
      context.lifetime.call(this);
      txn.committing = false;
    } catch (Throwable failure) {
      // There may be no stack left for a call, so the outcome is worked out from fields alone.
      txn.committing = false;
      if (!ordered) {
        mayHaveCommitted = changes.mayHaveCommitted;
        acknowledged = changes.acknowledged != 0;
        txn.timestamp = changes.acknowledged;
      }
      if (txn.holding) {
        context.note.leftover = txn;
      }
      if (!acknowledged
          || !(failure instanceof StackOverflowError || failure instanceof OutOfMemoryError)) {
        RuntimeException reported = mayHaveCommitted ? context.unknownOutcome : null;
        try {
          reported = explain(failure);
        } catch (StackOverflowError | OutOfMemoryError again) {
          // The exception that was made beforehand has to do.
        }
        if (reported != null) {
          throw reported;
        }
        throw failure;
      }
    }
    if (txn.timestamp != Committer.CONFLICT) {
      return Status.COMMITTED;
    }
    if (txn.naming != null) {
      context.identifiers().noteAbort(txn.naming);
    }
    return Status.FAILED;
  }

  private @Nullable RuntimeException explain(Throwable failure) {
    RuntimeException better = txn.settleAfter(failure);
    if (!mayHaveCommitted || failure instanceof Failure) {
      return better;
    }
    RuntimeException unknown =
        new CommitUnknownException(CUT_SHORT + ": " + (better != null ? better : failure));
    unknown.initCause(failure);
    return unknown;
  }

  @Override
  public UpdateCommit get() {
    if (txn.naming != null) {
      txn.naming.recordCommit(context);
    }
    context.commitUpdate(this);
    return this;
  }

  @Override
  public void ordered(long timestamp) {
    txn.timestamp = timestamp;
    txn.speculationFailed = changes.speculationFailed;
    mayHaveCommitted = changes.mayHaveCommitted;
    acknowledged = changes.acknowledged != 0;
    ordered = true;
    txn.release(timestamp);
  }

  @Override
  public void acknowledged() {
    acknowledged = true;
  }
}
