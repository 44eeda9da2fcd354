package io.libxac.windows;

import io.libxac.ConflictPolicy;
import io.libxac.files.Pages;
import io.libxac.linux.LinuxFile;
import io.libxac.linux.LinuxMapping;
import io.libxac.os.Arena;
import io.libxac.os.Descriptor;
import io.libxac.os.Mapping;
import io.libxac.shim.WindowCalls;
import io.libxac.workspace.Snapshot;
import java.lang.ref.Reference;

/**
 * The C side of a transaction that has a window: {@code struct transaction}, which the fault
 * handler and checked access share. It keeps reachable every mapping that C points into.
 */
@SuppressWarnings("ReachabilityFenceUsage") // A call that throws has left C already.
final class NativeTransaction {
  private static final int TOUCHED = Integer.BYTES;

  private final Arena arena;
  private final Arena.Block state;
  private final Mapping control;
  private final LinuxFile pool;
  private Arena.Block entries;

  NativeTransaction(Arena arena, Mapping control, Descriptor pool) {
    this.arena = arena;
    this.state = arena.take(Pages.PAGE_BYTES, Arena.Use.POINTERS);
    this.entries = state;
    this.control = control;
    this.pool = (LinuxFile) pool;
  }

  long address() {
    return LinuxMapping.addressOf(state.mapping);
  }

  /** Starts afresh, with the read set that Java has gathered and no window attached. */
  void start(Snapshot snapshot, Arena.Block table, int count) {
    entries = table;
    WindowCalls.transactionStart(
        address(),
        LinuxMapping.addressOf(control),
        pool.number(),
        snapshot.slot(),
        snapshot.policy().ordinal(),
        snapshot.isQuery() ? 1 : 0,
        snapshot.timestamp(),
        LinuxMapping.addressOf(table.mapping),
        count);
    Reference.reachabilityFence(this);
  }

  /** Starts afresh as a query that has no slot. Whoever reads through it pins an equal snapshot. */
  void stand(long snapshot) {
    WindowCalls.transactionStart(
        address(),
        LinuxMapping.addressOf(control),
        pool.number(),
        0,
        ConflictPolicy.OPTIMISTIC.ordinal(),
        1,
        snapshot,
        0,
        0);
    Reference.reachabilityFence(this);
  }

  /** Whether a page of any of the transaction's windows has been opened. */
  boolean isTouched() {
    return state.buffer.getInt(TOUCHED) != 0;
  }

  void hold(long snapshot) {
    WindowCalls.transactionHold(address(), snapshot);
    Reference.reachabilityFence(this);
  }

  /** Claims the page of the table's last entry, maybe moves, and returns the page's frame or 0. */
  int touch(Arena.Block table, int index, boolean write) {
    int frame =
        WindowCalls.transactionTouch(
            address(), LinuxMapping.addressOf(table.mapping), index, write ? 1 : 0);
    entries = table;
    Reference.reachabilityFence(entries);
    Reference.reachabilityFence(this);
    return frame;
  }

  /** Claims for writing a page that has been read. */
  void claimWrite(long key) {
    WindowCalls.transactionClaimWrite(address(), key);
    Reference.reachabilityFence(this);
  }

  /** For good. No window may be attached. */
  void freeMemory() {
    arena.give(state);
  }
}
