package io.libxac.transactions;

import io.libxac.workspace.Workspace;
import org.jspecify.annotations.Nullable;

/**
 * The seam for the {@link io.libxac.workspace.Overlay}s of a context's transactions, one
 * transaction after another. Their accesses make no call, so a mistake in one is found only when it
 * is asked for.
 */
public interface Overlays {
  /**
   * Starts a transaction. It may gamble on its reads only if it is a first attempt that makes no
   * claims.
   */
  void begin(Workspace.Kind kind, Start start, boolean mayGamble);

  /** Whether another transaction may have to wait, with no limit, until this one ends. */
  default boolean holdsOthersUp() {
    return false;
  }

  /** Throws, and leaves the transaction running, if it is too soon to commit. */
  default void checkMayCommit() {}

  /** Throws for any forbidden access so far. The JVM's own error for it may come out instead. */
  void check();

  /** As {@link #check}, and also finds the update's stores that took no fault. */
  void checkBeforeCommit();

  /** As {@link #check}, and also throws if a damaged page has been read. */
  void checkBeforeRollback();

  /** Makes the JVM throw the error that it may be holding back for a forbidden access. */
  void deliverErrors();

  /** If a failure is that error, returns an exception that names the mistake. */
  @Nullable RuntimeException explain(Throwable failure);

  /**
   * Ends the transaction, with its timestamp or else 0. The workspace has detached the overlays.
   */
  void release(long committedAt);

  /**
   * As {@link #release}, from any state that a failure can leave. It may be cut short and called
   * again.
   */
  void discard();

  /** For a context that will not be used again. */
  void freeMemory();
}
