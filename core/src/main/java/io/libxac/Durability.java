package io.libxac;

/** What a commit survives. All the processes that have a store open must ask for the same. */
public enum Durability {
  /** A commit returns after the log is synced, and survives a power cut. */
  DURABLE,

  /**
   * Commits are logged, and synced in the background about every 100 ms. They survive the death of
   * every process. A power cut may lose the newest commits, never part of one.
   */
  DEFERRED,

  /**
   * There is no log. Commits survive the death of every process. After a power cut with the store
   * open, opening it says that the data is suspect. The portable platform cannot tell that from the
   * death of the last process, so there the data is suspect after either.
   */
  NONDURABLE
}
