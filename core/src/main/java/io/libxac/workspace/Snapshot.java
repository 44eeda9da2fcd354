package io.libxac.workspace;

import io.libxac.control.SharedState;
import io.libxac.control.Slots;
import io.libxac.shim.Arena;
import io.libxac.shim.NativeTransaction;
import io.libxac.versions.Versions;
import org.jspecify.annotations.Nullable;

/**
 * A live transaction's slot, and the commit that it sees.
 *
 * <p>The first touch of a page is usually plain Java. If it needs a claim, or may move the
 * transaction to a later commit, it goes through transaction.c, which page faults use too.
 */
public final class Snapshot {
  /** The ordinal of the policy that makes no claims. */
  public static final int OPTIMISTIC = 0;

  private final SharedState shared;
  private final Slots slots;
  private final Versions versions;
  private final PageSet pages;
  private final Arena arena;
  private final long name;
  private @Nullable NativeTransaction inC;
  private int slot;
  private boolean live;
  private long timestamp;
  private boolean query;
  private int policy;
  private boolean startedInC;

  /** Whether C has to see every first touch: for claims, or because a fault may cause a move. */
  private boolean touchesInC;

  Snapshot(SharedState shared, Versions versions, PageSet pages, Arena arena, int holderNumber) {
    this.arena = arena;
    this.name = shared.processes.name(holderNumber);
    this.shared = shared;
    this.slots = shared.slots;
    this.versions = versions;
    this.pages = pages;
  }

  boolean take(boolean isQuery, int conflictPolicy, long age) {
    slot = slots.take(name, slot, isQuery, age);
    if (slot == Slots.NONE) {
      return false;
    }
    live = true;
    query = isQuery;
    policy = conflictPolicy;
    startedInC = false;
    touchesInC = !query && policy != OPTIMISTIC;
    timestamp = slots.pinFirst(slot, query ? shared.queryClock : shared.clock);
    return true;
  }

  /** Gives up the slot. The transaction must read nothing more. Idempotent. */
  public void release() {
    if (live) {
      timestamp = timestamp();
      startedInC = false;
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
   * The commit that the transaction sees. While a window is open, another thread's page fault may
   * move it on at any moment. Pages in the read set are the same before and after a move. Whoever
   * reads any other page at this timestamp must check afterwards that it has not changed.
   */
  public long timestamp() {
    if (startedInC) {
      timestamp = Math.max(timestamp, slots.movedTo(slot));
    }
    return timestamp;
  }

  /** For a live update: see {@link Slots#ticket}. */
  public long ticket() {
    return slots.ticket(slot);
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
    if (!touchesInC) {
      int found = versions.find(key, timestamp());
      if ((found & Versions.SUPERSEDED) == 0 || query) {
        return found & ~Versions.SUPERSEDED;
      }
    }
    return inC().touch(pages.table(), entry, write);
  }

  void claimWrite(long key) {
    if (touchesInC && policy != OPTIMISTIC) {
      inC().claimWrite(key);
    }
  }

  /** For a window, whose faults from now on need the whole read set. */
  public NativeTransaction shareWithFaults() {
    touchesInC = !query;
    inC().setEntries(pages.table(), pages.count());
    return inC();
  }

  void freeMemory() {
    if (inC != null) {
      inC.freeMemory();
    }
  }

  private NativeTransaction inC() {
    if (inC == null) {
      inC = new NativeTransaction(arena, shared.mapping(), versions.pool().file());
    }
    if (!startedInC) {
      inC.start(slot, policy, query, timestamp);
      startedInC = true;
    }
    return inC;
  }

  /** For the latch holder, whose reads need no pin, claim or move. */
  void moveToTip(long clock) {
    timestamp = clock;
    touchesInC = false;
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
