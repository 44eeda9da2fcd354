package io.libxac;

/**
 * How much a {@link Window} keeps from one transaction to the next. Each {@link Store} object
 * chooses for itself.
 */
public enum WindowMode {
  /**
   * For tests. Every transaction starts with all pages closed, at addresses that were not used
   * lately, so a buffer that is kept from an earlier transaction fails at once. The views of {@link
   * Xac#xMmap} keep their addresses.
   */
  STRICT,

  /**
   * Pages stay open between transactions. An update in {@link Store#update} first runs without
   * capturing its reads, and runs again if another commit wrote the same file meanwhile. Updates
   * from {@link Store#begin} and {@link Xac#xbegin} capture every read, so those on different pages
   * never abort each other.
   */
  WARM,

  /**
   * As {@link #WARM}, but {@link Store#begin} and {@link Xac#xbegin} also take the fast way. Such
   * an update may then fail whenever another commit writes the same file, so its caller must retry.
   */
  SPECULATIVE
}
