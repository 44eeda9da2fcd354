package io.libxac;

/**
 * The disk is full or a stated limit was reached. The transaction did not commit, nothing committed
 * is lost, and the store works again once there is room.
 */
public final class StoreFullException extends XacException {
  private static final long serialVersionUID = 1;

  /** The message names the limit. */
  public StoreFullException(String message) {
    super(message);
  }
}
