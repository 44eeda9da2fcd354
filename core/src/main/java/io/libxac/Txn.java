package io.libxac;

import io.libxac.access.Attachment;
import io.libxac.access.Changes;
import io.libxac.access.View;
import io.libxac.access.Workspace;
import io.libxac.engine.Committer;
import io.libxac.files.DataFile;
import io.libxac.files.Failure;
import io.libxac.shim.NativeWindow;
import io.libxac.shim.SystemException;
import io.libxac.threads.Cleanups;
import io.libxac.threads.Turn;
import io.libxac.threads.Turns;
import org.jspecify.annotations.Nullable;

/** A transaction, outermost or nested, as its caller holds it. The {@link Runner} does the work. */
final class Txn implements Transaction, Cleanups.Leftover {
  static final String CUT_SHORT =
      "an error cut the commit short, so it may or may not have taken effect";

  final Runner runner;
  final Turns turns;

  /** Whether this outermost transaction may hold a slot, windows or priority. */
  boolean holding;

  /** PENDING while it runs; then COMMITTED, FAILED after a conflict, or else ABORTED. */
  Status status = Status.ABORTED;

  /** The age that a retry of this transaction keeps, or 0. */
  long age;

  private final Workspace.Kind kind;
  private final @Nullable Attempts retry;
  private final @Nullable Txn parent;
  private final boolean readOnly;

  private long timestamp;
  private @Nullable Txn child;
  private @Nullable CheckedMemory memories;
  private @Nullable MappedMemory windows;

  /** An outermost transaction, which holds nothing until {@link #begin}. */
  Txn(Runner runner, Workspace.Kind kind, @Nullable Attempts retry) {
    this.runner = runner;
    this.turns = new Turns(true);
    this.kind = kind;
    this.retry = retry;
    this.parent = null;
    this.readOnly = kind != Workspace.Kind.UPDATE;
  }

  private Txn(Txn parent, boolean readOnly) {
    this.runner = parent.runner;
    this.turns = parent.turns;
    this.kind = parent.kind;
    this.retry = null;
    this.parent = parent;
    this.readOnly = readOnly;
    this.status = Status.PENDING;
  }

  Txn begin() {
    try {
      holding = true;
      runner.begin(kind, retry);
      age = runner.age();
      status = Status.PENDING;
      return this;
    } catch (Throwable failure) {
      runner.note.leftover = this;
      runner.note.trySettle();
      throw failure;
    }
  }

  void checkUsable(boolean write) {
    runner.lifetime.check();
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
    int id = file.in(runner.engine).id();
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
    DataFile data = file.in(runner.engine);
    for (MappedMemory window = windows; window != null; window = window.next) {
      if (window.file == data.id()) {
        return window;
      }
    }
    Attachment attachment = attach(data, null);
    MappedMemory window = new MappedMemory(runner.engine, data.id(), attachment.view());
    show(window, attachment);
    return window;
  }

  /** Shows this transaction in a window that outlives it. */
  void attach(MappedFile file, MappedMemory window) {
    turns.mine().run(() -> attachKept(file, window));
  }

  private void attachKept(MappedFile file, MappedMemory window) {
    if (window.isShown()) {
      return;
    }
    Attachment attachment = attach(file.in(runner.engine), window.view());
    if (attachment.view() != window.view()) {
      throw new IllegalStateException("this transaction already has another window on " + file);
    }
    Txn outermost = this;
    while (outermost.parent != null) {
      outermost = outermost.parent;
    }
    outermost.show(window, attachment);
  }

  private Attachment attach(DataFile file, @Nullable View kept) {
    Attachment open = runner.workspace.windowOn(file.id(), 0);
    if (open != null) {
      return open;
    }
    runner.appends.settle(file.id(), Long.MAX_VALUE);
    try {
      return runner.lifetime.call(() -> runner.workspace.openWindow(file, kept));
    } catch (RuntimeException e) {
      throw XacException.translate(e);
    }
  }

  private void show(MappedMemory window, Attachment attachment) {
    window.next = windows;
    windows = window;
    window.show(this, attachment);
  }

  /** Makes the outermost transaction abort when it ends. A query is unaffected. */
  void doom() {
    checkUsable(false);
    turns.mine().run(runner::abandon);
  }

  boolean isReadOnly() {
    return readOnly;
  }

  @Override
  public Status validate() {
    return turns.mine().call(this::lookForConflict);
  }

  private Status lookForConflict() {
    checkUsable(false);
    try {
      boolean pending = runner.workspace.validate();
      runner.lifetime.checkAfterAccess();
      return pending ? Status.PENDING : Status.FAILED;
    } catch (RuntimeException e) {
      throw runner.translate(e);
    }
  }

  /** For a query that has read all it will: throws if what it read cannot be believed. */
  Changes checkReads() {
    checkUsable(false);
    try {
      return turns.mine().call(runner::finishReads);
    } catch (RuntimeException e) {
      throw runner.translate(e);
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
  Txn nest(boolean query) {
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

  private Txn startChild(boolean query) {
    checkUsable(false);
    if (child != null) {
      throw new IllegalStateException("a nested transaction is open already");
    }
    if (readOnly && !query) {
      throw new IllegalStateException("an update cannot run inside a query");
    }
    if (!query) {
      try {
        runner.workspace.beginNested();
      } catch (RuntimeException e) {
        throw runner.translate(e);
      }
    }
    child = new Txn(this, query);
    return child;
  }

  @Override
  public void commit() {
    if (!tryCommit()) {
      throw new ConflictException("the transaction conflicted with another, and was rolled back");
    }
  }

  /** Returns false for a conflict. */
  boolean tryCommit() {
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

  private Status commitNested(Txn outer) {
    try {
      if (!readOnly) {
        runner.workspace.commitNested();
      }
      return Status.COMMITTED;
    } catch (RuntimeException e) {
      throw XacException.translate(e);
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
    Changes changes = runner.workspace.changes;
    try {
      if (!readOnly) {
        turns.seal(turn);
      }
      timestamp = runner.commit();
      release();
    } catch (Throwable failure) {
      boolean inDoubt =
          holding ? changes.mayHaveCommitted : !readOnly && timestamp != Committer.CONFLICT;
      if (holding) {
        timestamp = changes.acknowledged;
        runner.note.leftover = this;
      }
      boolean exhausted =
          failure instanceof StackOverflowError || failure instanceof OutOfMemoryError;
      if (!exhausted || timestamp == Committer.CONFLICT) {
        RuntimeException reported = inDoubt ? runner.unknownOutcome : null;
        try {
          runner.note.trySettle();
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
      return XacException.translate((RuntimeException) failure);
    }
    return inDoubt ? new CommitUnknownException(CUT_SHORT + ": " + failure, failure) : null;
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
      Txn outermost = this;
      while (outermost.parent != null) {
        outermost = outermost.parent;
      }
      if (outermost.holding) {
        runner.note.leftover = outermost;
      }
      // A clash with another thread is reported by the calls that it stops, and not by this one.
      boolean clashed = failure instanceof IllegalStateException && !turns.isMine();
      runner.note.trySettle();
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
      runner.workspace.rollBackNested();
      runner.appends.settleUnderWindows();
    } catch (RuntimeException e) {
      if (!runner.lifetime.isEnded()) {
        throw XacException.translate(e);
      }
    }
    for (Txn outer = parent; outer != null; outer = outer.parent) {
      for (MappedMemory window = outer.windows; window != null; window = window.next) {
        window.forgetSize();
      }
    }
  }

  private void hideWindows() {
    for (MappedMemory window = windows; window != null; window = window.next) {
      window.hide();
    }
    windows = null;
  }

  private void leave(Txn outer) {
    hideWindows();
    runner.workspace.park();
    outer.child = null;
  }

  private void release() {
    hideWindows();
    boolean reusable = runner.end();
    holding = false;
    if (reusable) {
      runner.recycle();
    }
  }

  /** Rolls an outermost transaction back from any state, once no other thread is using it. */
  @Override
  public boolean cleanUp() {
    if (!turns.close()) {
      return false;
    }
    if (holding) {
      for (Txn level = this; level != null; level = level.child) {
        level.status = level.status == Status.PENDING ? Status.ABORTED : level.status;
        level.hideWindows();
      }
      runner.discard();
      holding = false;
    }
    return true;
  }
}
