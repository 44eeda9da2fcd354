package io.libxac.threads;

/** The shared locks that work in {@link Lifetime#call} may take. */
public interface Locks {
  /** For work that takes none. */
  Locks NONE = caller -> {};

  /**
   * Releases whatever a thread still holds after its call has failed. It may be cut short and
   * called again.
   */
  void releaseAll(int callerNumber);
}
