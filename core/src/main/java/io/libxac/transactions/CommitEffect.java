package io.libxac.transactions;

/**
 * The seam for an effect that waits for the commit, and so conflicts with nothing. It joins one
 * update by {@link KernelTransaction#enlist}. What it keeps in a scratch file is undone by a nested
 * rollback.
 */
public interface CommitEffect {
  /** Runs as the commit begins. It may still write, and enlist other effects. */
  default void prepare() {}

  /** The most pages that {@link #apply} can write. */
  default int maxPages() {
    return 0;
  }

  /** Makes the effect's writes. The update has been validated, and sees the newest commit. */
  default void apply() {}

  /**
   * Runs before the update reaches a byte of a file. If the effect could change that, it must
   * happen now.
   */
  default void beforeAccess(int file, long offset) {}

  default void afterNestedRollback() {}

  /** Runs once the update has ended, by a rollback or a conflict. */
  default void afterAbort() {}
}
