package io.libxac.btree;

import io.libxac.XacException;

/**
 * A {@link LeasedMessage} was acknowledged after its lease had ended. The transaction that the
 * acknowledgement was part of has been rolled back.
 */
public final class LeaseLostException extends XacException {
  private static final long serialVersionUID = 1;

  LeaseLostException(String message) {
    super(message);
  }
}
