package io.libxac.transactions;

import io.libxac.ConflictException;
import io.libxac.ConflictPolicy;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Status;
import io.libxac.ThrowingFunction;
import io.libxac.Transaction;
import io.libxac.XacException;
import io.libxac.os.BusErrors;
import io.libxac.threads.Cleanups;
import io.libxac.threads.Recorder;
import io.libxac.threads.Turn;
import io.libxac.threads.Turns;
import io.libxac.workspace.Changes;
import io.libxac.workspace.Workspace;
import java.util.BitSet;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * A transaction, outermost or nested: the state machine that owns its {@link Phase}. Its {@link
 * TransactionContext} has the memory that it works in, and the {@link Guard} ends it after any
 * failure. A subclass above the kernel adds the ways to reach files.
 */
@SuppressWarnings("try")
public abstract class KernelTransaction implements Transaction, Cleanups.Leftover {

  public final TransactionContext context;
  public final Turns turns;
  public final CommitEffects effects;
  public final Workspace.Kind kind;
  public final Start start;
  public final KernelTransaction outermost;
  protected final @Nullable KernelTransaction parent;
  final boolean readOnly;

  Phase phase = Phase.NEW;

  /**
   * Whether an outermost transaction may hold its context, and with it a slot, overlays or
   * priority.
   */
  boolean holding;

  /** The binding of the thread that runs the body, if there is one. */
  @Nullable ThreadBinding binding;

  /** What an update's body has returned, kept in case an error follows the commit. */
  @Nullable Object result;

  boolean hasResult;

  /** The files that an exclusive update is to hold, or that an aborted one had touched. */
  @Nullable BitSet files;

  final @Nullable Retries retries;

  private @Nullable KernelTransaction child;
  private long age;
  private long timestamp;
  private boolean doomed;
  private boolean gaveWay;

  /** An outermost transaction, which holds nothing until it begins. */
  protected KernelTransaction(
      TransactionContext context, Workspace.Kind kind, Start start, @Nullable Retries retries) {
    this.context = context;
    this.turns = new Turns(true);
    this.effects = new CommitEffects();
    this.kind = kind;
    this.start = start;
    this.retries = retries;
    this.outermost = this;
    this.parent = null;
    this.readOnly = kind != Workspace.Kind.UPDATE;
  }

  /** A nested transaction, which is running. */
  protected KernelTransaction(KernelTransaction parent, boolean readOnly) {
    this.context = parent.context;
    this.turns = parent.turns;
    this.effects = parent.effects;
    this.kind = parent.kind;
    this.start = parent.start;
    this.retries = null;
    this.outermost = parent.outermost;
    this.parent = parent;
    this.readOnly = readOnly;
    this.phase = Phase.RUNNING;
  }

  protected abstract KernelTransaction newNested(boolean query);

  /** As {@link #memory}, whether or not the transaction is running. */
  protected abstract Memory memoryOf(MappedFile file);

  /** Whether an error has stopped an operation on a structure half way. */
  protected abstract boolean hasOpenOperation();

  public final Phase phase() {
    return phase;
  }

  public final boolean isReadOnly() {
    return readOnly;
  }

  /** The age that a retry of this transaction keeps, or 0. */
  public final long age() {
    return age;
  }

  /** The grant by which a running update holds files, or 0. */
  public final long grant() {
    return context.hold.grant;
  }

  /** Throws if the transaction has ended, or if it is a query and the access is a write. */
  public final void checkUsable(boolean write) {
    context.lifetime.check();
    if (phase != Phase.RUNNING) {
      throw new IllegalStateException("the transaction has ended");
    }
    if (write && readOnly) {
      throw new IllegalStateException("a query cannot write");
    }
  }

  /** Begins. A retry first waits for its time. A holder of files neither makes nor meets claims. */
  final KernelTransaction takeSnapshot() {
    holding = true;
    if (retries != null) {
      context.hold.grant = retries.awaitAttempt();
    } else if (start == Start.EXCLUSIVE) {
      context.hold.exclusiveFiles = files;
      context.sequencer.holdExclusively(this);
    }
    boolean claims = !readOnly && context.policy != ConflictPolicy.OPTIMISTIC && grant() == 0;
    context.overlays.begin(kind, start, retries == null && !claims && grant() == 0);
    age = retries != null ? retries.age() : claims ? context.shared.holds.nextTicket() : 0;
    context.shared.health.checkReadable();
    context.sequencer.beforeSnapshot(this);
    do {
      context.takeSlot(kind, grant() != 0 ? ConflictPolicy.OPTIMISTIC : context.policy, age);
    } while (!context.sequencer.acceptSnapshot(this));
    phase = Phase.RUNNING;
    return this;
  }

  /** Begins, applies the body to the argument, and tries to commit. */
  final @Nullable Object runBody(Object argument, Function<Object, ?> body) {
    takeSnapshot();
    try {
      Object answer = body.apply(argument);
      if (doomed && phase == Phase.RUNNING) {
        throw new ConflictException("xabort rolled the transaction back");
      }
      if (phase != Phase.COMMITTED && !phase.wantsRerun()) {
        try (Turn turn = enterToCommit()) {
          if (!readOnly) {
            result = answer;
            hasResult = true;
          }
          commitOutermost();
        }
      }
      return answer;
    } catch (Throwable failure) {
      if (phase == Phase.RUNNING && rollBackAfter(failure)) {
        return null;
      }
      throw failure;
    }
  }

  /**
   * Rolls back a body that has thrown. Returns true if its exception does not count, and it is to
   * run again.
   */
  private boolean rollBackAfter(Throwable failure) {
    boolean stale;
    try {
      stale = !readOnly && !doomed && (gaveWay || context.sequencer.isStale(this, failure));
      close();
    } catch (IllegalStateException | XacException cause) {
      cause.addSuppressed(failure); // The body may have failed because of a forbidden access.
      throw cause;
    }
    phase = stale ? Phase.STALE : phase;
    return stale;
  }

  /** Runs steps, and ends the outermost transaction if they fail in any way. */
  public final <T extends @Nullable Object> T callOrRollBack(Function<KernelTransaction, T> steps) {
    return Guard.CALL.pass(this, this, steps);
  }

  @Override
  public final <T extends @Nullable Object, E extends Exception> T call(
      ThrowingFunction<T, E> body) {
    checkUsable(false);
    return context.binding().runBound(this, Transactions.passingExceptions(body));
  }

  /**
   * Makes the outermost transaction abort when it ends, and not run again. A query is unaffected.
   */
  public final void doom() {
    checkUsable(false);
    try (Turn turn = turns.enter()) {
      outermost.doomed = !outermost.readOnly;
      context.workspace.fail();
    }
  }

  /** Makes an update abort. If it has a body, that runs again whatever it throws. */
  public final void giveWay() {
    outermost.gaveWay = true;
    context.workspace.fail();
  }

  @Override
  public final Status validate() {
    try (Turn turn = turns.enter()) {
      checkUsable(false);
      boolean pending = context.workspace.validate();
      context.lifetime.checkAfterAccess();
      return pending ? Status.PENDING : Status.FAILED;
    } catch (RuntimeException e) {
      throw context.unlessClosed(e);
    }
  }

  @Override
  public final Transaction beginNested() {
    return startChild(readOnly);
  }

  /** Starts a transaction inside the innermost one that is open. */
  final KernelTransaction nest(boolean query) {
    return child != null ? child.nest(query) : startChild(query);
  }

  private KernelTransaction startChild(boolean query) {
    checkUsable(false);
    try (Turn turn = turns.enter()) {
      checkUsable(false);
      if (child != null) {
        throw new IllegalStateException("a nested transaction is open already");
      }
      if (readOnly && !query) {
        throw new IllegalStateException("an update cannot run inside a query");
      }
      if (!query) {
        context.workspace.beginNested();
      }
      child = newNested(query);
      return child;
    } catch (RuntimeException e) {
      throw context.unlessClosed(e);
    }
  }

  @Override
  public final void commit() {
    if (!tryCommit()) {
      throw new ConflictException("the transaction conflicted with another, and was rolled back");
    }
  }

  /** Returns false for a conflict. */
  public final boolean tryCommit() {
    if (parent != null) {
      context.overlays.deliverErrors();
    }
    try (Turn turn = enterToCommit()) {
      if (parent == null) {
        Guard.COMMIT.pass(this);
      } else {
        commitNested(parent);
      }
    }
    return phase == Phase.COMMITTED;
  }

  /**
   * Takes the turn, unless the caller has made a mistake. Only a clash of threads ends the
   * transaction.
   */
  private Turn enterToCommit() {
    Turn turn;
    try {
      turn = turns.enter();
    } catch (IllegalStateException clash) {
      close();
      throw clash;
    }
    try {
      checkUsable(false);
      if (child != null) {
        throw new IllegalStateException("a nested transaction is still open");
      }
      if (!readOnly && hasOpenOperation()) {
        throw new IllegalStateException(
            "an operation on a structure stopped half way, so this transaction can only be closed");
      }
      if (parent == null) {
        context.overlays.checkMayCommit();
      }
      return turn;
    } catch (Throwable mistake) {
      turn.close();
      throw mistake;
    }
  }

  private void commitNested(KernelTransaction outer) {
    phase = Phase.ROLLED_BACK;
    try {
      if (!readOnly) {
        context.workspace.commitNested();
      }
      phase = Phase.COMMITTED;
    } finally {
      leave(outer);
    }
  }

  /** The caller has the turn. */
  final KernelTransaction commitOutermost() {
    phase = Phase.COMMITTING;
    if (readOnly) {
      context.overlays.check();
      finishReads();
      timestamp = context.workspace.snapshot().timestamp();
      release(timestamp);
      phase = Phase.COMMITTED;
      return this;
    }
    turns.seal();
    context.overlays.checkBeforeCommit();
    context.engine.call(this::commitUpdate);
    if (phase != Phase.COMMITTED) {
      effects.afterAbort();
    }
    return this;
  }

  private KernelTransaction commitUpdate() {
    int effectPages = effects.prepare();
    Changes changes = context.workspace.finish();
    changes.measure(effectPages);
    BusErrors.deliver();
    context.sequencer.commit(this, changes);
    return this;
  }

  /** Ends a query's accesses, and throws if what it read cannot be believed. */
  final Changes finishReads() {
    Changes reads = context.workspace.finish();
    context.lifetime.checkAfterAccess();
    BusErrors.deliver();
    context.shared.health.checkReadable();
    return reads;
  }

  /** For the sequencer, once the update has been validated. */
  public final void applyEffects() {
    effects.apply();
    context.workspace.park();
  }

  /**
   * For the sequencer: says whether the commit may now take effect, or is again certain not to
   * have.
   */
  public final void setInDoubt(boolean inDoubt) {
    phase = inDoubt ? Phase.IN_DOUBT : Phase.COMMITTING;
  }

  /** For the sequencer: the commit is as durable as the store's level promises. */
  public final void acknowledge(long committedAt) {
    timestamp = committedAt;
    phase = Phase.COMMITTED;
  }

  /** For the sequencer: the update has failed validation. */
  public final void lose(boolean stale) {
    phase = stale ? Phase.STALE : Phase.CONFLICTED;
    files = context.workspace.changes.touchedFiles();
    if (Recorder.isStarted()) {
      AbortEvent.record(context, stale);
    }
    release(0);
  }

  /**
   * Frees all that an outermost transaction holds, after which another may have its context.
   *
   * @param committedAt its place on this store's clock, or 0 if it has none
   */
  public final void release(long committedAt) {
    boolean reusable = context.end(committedAt);
    holding = false;
    context.recycle(reusable);
  }

  @Override
  public final long commitTimestamp() {
    if (phase != Phase.COMMITTED) {
      throw new IllegalStateException("the transaction has not committed");
    }
    if (parent != null) {
      return parent.commitTimestamp();
    }
    return readOnly ? context.sequencer.timestampOf(timestamp) : timestamp;
  }

  @Override
  public final void close() {
    if (phase == Phase.RUNNING) {
      Guard.ROLL_BACK.pass(this);
    }
  }

  final KernelTransaction rollBackInTurn() {
    try (Turn turn = turns.enter()) {
      if (parent != null) {
        context.overlays.deliverErrors();
      } else if (phase == Phase.RUNNING) {
        context.overlays.checkBeforeRollback();
        BusErrors.deliver();
        Guard.explainEscapedBusError(this);
      }
      rollBack();
      return this;
    }
  }

  private void rollBack() {
    if (phase != Phase.RUNNING) {
      return;
    }
    phase = Phase.ROLLED_BACK;
    if (child != null) {
      child.rollBack();
    }
    if (parent == null) {
      release(0);
      effects.afterAbort();
      return;
    }
    try {
      if (!readOnly) {
        context.workspace.rollBackNested();
        effects.afterNestedRollback();
      }
    } catch (RuntimeException e) {
      if (!context.lifetime.isEnded()) {
        throw e;
      }
    }
    leave(parent);
  }

  private void leave(KernelTransaction outer) {
    context.workspace.park();
    outer.child = null;
  }

  /** Rolls an outermost transaction back from any state, once no other thread is using it. */
  @Override
  public final boolean cleanUp() {
    if (!turns.close()) {
      return false;
    }
    if (holding) {
      for (KernelTransaction level = this; level != null; level = level.child) {
        if (level.phase == Phase.RUNNING || level.phase == Phase.COMMITTING) {
          level.phase = Phase.ROLLED_BACK;
        }
      }
      context.discard();
      holding = false;
    }
    return true;
  }
}
