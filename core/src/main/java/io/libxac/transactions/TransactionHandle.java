package io.libxac.transactions;

import io.libxac.CommitUnknownException;
import io.libxac.ConflictException;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Status;
import io.libxac.Transaction;
import io.libxac.Window;
import io.libxac.accessors.AccessContext;
import io.libxac.accessors.CheckedMemory;
import io.libxac.accessors.Failures;
import io.libxac.accessors.Scope;
import io.libxac.engine.Committer;
import io.libxac.files.DataFile;
import io.libxac.files.Failure;
import io.libxac.shim.NativeWindow;
import io.libxac.shim.SystemException;
import io.libxac.threads.Cleanups;
import io.libxac.threads.Turn;
import io.libxac.threads.Turns;
import io.libxac.windows.Attachment;
import io.libxac.windows.WindowAddresses;
import io.libxac.windows.WindowMemory;
import io.libxac.workspace.Changes;
import io.libxac.workspace.Workspace;
import org.jspecify.annotations.Nullable;

/**
 * A transaction, outermost or nested, as its caller holds it. The {@link TransactionContext} does
 * the work.
 */
public final class TransactionHandle implements Transaction, Scope, Cleanups.Leftover {
  static final String CUT_SHORT =
      "an error cut the commit short, so it may or may not have taken effect";

  public final TransactionContext context;
  final Turns turns;

  /** Whether this outermost transaction may hold a slot, windows or priority. */
  public boolean holding;

  /** PENDING while it runs; then COMMITTED, FAILED after a conflict, or else ABORTED. */
  public Status status = Status.ABORTED;

  /** The age that a retry of this transaction keeps, or 0. */
  public long age;

  private final Workspace.Kind kind;
  private final @Nullable Retries retry;
  private final @Nullable TransactionHandle parent;
  private final boolean readOnly;

  private long timestamp;
  private @Nullable TransactionHandle child;
  private @Nullable CheckedMemory memories;
  private @Nullable WindowMemory windows;

  /** An outermost transaction, which holds nothing until {@link #begin}. */
  TransactionHandle(TransactionContext context, Workspace.Kind kind, @Nullable Retries retry) {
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
    this.retry = null;
    this.parent = parent;
    this.readOnly = readOnly;
    this.status = Status.PENDING;
  }

  TransactionHandle begin() {
    try {
      holding = true;
      context.begin(kind, retry);
      age = context.age();
      status = Status.PENDING;
      return this;
    } catch (Throwable failure) {
      context.note.leftover = this;
      context.note.trySettle();
      throw failure;
    }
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
      return memories;
    } finally {
      turn.busy = wasBusy;
    }
  }

  @Override
  public Window window(MappedFile file) {
    return turns.mine().call(() -> findOrOpenWindow(file));
  }

  private Window findOrOpenWindow(MappedFile file) {
    checkUsable(false);
    DataFile data = context.dataFile(file);
    for (WindowMemory window = windows; window != null; window = window.next) {
      if (window.file == data.id()) {
        return window;
      }
    }
    Attachment attachment = attach(data, null);
    WindowMemory window = new WindowMemory(context.engine, data.id(), attachment.view());
    show(window, attachment);
    return window;
  }

  /** Shows this transaction in a window that outlives it. */
  public void attach(MappedFile file, WindowMemory window) {
    turns.mine().run(() -> attachKept(file, window));
  }

  private void attachKept(MappedFile file, WindowMemory window) {
    if (window.isShown()) {
      return;
    }
    Attachment attachment = attach(context.dataFile(file), window.view());
    if (attachment.view() != window.view()) {
      throw new IllegalStateException("this transaction already has another window on " + file);
    }
    TransactionHandle outermost = this;
    while (outermost.parent != null) {
      outermost = outermost.parent;
    }
    outermost.show(window, attachment);
  }

  private Attachment attach(DataFile file, @Nullable WindowAddresses kept) {
    Attachment open = (Attachment) context.workspace.windowOn(file.id(), 0);
    if (open != null) {
      return open;
    }
    context.appends.settle(file.id(), Long.MAX_VALUE);
    try {
      return context.lifetime.call(() -> Attachment.open(context.workspace, file, kept));
    } catch (RuntimeException e) {
      throw Failures.translate(e);
    }
  }

  private void show(WindowMemory window, Attachment attachment) {
    window.next = windows;
    windows = window;
    window.show(this, readOnly, attachment);
  }

  /** Makes the outermost transaction abort when it ends. A query is unaffected. */
  public void doom() {
    checkUsable(false);
    turns.mine().run(context::abandon);
  }

  public boolean isReadOnly() {
    return readOnly;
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
      return startChild(query);
    } finally {
      turn.busy = wasBusy;
    }
  }

  private TransactionHandle startChild(boolean query) {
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
    NativeWindow.deliverErrors();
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
      status = Status.ABORTED;
      status = parent == null ? commitOutermost(turn) : commitNested(parent);
      return status == Status.COMMITTED;
    } finally {
      turn.busy = wasBusy;
    }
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

  /**
   * A commit that has been acknowledged stands, even if the stack or the heap then runs out. Any
   * other error that comes once it may have taken effect becomes a {@link CommitUnknownException}.
   * So an error that does come out of here means that nothing was committed.
   */
  private Status commitOutermost(Turn turn) {
    Changes changes = context.workspace.changes;
    try {
      if (!readOnly) {
        turns.seal(turn);
      }
      timestamp = context.commit();
      release();
    } catch (Throwable failure) {
      boolean inDoubt =
          holding ? changes.mayHaveCommitted : !readOnly && timestamp != Committer.CONFLICT;
      if (holding) {
        timestamp = changes.acknowledged;
        context.note.leftover = this;
      }
      boolean exhausted =
          failure instanceof StackOverflowError || failure instanceof OutOfMemoryError;
      if (!exhausted || timestamp == Committer.CONFLICT) {
        RuntimeException reported = inDoubt ? context.unknownOutcome : null;
        try {
          context.note.trySettle();
          reported = explain(failure, inDoubt);
        } catch (StackOverflowError | OutOfMemoryError again) {
          // What was made beforehand has to do.
        }
        if (reported != null) {
          throw reported;
        }
        throw failure;
      }
    }
    return timestamp == Committer.CONFLICT ? Status.FAILED : Status.COMMITTED;
  }

  private static @Nullable RuntimeException explain(Throwable failure, boolean inDoubt) {
    if (failure instanceof SystemException || failure instanceof Failure) {
      return Failures.translate((RuntimeException) failure);
    }
    if (!inDoubt) {
      return null;
    }
    RuntimeException unknown = new CommitUnknownException(CUT_SHORT + ": " + failure);
    unknown.initCause(failure);
    return unknown;
  }

  @Override
  public long commitTimestamp() {
    if (status != Status.COMMITTED) {
      throw new IllegalStateException("the transaction has not committed");
    }
    return parent == null ? timestamp : parent.commitTimestamp();
  }

  @Override
  public void close() {
    if (status != Status.PENDING) {
      return;
    }
    try {
      NativeWindow.deliverErrors();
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
      context.note.trySettle();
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
      rollBack();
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
      release();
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
    for (TransactionHandle outer = parent; outer != null; outer = outer.parent) {
      for (WindowMemory window = outer.windows; window != null; window = window.next) {
        window.forgetSize();
      }
    }
  }

  private void hideWindows() {
    for (WindowMemory window = windows; window != null; window = window.next) {
      window.hide();
    }
    windows = null;
  }

  private void leave(TransactionHandle outer) {
    hideWindows();
    context.workspace.park();
    outer.child = null;
  }

  private void release() {
    hideWindows();
    boolean reusable = context.end();
    holding = false;
    if (reusable) {
      context.recycle();
    }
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
        level.hideWindows();
      }
      context.discard();
      holding = false;
    }
    return true;
  }
}
