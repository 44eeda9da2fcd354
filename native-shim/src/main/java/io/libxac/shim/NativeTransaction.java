package io.libxac.shim;

import java.lang.ref.Reference;

/**
 * The C side of a transaction: claims and moves to a later parent, which the fault handler and
 * checked access share. It keeps reachable every mapping that C points into.
 */
public final class NativeTransaction {
  private final Arena arena;
  private final Arena.Block state;
  private final Mapping control;
  private final Descriptor pool;
  private Arena.Block entries;

  public NativeTransaction(Arena arena, Mapping control, Descriptor pool) {
    this.arena = arena;
    this.state = arena.take(4096, Arena.Use.POINTERS);
    this.entries = state;
    this.control = control;
    this.pool = pool;
  }

  public long address() {
    return state.address;
  }

  /** Starts afresh, with no window attached. The policy is an ordinal of ConflictPolicy. */
  public void start(int slot, int policy, boolean query, long snapshot) {
    try {
      Calls.transactionStart(
          address(), control.address(), pool.number(), slot, policy, query ? 1 : 0, snapshot);
    } finally {
      Reference.reachabilityFence(this);
    }
  }

  /** Tells C of the read set that Java has gathered. */
  public void setEntries(Arena.Block table, int count) {
    try {
      Calls.transactionEntries(address(), table.address, count);
      entries = table;
    } finally {
      Reference.reachabilityFence(entries);
      Reference.reachabilityFence(this);
    }
  }

  /** Claims the page of the table's last entry, maybe moves, and returns the page's frame or 0. */
  public int touch(Arena.Block table, int index, boolean write) {
    try {
      int frame = Calls.transactionTouch(address(), table.address, index, write ? 1 : 0);
      entries = table;
      return frame;
    } finally {
      Reference.reachabilityFence(this);
    }
  }

  /** For good. No window may be attached. */
  public void freeMemory() {
    arena.give(state);
  }

  /** Claims for writing a page that has been read. */
  public void claimWrite(long key) {
    try {
      Calls.transactionClaimWrite(address(), key);
    } finally {
      Reference.reachabilityFence(this);
    }
  }
}
