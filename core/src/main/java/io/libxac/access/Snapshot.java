package io.libxac.access;

import static io.libxac.concurrency.Layout.CLOCK;
import static io.libxac.concurrency.Layout.SLOT_BEGIN;
import static io.libxac.concurrency.Layout.SLOT_NEXT;
import static io.libxac.concurrency.Layout.SLOT_SNAPSHOT;

import io.libxac.concurrency.Control;
import io.libxac.concurrency.Layout;
import io.libxac.concurrency.Slots;
import io.libxac.shim.NativeTransaction;
import io.libxac.versions.Tree;
import io.libxac.versions.Versions;
import org.jspecify.annotations.Nullable;

/**
 * A live transaction's place in the consistency tree: its slot, and the commit it hangs from. A
 * first touch is plain Java unless it needs a claim or a move, which C does for both ways in.
 */
public final class Snapshot {
  /** The ordinal of the policy that makes no claims. */
  public static final int OPTIMISTIC = 0;

  private final Tree tree;
  private final Control control;
  private final Slots slots;
  private final Versions versions;
  private final PageSet pages;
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

  Snapshot(Tree tree, PageSet pages, long name) {
    this.name = name;
    this.tree = tree;
    this.control = tree.control();
    this.slots = tree.slots();
    this.versions = tree.versions();
    this.pages = pages;
  }

  void take(boolean isQuery, int conflictPolicy, long age) {
    slot = slots.take(name, slot, isQuery, age);
    live = true;
    query = isQuery;
    policy = conflictPolicy;
    startedInC = false;
    touchesInC = !query && policy != OPTIMISTIC;
    timestamp = slots.pin(slot, SLOT_BEGIN, query ? tree.queryClock() : CLOCK);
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
      timestamp = Math.max(timestamp, control.get(Layout.slot(slot, SLOT_SNAPSHOT)));
    }
    return timestamp;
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
  NativeTransaction shareWithFaults() {
    touchesInC = !query;
    NativeTransaction shared = inC();
    shared.setEntries(pages.table(), pages.count());
    return shared;
  }

  private NativeTransaction inC() {
    if (inC == null) {
      inC = new NativeTransaction(control.mapping(), tree.pool().file());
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
    return slots.pin(slot, SLOT_NEXT, tree.queryClock());
  }

  /** Moves a query that will read nothing more to what {@link #pinLatest} pinned. */
  void moveTo(long latest) {
    control.set(Layout.slot(slot, SLOT_BEGIN), latest);
    control.set(Layout.slot(slot, SLOT_NEXT), 0);
    timestamp = latest;
  }
}
