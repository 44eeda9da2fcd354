package io.libxac.transactions;

import io.libxac.workspace.Changes;
import java.util.BitSet;

/** The seam for the order of commits. On one machine that is the {@link LocalSequencer}. */
public interface Sequencer {
  /** Runs before an outermost transaction takes its snapshot. */
  default void beforeSnapshot(KernelTransaction txn) {}

  /** Says whether the snapshot that was just taken will do. If not, it gives it up. */
  default boolean acceptSnapshot(KernelTransaction txn) {
    return true;
  }

  /**
   * Takes an update from {@link Phase#COMMITTING} to its outcome, or throws. It is called through
   * {@code Engine.call}.
   */
  void commit(KernelTransaction update, Changes changes);

  /** Whether the exception from a running update's body may rest on reads that were out of date. */
  default boolean isStale(KernelTransaction update, Throwable answer) {
    return false;
  }

  /**
   * Waits until no other update may write the files, for a limited time. Returns the grant, or 0 if
   * patience ran out.
   */
  long acquirePriority(BitSet files, long age, long limitNanos, long patienceNanos);

  /** Waits until an exclusive update's {@link Hold} has its files for good, or throws. */
  void holdExclusively(KernelTransaction update);

  /** Ends a grant, unless it has ended. Never waits. */
  void releasePriority(long grant);

  /** The timestamp that callers are told for a value of this store's clock. */
  default long timestampOf(long snapshot) {
    return snapshot;
  }
}
