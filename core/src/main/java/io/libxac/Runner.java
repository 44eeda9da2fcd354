package io.libxac;

import io.libxac.access.Changes;
import io.libxac.access.Snapshot;
import io.libxac.access.Workspace;
import io.libxac.engine.Engine;
import io.libxac.files.Pages;
import io.libxac.threads.Cleanups;
import io.libxac.threads.Lifetime;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Runs one outermost transaction after another, keeping the memory that they need. */
final class Runner {
  final Engine engine;
  final Lifetime lifetime;
  final Cleanups.Note note;
  final Workspace workspace;
  final Appends appends;

  /** Made beforehand, for when there is no stack or heap left to make a better one. */
  final CommitUnknownException unknownOutcome = new CommitUnknownException(Txn.CUT_SHORT);

  final byte[] bounce = new byte[Pages.PAGE_BYTES];
  private final Runners home;
  private final int policy;
  private final Runnable settleAppends;
  private final Supplier<Runner> commitUpdate;
  private Workspace.Kind kind = Workspace.Kind.QUERY;

  private @Nullable Txn reusedQuery;
  private boolean abandoned;
  private long age;
  private long grant;
  private long timestamp;

  Runner(Engine engine, Runners home) {
    this.engine = engine;
    this.lifetime = engine.lifetime();
    this.note = lifetime.cleanups().newNote(this);
    this.workspace = engine.newWorkspace(note.number);
    this.home = home;
    this.policy = engine.policy();
    this.appends = new Appends(this);
    this.settleAppends = appends::settleAll;
    this.commitUpdate = this::commitUpdate;
  }

  /**
   * A retry first waits for its turn. With a grant of priority it neither makes nor meets claims.
   */
  void begin(Workspace.Kind newKind, @Nullable Attempts retry) {
    if (kind != newKind) {
      kind = newKind;
    }

    abandoned = false;
    grant = 0;
    try {
      if (retry != null) {
        grant = retry.awaitTurn();
      }
      boolean claims = kind == Workspace.Kind.UPDATE && policy != Snapshot.OPTIMISTIC;
      age = retry != null ? retry.age() : claims ? engine.priority().nextTicket() : 0;
      workspace.begin(kind, grant != 0 ? Snapshot.OPTIMISTIC : policy, age);
    } catch (RuntimeException e) {
      throw translate(e);
    }
  }

  /** The transaction object, with its memory, that one thread's {@link Store#read} calls reuse. */
  Txn reusedQuery() {
    if (reusedQuery == null || !reusedQuery.turns.isMine()) {
      reusedQuery = new Txn(this, Workspace.Kind.QUERY, null);
    }
    return reusedQuery;
  }

  /** Dooms the transaction on purpose, so that running it again would be pointless. */
  void abandon() {
    abandoned = true;
    workspace.fail();
  }

  boolean isAbandoned() {
    return abandoned;
  }

  long age() {
    return age;
  }

  /** Returns the commit's timestamp, or {@link Committer#CONFLICT}. */
  long commit() {
    if (kind != Workspace.Kind.UPDATE) {
      finishReads();
      return workspace.snapshot().timestamp();
    }
    lifetime.call(commitUpdate);
    return timestamp;
  }

  private Runner commitUpdate() {
    timestamp = engine.committer().commit(workspace, settleAppends, grant);
    return this;
  }

  /** Ends a query's accesses, and throws if what it read cannot be believed. */
  Changes finishReads() {
    Changes reads = workspace.finish();
    lifetime.checkAfterAccess();
    return reads;
  }

  /** Releases all that the transaction holds. Says whether the runner can be used again. */
  boolean end() {
    releasePriority();
    appends.clear();
    return workspace.end();
  }

  void recycle() {
    home.put(this);
  }

  /** As {@link #end}, from any state that a failure can leave. The runner is not used again. */
  void discard() {
    releasePriority();
    workspace.discard();
  }

  private void releasePriority() {
    if (grant != 0) {
      engine.priority().release(grant);
    }
  }

  /** For an access: whatever went wrong while the store was closing, that is the cause. */
  RuntimeException translate(RuntimeException e) {
    lifetime.check();
    return XacException.translate(e);
  }
}
