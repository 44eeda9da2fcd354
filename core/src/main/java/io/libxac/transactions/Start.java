package io.libxac.transactions;

/** How an outermost transaction was started. */
public enum Start {
  /** By {@code begin} or {@code beginQuery}, bound to no thread. */
  EXPLICIT,

  /** By a caller that binds it to its thread, and ends it by a later call. */
  BOUND,

  /** By a call that takes a body, bound to its thread. */
  CALLBACK,

  /** As that, for a body whose last attempt was {@link Phase#STALE}. */
  RERUN,

  /** By a call whose body runs once, since the update holds its files. */
  EXCLUSIVE
}
