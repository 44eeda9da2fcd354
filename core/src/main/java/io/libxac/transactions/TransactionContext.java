package io.libxac.transactions;

import io.libxac.CommitUnknownException;
import io.libxac.ConflictPolicy;
import io.libxac.control.SharedState;
import io.libxac.engine.Engine;
import io.libxac.engine.Session;
import io.libxac.files.DataFile;
import io.libxac.files.Pages;
import io.libxac.threads.Cleanups;
import io.libxac.threads.Lifetime;
import io.libxac.workspace.Workspace;
import org.jspecify.annotations.Nullable;

/** The memory and the slot that an outermost transaction needs. One after another reuses them. */
public final class TransactionContext {
  public final Engine engine;
  public final Lifetime lifetime;
  public final Cleanups.Note note;
  public final Workspace workspace;
  public final Overlays overlays;
  public final Hold hold;

  /** A page for an accessor to pass bytes through. */
  public final byte[] bounce = new byte[Pages.PAGE_BYTES];

  final SharedState shared;
  final Sequencer sequencer;
  final ConflictPolicy policy;

  /** Made beforehand, for when there is no stack or heap left to make a better one. */
  final CommitUnknownException unknownOutcome = new CommitUnknownException(Guard.CUT_SHORT);

  /** Where the pool expects it back. */
  int keptPlace = ContextPool.NO_PLACE;

  private final ContextPool home;
  private @Nullable KernelTransaction reusedQuery;

  TransactionContext(ContextPool home) {
    Session session = home.engine.session;
    this.home = home;
    this.engine = home.engine;
    this.sequencer = home.sequencer;
    this.hold = new Hold(sequencer);
    this.shared = session.shared;
    this.policy = shared.header.policy();
    this.lifetime = session.lifetime;
    this.note = lifetime.cleanups().newNote(this);
    this.workspace =
        new Workspace(
            shared, session.versions, session.files, session.arena, session.spill, note.number);
    this.overlays = home.features.newOverlays(this);
  }

  KernelTransaction newTransaction(Workspace.Kind kind, Start start, @Nullable Retries retries) {
    return home.features.newTransaction(this, kind, start, retries);
  }

  /** The transaction object, with its memory, that one thread's {@code Store.read} calls reuse. */
  KernelTransaction reusedQuery() {
    if (reusedQuery == null || !reusedQuery.turns.isMine()) {
      reusedQuery = newTransaction(Workspace.Kind.QUERY, Start.CALLBACK, null);
    }
    return reusedQuery;
  }

  /** For when the caller may keep the transaction object, which must then stay ended. */
  void stopReusingQuery() {
    reusedQuery = null;
  }

  /** Begins the workspace, once a slot is free. */
  void takeSlot(Workspace.Kind kind, ConflictPolicy claimPolicy, long age) {
    for (long deadline = 0; !workspace.begin(kind, claimPolicy, age); ) {
      deadline = home.awaitSlot(deadline);
    }
  }

  /**
   * Returns the exception of a failed access. If the store has closed meanwhile, it throws that as
   * the real cause.
   */
  public RuntimeException unlessClosed(RuntimeException e) {
    lifetime.check();
    return e;
  }

  public DataFile dataFile(FileHandle file) {
    return hold.admit(file.in(engine));
  }

  ThreadBinding binding() {
    return home.binding();
  }

  /** Releases the hold, the slot and the overlays. Says whether the context can be used again. */
  boolean end(long committedAt) {
    hold.end();
    boolean reusable = workspace.end();
    overlays.release(committedAt);
    return reusable;
  }

  /** After {@link #end}: passes the context on to another transaction, or frees its memory. */
  void recycle(boolean reusable) {
    if (reusable) {
      home.put(this);
    } else {
      home.forget(this);
      freeMemory();
    }
  }

  /** As {@link #end}, from any state that a failure can leave. The context is not used again. */
  void discard() {
    hold.end();
    workspace.discard();
    overlays.discard();
    home.forget(this);
    freeMemory();
  }

  void freeMemory() {
    workspace.freeMemory();
    overlays.freeMemory();
  }
}
