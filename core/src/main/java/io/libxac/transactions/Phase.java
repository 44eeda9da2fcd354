package io.libxac.transactions;

/**
 * Where a transaction is in its life.
 *
 * <pre>
 * NEW → RUNNING → COMMITTING ⇄ IN_DOUBT → COMMITTED
 *          ↓          ↓
 *     ROLLED_BACK, CONFLICTED or STALE
 * </pre>
 *
 * <p>A transaction enters {@link #IN_DOUBT} before any step that could make it take effect, and
 * leaves only once the outcome is certain. So wherever an error strikes, the phase tells the truth.
 */
public enum Phase {
  NEW,
  RUNNING,

  /** It accepts no more accesses, and has certainly not taken effect. */
  COMMITTING,

  /** It may take effect, or has done so without being as durable as the store's level promises. */
  IN_DOUBT,

  COMMITTED,
  ROLLED_BACK,

  /** It lost a conflict. */
  CONFLICTED,

  /** It gambled on its reads and lost, so it has to run again with more care. That is no abort. */
  STALE;

  /** Whether the transaction did not commit, but may if it runs again. */
  public boolean wantsRerun() {
    return this == CONFLICTED || this == STALE;
  }
}
