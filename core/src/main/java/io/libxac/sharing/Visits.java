package io.libxac.sharing;

import io.libxac.ConflictException;
import io.libxac.Durability;
import io.libxac.Shared;
import io.libxac.files.DataFile;
import io.libxac.transactions.Hold;
import io.libxac.transactions.KernelTransaction;
import io.libxac.transactions.LocalSequencer;
import io.libxac.transactions.Start;
import io.libxac.transactions.TransactionContext;
import io.libxac.windows.TransactionWindows;
import io.libxac.workspace.Workspace;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The turns that one outermost transaction has at shared structures, beside its windows. An update
 * keeps them until it ends. A query keeps them until its outermost callback returns.
 *
 * <p>Structures are met in any order, so a wait can close a cycle. The transaction that would close
 * it <em>gives way</em>: it drops its turns, takes all that it has wanted in a fixed order, and
 * runs again. For a query, it is only the outermost callback that does.
 */
@SuppressWarnings("ReferenceEquality")
public final class Visits extends TransactionWindows {
  private final Structures structures;
  private final Hold hold;
  private final List<Visit> visits = new ArrayList<>();

  /** The update that has the visits. */
  private @Nullable KernelTransaction update;

  private boolean inQuery;
  private boolean gaveWay;

  /** A commit that the query has moved to, and that may not be durable yet; or 0. */
  private long unsynced;

  public Visits(Structures structures, TransactionContext context) {
    super(structures.windows, context);
    this.structures = structures;
    this.hold = context.hold;
  }

  static Visits in(KernelTransaction txn) {
    return (Visits) txn.context.overlays;
  }

  @Override
  public void begin(Workspace.Kind kind, Start start, boolean firstOptimisticAttempt) {
    super.begin(kind, start, firstOptimisticAttempt);
    if (structures.inUse
        && kind == Workspace.Kind.UPDATE
        && (start == Start.RERUN || (start == Start.CALLBACK && !firstOptimisticAttempt))) {
      List<Contents<?>> wanted = structures.wanted.get();
      List<Contents<?>> all = List.copyOf(wanted);
      wanted.clear();
      takeInOrder(all);
    } else if (start == Start.EXCLUSIVE) {
      // It cannot give way, so if it could close a cycle it takes its turns first.
      List<Contents<?>> all =
          structures.all.stream().filter(one -> hold.isExclusiveOn(one.data.id())).toList();
      takeInOrder(all.size() > 1 ? all : List.of());
    }
  }

  @Override
  public void checkMayCommit() {
    for (int i = 0; update != null && i < visits.size(); i++) {
      Visit visit = visits.get(i);
      if (visit.shown && visit.contents.updater != null) {
        throw new IllegalStateException(
            "a transaction cannot commit inside a callback of " + visit.contents);
      }
    }
  }

  @Override
  public void checkBeforeCommit() {
    super.checkBeforeCommit();
    for (int i = 0; update != null && i < visits.size(); i++) {
      visits.get(i).contents.requireNoLeak(update, visits.get(i));
    }
  }

  @Override
  public boolean holdsOthersUp() {
    return !visits.isEmpty();
  }

  private void takeInOrder(List<Contents<?>> wanted) {
    List<Contents<?>> sorted =
        wanted.stream()
            .distinct()
            .sorted(Comparator.comparingLong(contents -> contents.rank))
            .toList();
    for (int i = 0; i < sorted.size(); i++) {
      Visit visit = adopt(new Visit(sorted.get(i), true));
      if (!visit.tryEnter()) {
        endAll();
        visit.outwaitDeadlock();
        i = -1;
      }
    }
  }

  /** Takes over a turn, unless an earlier attempt has ended it. */
  Visit adopt(Visit visit) {
    if (!visit.over) {
      visits.add(visit);
      visit.adopted = true;
    }
    return visit;
  }

  @Nullable Visit find(Contents<?> contents) {
    for (int i = 0; i < visits.size(); i++) {
      if (visits.get(i).contents == contents && !visits.get(i).over) {
        return visits.get(i);
      }
    }
    return null;
  }

  /** Runs a callback in one level of the transaction. */
  <T, R extends @Nullable Object> R call(
      KernelTransaction txn, Contents<T> contents, Shared.Body<T, R, RuntimeException> body) {
    if (txn.kind == Workspace.Kind.UPDATE) {
      return contents.callInUpdate(txn, admitUpdate(txn, contents), body);
    }
    if (inQuery) {
      admitQuery(txn, contents);
      return contents.callInQuery(body);
    }
    try {
      inQuery = true;
      while (true) {
        try {
          admitQuery(txn, contents);
          R result = contents.callInQuery(body);
          if (!gaveWay) {
            return result;
          }
        } catch (Exception e) {
          if (!gaveWay) {
            throw e;
          }
        }
        List<Contents<?>> wanted = wanted();
        endAll();
        takeInOrder(wanted);
      }
    } finally {
      inQuery = false;
      endAll();
      awaitSync();
    }
  }

  private void awaitSync() {
    long timestamp = unsynced;
    unsynced = 0;
    if (timestamp != 0) {
      structures.engine.run(() -> structures.engine.awaitPromise(timestamp, false));
    }
  }

  /**
   * Whether a structure shows a query's snapshot as it is. Going back to that would mean building
   * the object twice, so a query with a body moves on if it can.
   */
  boolean canShow(KernelTransaction query, Contents<?> contents) {
    Workspace workspace = query.context.workspace;
    if (contents.isAheadOf(workspace.snapshot().timestamp())
        && query.start == Start.CALLBACK
        && query.kind == Workspace.Kind.QUERY
        && structures.transactions.sequencer instanceof LocalSequencer
        && workspace.skipToNewest()) {
      unsynced = workspace.snapshot().timestamp();
    }
    return contents.shows(workspace.snapshot().timestamp());
  }

  private void admitQuery(KernelTransaction txn, Contents<?> contents) {
    Visit visit = find(contents);
    if (visit != null && visit.shown) {
      return;
    }
    visit = visit != null ? visit : enter(txn, contents, false);
    if (!canShow(txn, contents) && !visit.isAlone()) {
      visit.end();
      visit = enter(txn, contents, true);
    }
    if (visit.isAlone() && !canShow(txn, contents)) {
      contents.showToQueries(txn, visit);
    }
    txn.context.workspace.readWhole(contents.data.id());
    if (visit.isAlone()) {
      visit.turnstile.share(visit);
    }
    visit.shown = true;
  }

  private Visit admitUpdate(KernelTransaction txn, Contents<?> contents) {
    update = txn.outermost;
    Visit visit = find(contents);
    if (visit == null || !visit.shown) {
      checkOnlyWay(contents.data, hasAskedFor(contents.data));
      visit = visit != null ? visit : enter(txn, contents, true);
      Workspace workspace = txn.context.workspace;
      if (contents.mayHaveChangedSince(workspace.snapshot().timestamp())) {
        workspace.catchUp();
        // Going back would mean building the object twice, for an update that is bound to fail.
        if (contents.isAheadOf(workspace.snapshot().timestamp())
            && hasBody(txn)
            && contents.mayHaveChangedSince(workspace.snapshot().timestamp())) {
          throw giveWay(txn, contents + " has changed since the transaction began");
        }
      }
      contents.showToUpdate(txn, visit);
    }
    visit.thread = Thread.currentThread();
    return visit;
  }

  private static boolean hasBody(KernelTransaction txn) {
    return txn.start == Start.CALLBACK || txn.start == Start.RERUN;
  }

  @Override
  protected void beforeWindow(DataFile file) {
    checkOnlyWay(file, false);
  }

  private void checkOnlyWay(DataFile file, boolean hasWindow) {
    boolean taken = hasWindow;
    for (int i = 0; i < visits.size(); i++) {
      taken |= visits.get(i).shown && visits.get(i).contents.data == file;
    }
    if (taken) {
      throw new IllegalStateException(
          "an update that uses a shared structure on "
              + file.path()
              + " cannot have a window or another shared structure on that file; use its memory() instead");
    }
  }

  private Visit enter(KernelTransaction txn, Contents<?> contents, boolean alone) {
    while (true) {
      boolean holdsAny = visits.stream().anyMatch(visit -> !visit.over);
      Visit visit = adopt(new Visit(contents, alone));
      if (visit.tryEnter()) {
        return visit;
      }
      if (holdsAny) {
        throw giveWay(txn, "waiting for " + contents + " would be a deadlock");
      }
      visit.outwaitDeadlock();
    }
  }

  private ConflictException giveWay(KernelTransaction txn, String reason) {
    gaveWay = true;
    txn.giveWay();
    return new ConflictException(reason + ", so the transaction has to run again");
  }

  private List<Contents<?>> wanted() {
    return visits.stream().<Contents<?>>map(visit -> visit.contents).toList();
  }

  private void endAll() {
    gaveWay = false;
    while (!visits.isEmpty()) {
      visits.get(visits.size() - 1).end();
      visits.remove(visits.size() - 1);
    }
  }

  @Override
  public void check() {
    if (PageFaults.CAUGHT) {
      super.check();
    }
  }

  @Override
  public void deliverErrors() {
    if (PageFaults.CAUGHT) {
      super.deliverErrors();
    }
  }

  @Override
  public void discard() {
    update = null;
    super.discard();
  }

  @Override
  public void release(long committedAt) {
    super.release(committedAt);
    if (visits.isEmpty()) {
      return;
    }
    KernelTransaction txn = update;
    update = null;
    unsynced = 0;
    if (txn != null) {
      for (int i = 0; i < visits.size(); i++) {
        if (visits.get(i).shown) {
          visits.get(i).contents.afterUpdate(txn, visits.get(i), committedAt);
        }
      }
      if (hasBody(txn) && (gaveWay || txn.phase().wantsRerun())) {
        structures.wanted.get().addAll(wanted());
      }
      if (committedAt != 0 && structures.engine.session.level == Durability.DURABLE) {
        for (int i = 0; i < visits.size(); i++) {
          visits.get(i).end();
          visits.get(i).turnstile.wakeFirst();
        }
      }
    }
    endAll();
  }
}
