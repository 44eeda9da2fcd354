package io.libxac;

/**
 * The store cannot say what became of a {@link TransactionId}, because it is too old, its record
 * was lost, or it is another store's. The transaction may or may not have committed.
 */
public final class UnknownTransactionException extends XacException {
  private static final long serialVersionUID = 1;

  /** The message names the transaction, and says why. */
  public UnknownTransactionException(String message) {
    super(message);
  }
}
