package io.libxac.windows;

import io.libxac.accessors.AccessContext;
import io.libxac.files.DataFile;
import io.libxac.threads.Threads;
import io.libxac.workspace.Workspace;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The windows of one outermost transaction. It is reused by one transaction after another. */
public final class TransactionWindows {
  private final StoreWindows store;
  private final AccessContext context;
  private final List<Attachment> attachments = new ArrayList<>();

  /**
   * The windows of the thread that first asked for one. An update that is bound to a thread does
   * not wait for that: it takes that thread's windows, if the store has any.
   */
  private @Nullable ThreadWindows thread;

  private Workspace.Kind kind = Workspace.Kind.QUERY;
  private boolean bound;
  private boolean maySpeculate;
  private boolean marked;

  /** What the thread's mark said before: the store of an update that this one runs inside, or 0. */
  private long outerUpdate;

  private int unownedAtBegin;

  public TransactionWindows(StoreWindows store, AccessContext context) {
    this.store = store;
    this.context = context;
  }

  /**
   * Starts a transaction. An update may leave its reads uncaptured on its first attempt, provided
   * that the library or, if the options say so, the caller will run it again when that fails.
   */
  public void begin(Workspace.Kind newKind, Start start, boolean firstOptimisticAttempt) {
    if (kind != newKind) {
      kind = newKind;
    }
    bound = start != Start.EXPLICIT;
    maySpeculate =
        kind == Workspace.Kind.UPDATE
            && firstOptimisticAttempt
            && !store.strict
            && (start == Start.CALLBACK || (store.speculative && start != Start.RERUN));
    if (store.inUse && bound && kind == Workspace.Kind.UPDATE) {
      thread();
    }
    if (store.strict) {
      unownedAtBegin = Problems.unownedCount();
      if (store.inUse) {
        ThreadMark.mine(); // The handler needs it to name a mistake with a window that is gone.
      }
    }
    check();
  }

  /** How a transaction was started. */
  public enum Start {
    /** By {@code begin} or {@code beginQuery}, bound to no thread. */
    EXPLICIT,
    /** By {@code xbegin} or {@code xbeginQuery}, bound to its thread. */
    XBEGIN,
    /** By a call that takes a body, bound to its thread. */
    CALLBACK,
    /** As that, for a body whose speculation has just failed. */
    RERUN
  }

  private ThreadWindows thread() {
    if (thread == null) {
      thread = store.ofThisThread();
      if (bound && kind == Workspace.Kind.UPDATE) {
        marked = true;
        outerUpdate = ThreadMark.setUpdating(thread.mark, store.id);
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
  @Nullable Attachment attachKept(DataFile file) {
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
    return attach(window, file);
  }

  /** The file's attachment, for which a window is opened if need be. */
  Attachment attach(DataFile file) {
    Attachment attachment = attachKept(file);
    if (attachment != null) {
      return attachment;
    }
    long size = context.workspace.sizes().current(file.id());
    store.inUse = true;
    return attach(
        context.lifetime.call(() -> thread().takeNew(store, file, size, context.note)), file);
  }

  private Attachment attach(KeptWindow window, DataFile file) {
    // Pages can be checked against their checksums only if it is known which were read.
    Attachment.Mode mode = Attachment.Mode.EXACT;
    if (kind == Workspace.Kind.QUERY && !file.checksPages()) {
      mode = store.strict ? Attachment.Mode.COLD : Attachment.Mode.WARM;
    }
    Attachment attachment =
        new Attachment(
            window,
            file,
            context.workspace,
            store.engine.shared().recent,
            mode,
            maySpeculate && !file.checksPages(),
            bound ? thread().markAddress : 0);
    context.appends.settle(window.file, Long.MAX_VALUE);
    attachments.add(attachment);
    context.workspace.addWindow(attachment);
    attachment.complete = true;
    return attachment;
  }

  /** Makes this transaction's window on a file the thread's view of it, until it is unpinned. */
  public KeptWindow pin(DataFile file) {
    KeptWindow window = attach(file).window;
    window.pinned = true;
    thread().keep(window, true);
    return window;
  }

  /**
   * Throws for any forbidden access so far, by this thread or through this transaction's windows.
   * The JVM's own error for it may come out of here too, or out of any later call, so whoever
   * catches one must pass it to {@link #explain}.
   */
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

  /** If a failure is the JVM's error for a forbidden access, returns an exception that names it. */
  public @Nullable RuntimeException explain(Throwable failure) {
    RuntimeException misuse = failure instanceof InternalError ? findMisuse() : null;
    if (misuse != null) {
      misuse.addSuppressed(failure);
    }
    return misuse;
  }

  /** As {@link #check}, before a commit. It also finds this update's stores to an idle window. */
  public void checkBeforeCommit() {
    check();
    if (store.inUse) {
      thread().checkIdleWindows(context.note);
    }
  }

  /** For a transaction that ends with no commit: throws if it has read a damaged page. */
  public void checkPages() {
    for (int i = 0; i < attachments.size() && !context.lifetime.isEnded(); i++) {
      attachments.get(i).checkPages();
    }
  }

  /** Makes the JVM throw the error that it may be holding back for a forbidden access. */
  public static void deliverErrors() {
    Problems.deliverErrors();
  }

  private @Nullable RuntimeException findMisuse() {
    RuntimeException misuse = ThreadMark.takeMistake();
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
  public void discard() {
    outerUpdate = 0;
    release(0);
  }

  /**
   * Lets go of the windows, which the workspace has detached. May be cut short and called again.
   *
   * @param committedAt the transaction's timestamp, or 0 if it did not commit
   */
  public void release(long committedAt) {
    ThreadWindows windows = thread;
    if (windows == null) {
      return;
    }
    if (marked) {
      ThreadMark.setUpdating(windows.mark, windows.isMine() ? outerUpdate : 0);
      marked = false;
    }
    while (!attachments.isEmpty()) {
      Attachment attachment = attachments.get(attachments.size() - 1);
      attachment.noteOutcome(committedAt);
      if (store.strict && !attachment.window.pinned) {
        OpenWindows.giveUp(attachment.window);
      }
      attachments.remove(attachments.size() - 1);
    }
    windows.releaseAll(context.note);
    thread = null;
  }
}
