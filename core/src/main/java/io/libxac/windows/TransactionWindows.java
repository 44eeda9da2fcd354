package io.libxac.windows;

import io.libxac.engine.Engine;
import io.libxac.engine.Session;
import io.libxac.files.DataFile;
import io.libxac.storage.DataFiles;
import io.libxac.threads.Threads;
import io.libxac.transactions.KernelTransaction;
import io.libxac.transactions.Overlays;
import io.libxac.transactions.Start;
import io.libxac.transactions.TransactionContext;
import io.libxac.workspace.Workspace;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The windows of one outermost transaction. It is reused by one transaction after another. */
public class TransactionWindows implements Overlays {
  private final StoreWindows store;
  private final TransactionContext context;
  private final List<Attachment> attachments = new ArrayList<>();

  /** An update has one for each file for which it has called {@code window}. */
  private final List<FileTurns.Turn> turns = new ArrayList<>();

  /**
   * The windows of the thread that first asked for one. An update that is bound to a thread does
   * not wait for that: it takes that thread's windows, if the store has any.
   */
  private @Nullable ThreadWindows thread;

  private Workspace.Kind kind = Workspace.Kind.QUERY;
  private boolean bound;
  private boolean maySpeculate;
  private boolean marked;

  /**
   * What the thread's state said before: the store of an update that this one runs inside, or 0.
   */
  private long outerUpdate;

  private int unownedAtBegin;
  private @Nullable NativeTransaction inC;

  public TransactionWindows(StoreWindows store, TransactionContext context) {
    this.store = store;
    this.context = context;
  }

  /**
   * Starts a transaction. An update may leave its reads uncaptured on its first attempt, provided
   * that the library or, if the options say so, the caller will run it again when that fails.
   */
  @Override
  public void begin(Workspace.Kind newKind, Start start, boolean firstOptimisticAttempt) {
    if (kind != newKind) {
      kind = newKind;
    }
    bound = start != Start.EXPLICIT;
    maySpeculate =
        kind == Workspace.Kind.UPDATE
            && firstOptimisticAttempt
            && store.maySpeculate
            && (start == Start.CALLBACK || (store.speculative && start != Start.RERUN));
    if (store.inUse && bound && kind == Workspace.Kind.UPDATE) {
      thread();
    }
    if (store.strict) {
      unownedAtBegin = Problems.unownedCount();
      if (store.inUse) {
        ThreadState.mine(); // The handler needs it to name a mistake with a window that is gone.
      }
    }
    check();
  }

  public static TransactionWindows of(KernelTransaction txn) {
    return (TransactionWindows) txn.context.overlays;
  }

  private ThreadWindows thread() {
    if (thread == null) {
      thread = store.ofThisThread();
      if (bound && kind == Workspace.Kind.UPDATE) {
        marked = true;
        outerUpdate = ThreadState.setUpdating(thread.state, store.id);
      }
    }
    return thread;
  }

  private @Nullable Attachment find(DataFile file) {
    for (int i = 0; i < attachments.size(); i++) {
      if (attachments.get(i).file() == file.id()) {
        return attachments.get(i);
      }
    }
    return null;
  }

  /**
   * The present thread has called {@code window} for a file, and expects its kept buffers to show
   * the transaction. Those of any other window than the transaction's cannot, so they must fault.
   */
  void closeOthers(DataFile file, @Nullable Attachment given) {
    ThreadWindows known = thread;
    (known != null && known.isMine() ? known : store.ofThisThread())
        .closeOthers(file.id(), given != null ? given.window : null);
  }

  /** The file's attachment, if it has one or the thread keeps a window for it. */
  @Nullable Attachment attachKept(KernelTransaction txn, DataFile file) {
    if (kind == Workspace.Kind.UPDATE && turnAt(file.id()) == null) {
      takeTurn(file);
    }
    Attachment known = find(file);
    if (known != null) {
      if (!known.complete) {
        throw new IllegalStateException(
            "the window on "
                + file.path()
                + " failed to open earlier in this transaction, so it cannot be used until the next");
      }
      return known;
    }

    KeptWindow window = thread().takeKept(file.id(), bound, context.note);
    if (window == null) {
      return null;
    }
    if (!window.pinned && !window.suits(context.workspace.sizes().current(file.id()))) {
      OpenWindows.giveUp(window);
      return null;
    }
    return attach(txn, window);
  }

  private FileTurns.@Nullable Turn turnAt(int file) {
    for (int i = 0; i < turns.size(); i++) {
      if (turns.get(i).file == file) {
        return turns.get(i);
      }
    }
    return null;
  }

  /** Whether this update has called {@code window} for a file. */
  public final boolean hasAskedFor(DataFile file) {
    return turnAt(file.id()) != null;
  }

  /**
   * Runs before an update's first call of {@code window} for a file. It throws if that is not
   * allowed.
   */
  protected void beforeWindow(DataFile file) {}

  private void takeTurn(DataFile file) {
    beforeWindow(file);
    ThreadWindows user = thread();
    FileTurns at = store.turnsAt(file.id());
    boolean suspect = at.hasWindows() && !user.keepsOneOn(file.id());
    boolean crowded = maySpeculate && at.isCrowded();
    FileTurns.Turn turn = new FileTurns.Turn(at, file.id(), suspect || crowded);
    turns.add(turn);
    Engine engine = context.engine;
    if (maySpeculate && turn.isAlone()) {
      context.workspace.catchUpAfter(
          () -> {
            at.enter(turn, engine.settings.timeoutNanos);
            if (crowded && at.changesHands(turn)) {
              // What the file holds costs this thread's window nothing to catch up with.
              engine.run(engine.checkpoints::checkpointIfCheap);
            }
          });
    } else {
      at.enter(turn, engine.settings.timeoutNanos);
    }
    if (suspect) {
      at.coolWindows();
    }
  }

  /** The file's attachment, for which a window is opened if need be. */
  Attachment attach(KernelTransaction txn, DataFile file) {
    Attachment attachment = attachKept(txn, file);
    if (attachment != null) {
      return attachment;
    }
    long size = context.workspace.sizes().current(file.id());
    store.inUse = true;
    FileTurns.Turn turn = turnAt(file.id());
    if (turn != null && turn.isAlone() && !turn.over && !(maySpeculate && turn.at.isCrowded())) {
      turn.turnstile.share(turn); // It takes a buffer of its own after all.
    }
    return attach(
        txn, context.engine.call(() -> thread().takeNew(store, file, size, context.note)));
  }

  Attachment attach(KernelTransaction txn, KeptWindow window) {
    ThreadWindows user = thread();
    Session session = context.engine.session;
    DataFiles files = session.files;
    if (inC == null) {
      inC =
          new NativeTransaction(
              session.arena, session.shared.mapping(), session.versions.pool().file());
    }
    // Pages can be checked against their checksums only if it is known which were read.
    Attachment.Mode mode = Attachment.Mode.EXACT;
    Shortcut shortcut = window.shortcut;
    boolean shortens =
        shortcut != null
            && shortcut.suits(
                context.workspace,
                session.shared.recent,
                kind == Workspace.Kind.QUERY || maySpeculate);
    if (window.shared) {
      mode = Attachment.Mode.SHARED;
    } else if (kind == Workspace.Kind.QUERY && !files.checksPages()) {
      mode = store.strict || shortens ? Attachment.Mode.COLD : Attachment.Mode.WARM;
    }
    Attachment attachment =
        new Attachment(
            window,
            files,
            context.workspace,
            inC,
            session.shared.recent,
            mode,
            maySpeculate && !files.checksPages() && !window.shared && !shortens,
            bound ? user.stateAddress : 0);
    txn.effects.beforeAccess(window.file, Long.MAX_VALUE);
    attachments.add(attachment);
    if (shortcut != null) {
      shortcut.begin(kind != Workspace.Kind.UPDATE);
    }
    context.workspace.addOverlay(attachment);
    if (shortcut != null && shortens) {
      shortcut.start(txn, attachment, inC);
    }
    attachment.complete = true;
    FileTurns.Turn turn = turnAt(window.file);
    if (turn != null && turn.isAlone()) {
      turn.startedNanos = System.nanoTime();
    }
    return attachment;
  }

  /** Makes this transaction's window on a file the thread's view of it, until it is unpinned. */
  public KeptWindow pin(KernelTransaction txn, DataFile file) {
    KeptWindow window = attach(txn, file).window;
    window.pinned = true;
    thread().keep(window, true);
    return window;
  }

  @Override
  public void check() {
    if (Problems.hasSeenMisuse()) {
      Problems.deliverErrors();
      Problems.removeScratchPages();
      RuntimeException misuse = findMisuse();
      if (misuse != null) {
        throw misuse;
      }
    }
  }

  @Override
  public @Nullable RuntimeException explain(Throwable failure) {
    RuntimeException misuse = failure instanceof InternalError ? findMisuse() : null;
    if (misuse != null) {
      misuse.addSuppressed(failure);
    }
    return misuse;
  }

  @Override
  public void checkBeforeCommit() {
    check();
    if (store.inUse) {
      thread().checkIdleWindows();
    }
  }

  @Override
  public void checkBeforeRollback() {
    check();
    for (int i = 0; i < attachments.size() && !context.lifetime.isEnded(); i++) {
      attachments.get(i).checkPages();
    }
  }

  @Override
  public void deliverErrors() {
    Problems.deliverErrors();
  }

  private @Nullable RuntimeException findMisuse() {
    RuntimeException misuse = ThreadState.takeMistake();
    for (int i = 0; misuse == null && i < attachments.size(); i++) {
      int problem = attachments.get(i).problem();
      if (problem != Problems.NO_PROBLEM && problem != Problems.GIVEN_UP) {
        misuse = Problems.exception(problem, attachments.get(i).window.path);
      }
    }
    return misuse == null && store.inUse && Threads.isVirtual() ? findVirtualMisuse() : misuse;
  }

  /**
   * The fault handler cannot tell virtual threads apart, so each answers for the windows that it
   * keeps. A closed window has no keeper, and only strict mode may blame whoever was running.
   */
  private @Nullable RuntimeException findVirtualMisuse() {
    if (store.strict && Problems.unownedCount() != unownedAtBegin) {
      return Problems.lastUnowned();
    }
    return store.ofThisThread().takeIdleMistake();
  }

  /** As {@link #release}, after a failure. It may come late, when the outer update is over too. */
  @Override
  public void discard() {
    outerUpdate = 0;
    release(0);
  }

  @Override
  public void release(long committedAt) {
    ThreadWindows windows = thread;
    if (windows == null) {
      return;
    }
    if (marked) {
      ThreadState.setUpdating(windows.state, windows.isMine() ? outerUpdate : 0);
      marked = false;
    }
    while (!attachments.isEmpty()) {
      Attachment attachment = attachments.get(attachments.size() - 1);
      attachment.noteOutcome(committedAt, turnAt(attachment.file()));
      if (store.strict && !attachment.window.pinned) {
        OpenWindows.giveUp(attachment.window);
      }
      attachments.remove(attachments.size() - 1);
    }
    windows.releaseAll(context.note);
    while (!turns.isEmpty()) {
      turns.get(turns.size() - 1).end();
      turns.remove(turns.size() - 1);
    }
    thread = null;
  }

  @Override
  public void freeMemory() {
    if (inC != null) {
      inC.freeMemory();
    }
  }
}
