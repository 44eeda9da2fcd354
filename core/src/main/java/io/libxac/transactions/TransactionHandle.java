package io.libxac.transactions;

import io.libxac.ConflictException;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Status;
import io.libxac.ThrowingFunction;
import io.libxac.Transaction;
import io.libxac.TransactionId;
import io.libxac.Window;
import io.libxac.accessors.AccessContext;
import io.libxac.accessors.CheckedMemory;
import io.libxac.accessors.Failures;
import io.libxac.accessors.Scope;
import io.libxac.files.DataFile;
import io.libxac.files.Failure;
import io.libxac.shim.BusErrors;
import io.libxac.shim.SystemException;
import io.libxac.threads.Cleanups;
import io.libxac.threads.Turn;
import io.libxac.threads.Turns;
import io.libxac.windows.TransactionWindows;
import io.libxac.windows.WindowMemory;
import io.libxac.workspace.Changes;
import io.libxac.workspace.Workspace;
import org.jspecify.annotations.Nullable;

/**
 * A transaction, outermost or nested, as its caller holds it. The {@link TransactionContext} does
 * the work.
 */
public final class TransactionHandle implements Transaction, Scope, Cleanups.Leftover {

  public final TransactionContext context;
  final Turns turns;

  /** Whether this outermost transaction may hold a slot, windows or priority. */
  public boolean holding;

  /** PENDING while it runs; then COMMITTED, FAILED after a conflict, or else ABORTED. */
  public Status status = Status.ABORTED;

  /** The age that a retry of this transaction keeps, or 0. */
  public long age;

  /** Whether it failed only because its reads were not captured, which counts as no abort. */
  public boolean speculationFailed;

  /** Stays set only if the JVM has dropped the committing frame without running its handler. */
  boolean committing;

  private final Workspace.Kind kind;
  private final TransactionWindows.Start start;
  private final @Nullable Retries retry;
  private final @Nullable TransactionHandle parent;
  private final boolean readOnly;

  /** Null unless this transaction, or one nested in it, has asked for an identifier. */
  @Nullable Naming naming;

  long timestamp;
  private @Nullable TransactionHandle child;
  private @Nullable CheckedMemory memories;
  private @Nullable CheckedMemory windows;

  /** An outermost transaction, which holds nothing until {@link #begin}. */
  TransactionHandle(
      TransactionContext context,
      Workspace.Kind kind,
      TransactionWindows.Start start,
      @Nullable Retries retry) {
    this.start = start;
    this.context = context;
    this.turns = new Turns(true);
    this.kind = kind;
    this.retry = retry;
    this.parent = null;
    this.readOnly = kind != Workspace.Kind.UPDATE;
  }

  private TransactionHandle(TransactionHandle parent, boolean readOnly) {
    this.context = parent.context;
    this.turns = parent.turns;
    this.kind = parent.kind;
    this.start = parent.start;
    this.retry = null;
    this.parent = parent;
    this.readOnly = readOnly;
    this.status = Status.PENDING;
  }

  TransactionHandle begin() {
    try {
      holding = true;
      context.begin(kind, start, retry);
      age = context.age();
      status = Status.PENDING;
      return this;
    } catch (Throwable failure) {
      context.note.leftover = this;
      RuntimeException misuse = settleAfter(failure);
      if (misuse != null) {
        throw misuse;
      }
      throw failure;
    }
  }

  /**
   * Cleans up after a failure. Returns the exception to throw in its place, if there is a better
   * one.
   */
  @Nullable RuntimeException settleAfter(Throwable failure) {
    RuntimeException better = holding ? context.windows.explain(failure) : null;
    context.note.trySettle();
    if (failure instanceof SystemException || failure instanceof Failure) {
      return Failures.translate((RuntimeException) failure);
    }
    return better != null ? better : context.explainBusError(failure);
  }

  @Override
  public Turns turns() {
    return turns;
  }

  @Override
  public AccessContext context() {
    return context;
  }

  @Override
  public void checkUsable(boolean write) {
    context.lifetime.check();
    if (status != Status.PENDING) {
      throw new IllegalStateException("the transaction has ended");
    }
    if (write && readOnly) {
      throw new IllegalStateException("a query cannot write");
    }
  }

  @Override
  public Memory memory(MappedFile file) {
    checkUsable(false);
    return memoryOf(file);
  }

  /** As {@link #memory}, whether or not the transaction is running. */
  CheckedMemory memoryOf(MappedFile file) {
    int id = context.dataFile(file).id();
    for (CheckedMemory memory = memories; memory != null; memory = memory.next) {
      if (memory.file == id) {
        return memory;
      }
    }
    Turn turn = turns.mine();
    boolean wasBusy = turn.busy;
    try {
      turn.start();
      memories = new CheckedMemory(this, id, memories);
      turn.finish();
      return memories;
    } finally {
      turn.busy = wasBusy;
    }
  }

  @Override
  public Window window(MappedFile file) {
    checkUsable(false);
    DataFile data = context.dataFile(file);
    for (CheckedMemory window = windows; window != null; window = window.next) {
      if (window.file == data.id()) {
        return ((WindowMemory) window).askedAgain();
      }
    }
    Turn turn = turns.mine();
    boolean wasBusy = turn.busy;
    try {
      turn.start();
      checkUsable(false);
      windows = new WindowMemory(this, context.windows, data, windows);
      turn.finish();
      return (WindowMemory) windows;
    } catch (SystemException | Failure e) {
      throw context.translate(e);
    } finally {
      turn.busy = wasBusy;
    }
  }

  @Override
  public <T extends @Nullable Object, E extends Exception> T call(ThrowingFunction<T, E> body) {
    checkUsable(false);
    return context.binding().runJoined(this, Transactions.passingExceptions(body));
  }

  public TransactionHandle outermost() {
    return parent == null ? this : parent.outermost();
  }

  /** Makes the outermost transaction abort when it ends. A query is unaffected. */
  public void doom() {
    checkUsable(false);
    turns.mine().run(context::abandon);
  }

  public boolean isReadOnly() {
    return readOnly;
  }

  boolean isProbe() {
    return kind == Workspace.Kind.PROBE;
  }

  @Override
  public TransactionId id() {
    Naming known = naming;
    if (known == null) {
      checkUsable(false);
      known = turns.mine().call(this::name);
    }
    return TransactionId.fromBytes(known.id.toBytes());
  }

  private Naming name() {
    checkUsable(false);
    if (naming == null) {
      naming = parent == null ? context.identifiers().name(this) : parent.name().child(this);
    }
    return naming;
  }

  @Override
  public Status validate() {
    return turns.mine().call(this::lookForConflict);
  }

  private Status lookForConflict() {
    checkUsable(false);
    try {
      boolean pending = context.workspace.validate();
      context.lifetime.checkAfterAccess();
      return pending ? Status.PENDING : Status.FAILED;
    } catch (RuntimeException e) {
      throw context.translate(e);
    }
  }

  /** For a query that has read all it will: throws if what it read cannot be believed. */
  Changes checkReads() {
    checkUsable(false);
    try {
      return turns.mine().call(context::finishReads);
    } catch (RuntimeException e) {
      throw context.translate(e);
    }
  }

  @Override
  public Transaction beginNested() {
    checkUsable(false);
    if (child != null) {
      throw new IllegalStateException("a nested transaction is open already");
    }
    return nest(readOnly);
  }

  /** Starts a transaction inside the innermost one that is open. */
  TransactionHandle nest(boolean query) {
    if (child != null) {
      return child.nest(query);
    }
    Turn turn = turns.mine();
    boolean wasBusy = turn.busy;
    try {
      turn.start();
      return startChild(query, turn);
    } finally {
      turn.busy = wasBusy;
    }
  }

  private TransactionHandle startChild(boolean query, Turn turn) {
    checkUsable(false);
    if (child != null) {
      throw new IllegalStateException("a nested transaction is open already");
    }
    if (readOnly && !query) {
      throw new IllegalStateException("an update cannot run inside a query");
    }
    if (!query) {
      try {
        context.workspace.beginNested();
      } catch (RuntimeException e) {
        throw context.translate(e);
      }
    }
    child = new TransactionHandle(this, query);
    turn.finish();
    return child;
  }

  @Override
  public void commit() {
    if (!tryCommit()) {
      throw new ConflictException("the transaction conflicted with another, and was rolled back");
    }
  }

  /** Returns false for a conflict. */
  public boolean tryCommit() {
    if (parent != null) {
      TransactionWindows.deliverErrors();
    }
    Turn turn;
    try {
      turn = turns.mine();
    } catch (IllegalStateException clash) {
      close();
      throw clash;
    }
    boolean wasBusy = turn.busy;
    try {
      turn.start();
      checkUsable(false);
      if (child != null) {
        throw new IllegalStateException("a nested transaction is still open");
      }
      if (!readOnly && (hasOpenOperation(memories) || hasOpenOperation(windows))) {
        throw new IllegalStateException(
            "an operation on a structure stopped half way, so this transaction can only be closed");
      }
      status = Status.ABORTED;
      status =
          parent != null
              ? commitNested(parent)
              : readOnly ? endQuery() : new UpdateCommit(this).run(turn);
      turn.finish();
      return status == Status.COMMITTED;
    } finally {
      turn.busy = wasBusy;
    }
  }

  private static boolean hasOpenOperation(@Nullable CheckedMemory first) {
    return first != null && (first.openOperations != 0 || hasOpenOperation(first.next));
  }

  private Status commitNested(TransactionHandle outer) {
    try {
      if (!readOnly) {
        context.workspace.commitNested();
      }
      return Status.COMMITTED;
    } catch (RuntimeException e) {
      throw Failures.translate(e);
    } finally {
      leave(outer);
    }
  }

  private Status endQuery() {
    try {
      context.windows.check();
      context.finishReads();
      timestamp = context.workspace.snapshot().timestamp();
      release(timestamp);
      return Status.COMMITTED;
    } catch (Throwable failure) {
      if (holding) {
        context.note.leftover = this;
      }
      RuntimeException reported = settleAfter(failure);
      if (reported != null) {
        throw reported;
      }
      throw failure;
    }
  }

  @Override
  public long commitTimestamp() {
    if (status != Status.COMMITTED) {
      throw new IllegalStateException("the transaction has not committed");
    }
    if (parent != null) {
      return parent.commitTimestamp();
    }
    return readOnly ? context.engine.timestampOf(timestamp) : timestamp;
  }

  @Override
  public void close() {
    if (status != Status.PENDING) {
      return;
    }
    try {
      rollBackInTurn();
    } catch (Throwable failure) {
      TransactionHandle outermost = this;
      while (outermost.parent != null) {
        outermost = outermost.parent;
      }
      if (outermost.holding) {
        context.note.leftover = outermost;
      }
      // A clash with another thread is reported by the calls that it stops, and not by this one.
      boolean clashed = failure instanceof IllegalStateException && !turns.isMine();
      RuntimeException misuse = settleAfter(failure);
      if (misuse != null) {
        throw misuse;
      }
      if (!clashed) {
        throw failure;
      }
    }
  }

  private void rollBackInTurn() {
    Turn turn = turns.mine();
    boolean wasBusy = turn.busy;
    try {
      turn.start();
      if (parent != null) {
        TransactionWindows.deliverErrors();
      } else if (status == Status.PENDING) {
        context.windows.check();
        context.windows.checkPages();
        BusErrors.deliver();
      }
      rollBack();
      turn.finish();
    } finally {
      turn.busy = wasBusy;
    }
  }

  private void rollBack() {
    if (status != Status.PENDING) {
      return;
    }
    status = Status.ABORTED;
    if (child != null) {
      child.rollBack();
    }
    if (parent == null) {
      release(0);
      if (naming != null) {
        context.identifiers().noteAbort(naming);
      }
    } else {
      if (!readOnly) {
        rollBackNested();
      }
      leave(parent);
    }
  }

  private void rollBackNested() {
    try {
      context.workspace.rollBackNested();
      context.appends.settleUnderWindows();
    } catch (RuntimeException e) {
      if (!context.lifetime.isEnded()) {
        throw Failures.translate(e);
      }
    }
  }

  private void leave(TransactionHandle outer) {
    context.workspace.park();
    outer.child = null;
  }

  void release(long committedAt) {
    boolean reusable = context.end(committedAt);
    holding = false;
    context.recycle(reusable);
  }

  /** Rolls an outermost transaction back from any state, once no other thread is using it. */
  @Override
  public boolean cleanUp() {
    if (!turns.close()) {
      return false;
    }
    if (holding) {
      for (TransactionHandle level = this; level != null; level = level.child) {
        level.status = level.status == Status.PENDING ? Status.ABORTED : level.status;
      }
      context.discard();
      holding = false;
    }
    return true;
  }
}
