package io.libxac.workspace;

import io.libxac.ConflictPolicy;
import io.libxac.control.SharedState;
import io.libxac.control.Slots;
import io.libxac.versions.Versions;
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
        && checkedInMoves <= FIRST_MOVE_BUDGET + (long) entry * MOVE_BUDGET_PER_TOUCH
        && !isFailed()) {
      moveToLatest(entry);
    }
    return versions.visible(key, timestamp);
  }

  /** Both snapshots stay pinned until it is known which one the transaction keeps. */
  private void moveToLatest(int entries) {
    long latest = slots.pinNext(slot, shared.clock);
    checkedInMoves += entries;
    for (int entry = 0; mayMove && entry < entries; entry++) {
      mayMove = versions.changedLines(pages.key(entry), timestamp, latest) == 0;
    }
    timestamp = mayMove ? latest : timestamp;
    slots.endMove(slot, timestamp);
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
