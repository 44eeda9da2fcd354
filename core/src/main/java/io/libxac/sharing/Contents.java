package io.libxac.sharing;

import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.Region;
import io.libxac.Shared;
import io.libxac.XacException;
import io.libxac.control.RecentPages;
import io.libxac.engine.Session;
import io.libxac.files.DataFile;
import io.libxac.threads.Turn;
import io.libxac.transactions.KernelTransaction;
import io.libxac.transactions.Phase;
import io.libxac.transactions.Sequencer;
import io.libxac.turnstiles.Turnstile;
import io.libxac.windows.Placement;
import io.libxac.windows.SharedWindow;
import io.libxac.workspace.Workspace;
import io.libxac.workspace.WriteTimes;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A shared structure's object and window, and the snapshot that they show. Only a visit that is
 * alone changes them.
 *
 * <p>The object counts as unsound from the moment that anything could change it, and as sound again
 * only once that has ended well. So an error at any point costs a rebuild and no more.
 */
@SuppressWarnings("try")
final class Contents<T> {
  /**
   * A durable update sleeps after its turn, so the next has to come from another thread. Waking one
   * takes longer than this.
   */
  private static final long SPIN_NANOS = 50_000;

  final Structures structures;
  final MappedFile file;
  final DataFile data;
  final Turnstile turnstile;
  final Placement placement;

  /** Its place in the order in which several turns are taken. */
  final long rank;

  /** The level of the update in which a callback or the builder is running. */
  volatile @Nullable KernelTransaction updater;

  /** What has gone wrong in a call from C, which cannot throw. */
  volatile @Nullable RuntimeException failure;

  private final Session session;
  private final RecentPages recent;
  private final Shared.Builder<Region, T> builder;
  private final Consumer<? super T> discarder;
  private @Nullable T object;
  private @Nullable SharedRegion region;
  private volatile @Nullable SharedWindow window;
  private volatile boolean closed;

  /** A snapshot at which the file is as the object last saw it. */
  private long at;

  private volatile boolean sound;

  /** See {@link SharedRegion#lasting}. */
  @Nullable Object lasting;

  Contents(
      Structures structures,
      MappedFile file,
      long rank,
      Shared.Builder<Region, T> builder,
      Consumer<? super T> discarder,
      Placement placement) {
    this.structures = structures;
    this.session = structures.engine.session;
    this.recent = session.shared.recent;
    this.file = file;
    this.data = structures.transactions.dataFile(file);
    this.turnstile =
        new Turnstile(
            session.lifetime,
            session.shared.tallies,
            session.level == Durability.DURABLE ? SPIN_NANOS : 0);
    this.rank = rank;
    this.builder = builder;
    this.discarder = discarder;
    this.placement = placement;
  }

  long snapshot() {
    return at;
  }

  SharedRegion region() {
    return Objects.requireNonNull(region);
  }

  boolean isAheadOf(long snapshot) {
    return at > snapshot && recent.mayDiffer(data.id(), at, snapshot);
  }

  boolean mayHaveChangedSince(long snapshot) {
    return recent.mayHaveChanged(data.id(), snapshot);
  }

  boolean shows(long snapshot) {
    SharedWindow known = window;
    return sound
        && (known == null || !known.isSpoilt())
        && !recent.mayDiffer(data.id(), at, snapshot);
  }

  void showToQueries(KernelTransaction query, Visit visit) {
    long snapshot = query.context.workspace.snapshot().timestamp();
    long size = leaveOldSnapshot(query);
    at = snapshot;
    visit.shown = true;
    try {
      SharedWindow known = window;
      if (known != null) {
        known.stand(at, size);
      }
      discard();
      checkQuery(null);
      visit.buildFailed = true;
      build(size);
      checkQuery(null);
      visit.buildFailed = false;
    } catch (RuntimeException | Error e) {
      visit.shown = false;
      checkQuery(e);
      throw e;
    }
    sound = true;
  }

  /** Returns the file's size in the transaction. */
  private long leaveOldSnapshot(KernelTransaction txn) {
    if (closed) {
      throw new IllegalStateException(this + " is closed");
    }
    sound = false;
    txn.context.dataFile(file);
    long size = txn.context.workspace.sizes().current(data.id());
    SharedWindow known = window;
    if (known != null) {
      known.stopStanding();
      if (!known.suits(size) && placement.address() == 0) {
        discard();
        window = null;
        known.close();
      } else {
        known.checkReach(size);
      }
    }
    return size;
  }

  <R extends @Nullable Object> R callInQuery(Shared.Body<T, R, RuntimeException> body) {
    structures.transactions.dataFile(file);
    SharedWindow known = window;
    if (known != null) {
      known.stand(at, region().knownSize());
      known.checkStanding(null);
    }
    R result;
    try {
      result = body.apply(Objects.requireNonNull(object));
      if (window != null) {
        SharedWindow.deliverErrors();
      }
    } catch (Throwable e) {
      checkQuery(e);
      throw e;
    }
    checkQuery(null);
    return result;
  }

  private void checkQuery(@Nullable Throwable symptom) {
    SharedWindow known = window;
    if (known != null) {
      known.checkStanding(symptom);
    }
    checkCallsFromC();
  }

  private void checkCallsFromC() {
    RuntimeException first = failure;
    if (first != null) {
      sound = false;
      throw first;
    }
  }

  void showToUpdate(KernelTransaction txn, Visit visit) {
    Workspace workspace = txn.context.workspace;
    try (Turn turn = txn.turns.enter()) {
      workspace.readWhole(data.id());
      visit.snapshot = workspace.snapshot().timestamp();
      visit.seen = workspace.writes.began();
      SharedWindow before = window;
      boolean matches = shows(visit.snapshot);
      updater = null;
      leaveOldSnapshot(txn);
      SharedWindow known = window;
      visit.matches = matches && Objects.equals(known, before);
      if (known != null) {
        known.attach(txn);
      }
      visit.shown = true;
    }
  }

  <R extends @Nullable Object> R callInUpdate(
      KernelTransaction txn, Visit visit, Shared.Body<T, R, RuntimeException> body) {
    KernelTransaction outer = updater;
    try {
      if (outer == null) {
        return callOutermost(txn, visit, body);
      }
      boolean wasTorn = visit.torn;
      visit.torn |= !txn.isReadOnly();
      R result = apply(txn, body);
      visit.torn = wasTorn;
      return result;
    } finally {
      if (!visit.over) {
        updater = outer;
      }
    }
  }

  private <R extends @Nullable Object> R callOutermost(
      KernelTransaction txn, Visit visit, Shared.Body<T, R, RuntimeException> body) {
    Workspace workspace = txn.context.workspace;
    workspace.park();
    requireNoLeak(txn, visit);
    txn.effects.beforeAccess(data.id(), Long.MAX_VALUE);
    if (!stillMatches(visit, workspace.writes)) {
      visit.matches = false;
      visit.changed = true;
      withoutStores(
          txn,
          () -> {
            discard();
            return true;
          });
      long size = workspace.sizes().current(data.id());
      SharedWindow known = window;
      if (known != null) {
        known.checkReach(size);
      }
      visit.seen = workspace.writes.now();
      updater = txn.outermost;
      build(size);
      checkCallsFromC();
    }
    long started = workspace.writes.now();
    visit.torn = false;
    visit.matches = txn.isReadOnly();
    visit.changed |= !txn.isReadOnly();
    R result = apply(txn, body);
    if (visit.over) {
      throw new IllegalStateException("the transaction was ended inside a callback of " + this);
    }
    workspace.park();
    if (visit.torn || workspace.writes.hasUndoneSince(data.id(), started)) {
      throw new IllegalStateException(
          "a nested update of "
              + this
              + " was rolled back under a running callback, whose object is now out of date; let its exception pass out of that callback");
    }
    visit.matches = true;
    if (!txn.equals(txn.outermost)) { // Otherwise the commit comes next.
      workspace.flush();
      visit.idleSince = workspace.writes.now();
    }
    return result;
  }

  /**
   * The window stays open to an update between its callbacks. A store there that checked access
   * does not account for has come through a leaked reference.
   */
  void requireNoLeak(KernelTransaction txn, Visit visit) {
    long since = visit.idleSince;
    visit.idleSince = -1;
    if (since < 0) {
      return;
    }
    Workspace workspace = txn.context.workspace;
    workspace.flush();
    if (workspace.writes.hasStoredSince(data.id(), since)
        && !workspace.writes.hasWrittenSince(data.id(), since)) {
      visit.matches = false;
      if (txn.phase() == Phase.RUNNING) {
        txn.doom();
      }
      throw new IllegalStateException(
          this
              + " was written through a reference that had leaked from its callback, so the transaction cannot commit");
    }
  }

  private boolean stillMatches(Visit visit, WriteTimes writes) {
    return visit.matches
        && failure == null
        && !writes.hasWrittenSince(data.id(), visit.seen)
        && !writes.hasUndoneSince(data.id(), visit.seen);
  }

  private <R extends @Nullable Object> R apply(
      KernelTransaction txn, Shared.Body<T, R, RuntimeException> body) {
    T known = Objects.requireNonNull(object, "the builder of a shared structure cannot call it");
    updater = txn;
    R result;
    try {
      result = txn.isReadOnly() ? withoutStores(txn, () -> body.apply(known)) : body.apply(known);
    } catch (Throwable e) {
      checkCallsFromC();
      throw e;
    }
    checkCallsFromC();
    return result;
  }

  /**
   * Inside an update the window takes stores, so those that are not allowed have to be looked for.
   */
  private <R extends @Nullable Object> R withoutStores(KernelTransaction txn, Supplier<R> work) {
    Workspace workspace = txn.context.workspace;
    workspace.flush();
    long before = workspace.writes.now();
    try {
      return work.get();
    } finally {
      requireNoStores(txn, before);
    }
  }

  private void requireNoStores(KernelTransaction txn, long since) {
    if (txn.phase() == Phase.RUNNING) {
      txn.context.overlays.deliverErrors();
      txn.context.workspace.flush();
      if (txn.context.workspace.writes.hasStoredSince(data.id(), since)) {
        txn.doom();
        throw new IllegalStateException(
            this
                + " was written in a query, or by an object that was being discarded, so the transaction cannot commit");
      }
    }
  }

  /** {@code committedAt} is 0 if the update did not commit, or did so on a node. */
  void afterUpdate(KernelTransaction txn, Visit visit, long committedAt) {
    updater = null;
    long snapshot =
        committedAt == 0 && txn.phase() == Phase.COMMITTED
            ? snapshotOfCommit(txn, visit)
            : committedAt;
    at = snapshot != 0 ? snapshot : visit.snapshot;
    sound =
        stillMatches(visit, txn.context.workspace.writes)
            && (snapshot != 0 || (!visit.changed && txn.phase() != Phase.COMMITTED));
  }

  /**
   * A node's clock keeps step with the cluster's, unless the node has been sent a copy of the
   * files. Returns 0 if the commit is not found.
   */
  private long snapshotOfCommit(KernelTransaction txn, Visit visit) {
    Sequencer sequencer = structures.transactions.sequencer;
    long snapshot = visit.snapshot + txn.commitTimestamp() - sequencer.timestampOf(visit.snapshot);
    if (snapshot > session.shared.clock.now()
        || sequencer.timestampOf(snapshot) != txn.commitTimestamp()) {
      return 0;
    }
    SharedWindow known = window;
    if (known != null) {
      known.noteCommit(snapshot);
    }
    return snapshot;
  }

  private void build(long size) {
    SharedRegion fresh = new SharedRegion(this, size);
    region = fresh;
    if (placement.address() != 0) {
      window(); // The addresses are the structure's from the start, whether it uses them or not.
    }
    try {
      object = Objects.requireNonNull(builder.build(fresh), "the builder returned null");
    } catch (RuntimeException e) {
      throw e;
    } catch (Exception e) {
      XacException wrapped = new XacException("cannot build " + this + ": " + e);
      wrapped.initCause(e);
      throw wrapped;
    }
  }

  private void discard() {
    T old = object;
    object = null;
    if (region != null) {
      region.revoke();
    }
    try {
      if (old != null) {
        discarder.accept(old);
      }
    } catch (RuntimeException e) {
      session.lifetime.mishaps().report("discarding the object of " + this, e);
    }
    failure = null;
  }

  /** The window, if the object has asked for one. */
  @Nullable SharedWindow knownWindow() {
    return window;
  }

  /** The window, which is opened when the object first asks for a buffer or an address. */
  synchronized SharedWindow window() {
    PageFaults.require(
        "a shared structure's buffer or address",
        "Sharing.of with the region's channel() or memory()");
    SharedWindow known = window;
    if (known != null) {
      return known;
    }
    long size = region().size();
    SharedWindow fresh =
        structures.engine.call(
            () -> new SharedWindow(structures.windows, session, data, size, placement));
    try {
      fresh.checkReach(size);
      KernelTransaction txn = updater;
      if (txn == null) {
        fresh.stand(at, size);
      } else {
        try (Turn turn = txn.turns.enter()) {
          fresh.attach(txn);
        }
      }
    } catch (RuntimeException | Error e) {
      fresh.close();
      throw e;
    }
    window = fresh;
    return fresh;
  }

  boolean isClosed() {
    return closed;
  }

  synchronized void close() {
    closed = true;
    structures.all.remove(this);
    sound = false;
    discard();
    SharedWindow known = window;
    window = null;
    if (known != null) {
      known.close();
    }
  }

  @Override
  public String toString() {
    return "the shared structure on " + data.path();
  }
}
