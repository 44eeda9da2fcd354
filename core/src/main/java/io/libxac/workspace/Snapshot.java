package io.libxac.workspace;

import io.libxac.ConflictPolicy;
import io.libxac.control.SharedState;
import io.libxac.control.Slots;
import io.libxac.versions.Versions;
import org.agrona.collections.IntArrayList;
import org.jspecify.annotations.Nullable;

/**
 * A live transaction's slot, and the commit that it sees.
 *
 * <p>The first touch of a page claims it, if the policy makes claims. It may also find a version
 * that is newer than the snapshot. If no page touched so far has changed, an update then moves to
 * the newest commit. Once the transaction has an {@link Overlay}, that takes these steps instead.
 */
public final class Snapshot {
  /**
   * Each move checks the whole read set again, so moves are rationed to keep the total work linear.
   */
  private static final int FIRST_MOVE_BUDGET = 4096;

  private static final int MOVE_BUDGET_PER_TOUCH = 64;

  private final SharedState shared;
  private final Slots slots;
  private final Versions versions;
  private final PageSet pages;
  private final long name;
  private int slot;
  private boolean live;
  private long timestamp;
  private boolean query;
  private ConflictPolicy policy = ConflictPolicy.OPTIMISTIC;
  private boolean claims;
  private boolean mayMove;

  /** Whether the transaction moves only when it asks to. */
  private boolean held;

  private long checkedInMoves;

  /** What takes the first touches, if other threads' accesses may move the snapshot too. */
  private @Nullable Overlay overlay;

  Snapshot(SharedState shared, Versions versions, PageSet pages, int holderNumber) {
    this.name = shared.processes.name(holderNumber);
    this.shared = shared;
    this.slots = shared.slots;
    this.versions = versions;
    this.pages = pages;
  }

  boolean take(boolean isQuery, ConflictPolicy conflictPolicy, long age) {
    slot = slots.take(name, slot, isQuery, age);
    if (slot == Slots.NONE) {
      return false;
    }
    live = true;
    query = isQuery;
    if (policy != conflictPolicy) { // Storing a reference costs the collector's write barrier.
      policy = conflictPolicy;
    }
    claims = !query && policy != ConflictPolicy.OPTIMISTIC;
    mayMove = !query;
    held = false;
    checkedInMoves = 0;
    timestamp = slots.pinFirst(slot, query ? shared.queryClock : shared.clock);
    return true;
  }

  /** Gives up the slot. The transaction must read nothing more. Idempotent. */
  public void release() {
    if (live) {
      timestamp = timestamp();
      overlay = null;
      live = false;
      slots.release(slot);
    }
  }

  /** As {@link #release}, wherever taking or releasing the slot may have been cut short. */
  void releaseAfterFailure() {
    live = false;
    slots.releaseAll(name);
  }

  /**
   * The commit that the transaction sees. Under an overlay, another thread may move it on at any
   * moment. Pages in the read set are the same before and after a move. Whoever reads any other
   * page at this timestamp must check afterwards that it has not changed.
   */
  public long timestamp() {
    if (overlay != null) {
      timestamp = Math.max(timestamp, slots.movedTo(slot));
    }
    return timestamp;
  }

  public int slot() {
    return slot;
  }

  public boolean isQuery() {
    return query;
  }

  public ConflictPolicy policy() {
    return policy;
  }

  public boolean isFailed() {
    return !query && slots.isFailed(slot);
  }

  void fail() {
    if (live && !query) {
      slots.fail(slot);
    }
  }

  /** Finds the version of the page that has just become the last entry. */
  int firstTouch(int entry, long key, boolean write) {
    if (overlay != null) {
      return overlay.firstTouch(pages.table(), entry, write);
    }
    if (claims) {
      shared.claims.claim(slot, policy, key, write);
    }
    int found = versions.find(key, timestamp);
    if ((found & Versions.SUPERSEDED) == 0) {
      return found;
    }
    if (mayMove
        && !held
        && checkedInMoves <= FIRST_MOVE_BUDGET + (long) entry * MOVE_BUDGET_PER_TOUCH
        && !isFailed()) {
      moveTo(slots.pinNext(slot, shared.clock), entry);
    }
    return versions.visible(key, timestamp);
  }

  /** Both snapshots stay pinned until it is known which one the transaction keeps. */
  private void moveTo(long latest, int entries) {
    checkedInMoves += entries;
    for (int entry = 0; mayMove && entry < entries; entry++) {
      mayMove = versions.changedLines(pages.key(entry), timestamp, latest) == 0;
    }
    timestamp = mayMove ? latest : timestamp;
    slots.endMove(slot, timestamp);
  }

  /** Stops the moves at first touches, which know nothing of files that are read whole. */
  void hold() {
    held = true;
    if (overlay != null) {
      overlay.hold(0);
    }
  }

  /**
   * Moves an update to the newest commit, unless that changed a page or a whole file that it has
   * read. No overlay may be capturing reads.
   */
  void catchUp(IntArrayList wholeFiles) {
    long latest = slots.pinNext(slot, shared.clock);
    for (int i = 0; i < wholeFiles.size(); i++) {
      mayMove &= !shared.recent.mayHaveChanged(wholeFiles.getInt(i), timestamp());
    }
    moveTo(latest, pages.count());
    if (overlay != null) {
      overlay.hold(timestamp);
    }
  }

  /**
   * For an update that has read nothing: runs work with no snapshot pinned, and then takes the
   * newest.
   */
  void retakeAfter(Runnable work) {
    slots.unpin(slot);
    work.run();
    timestamp = slots.pinFirst(slot, shared.clock);
  }

  /** Moves a query to the newest commit, unless that has changed one of the files. */
  boolean skipToNewest(IntArrayList wholeFiles) {
    long latest = slots.pinNext(slot, shared.clock);
    boolean same =
        wholeFiles.intStream().noneMatch(file -> shared.recent.mayHaveChanged(file, timestamp));
    moveTo(same ? latest : timestamp);
    return same;
  }

  /** Claims for writing a page that has been read. */
  void claimWrite(long key) {
    if (claims && overlay != null) {
      overlay.claimWrite(key);
    } else if (claims) {
      shared.claims.claim(slot, policy, key, true);
    }
  }

  /** Hands an update's first touches to its first overlay. */
  void shareWith(Overlay first) {
    first.takeOver(this, pages.table(), pages.count());
    overlay = query ? null : first;
    if (held) {
      first.hold(0);
    }
  }

  /** For the latch holder, whose reads need no pin, claim or move. */
  void moveToTip(long clock) {
    timestamp = clock;
    overlay = null;
    claims = false;
    mayMove = false;
  }

  /** Pins the newest snapshot that a query could have, beside the present one. */
  long pinLatest() {
    return slots.pinNext(slot, shared.queryClock);
  }

  /** Moves a query that will read nothing more to what {@link #pinLatest} pinned. */
  void moveTo(long latest) {
    slots.keepNext(slot, latest);
    timestamp = latest;
  }
}
