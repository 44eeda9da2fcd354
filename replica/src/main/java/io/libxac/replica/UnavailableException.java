package io.libxac.replica;

import io.libxac.XacException;
import org.jspecify.annotations.Nullable;

/**
 * The node could not reach a majority or catch up in time, or has stopped. The call committed
 * nothing, and may be tried again here or on another node. Where a commit may have happened, the
 * exception is a {@link io.libxac.CommitUnknownException} instead.
 */
public final class UnavailableException extends XacException {
  private static final long serialVersionUID = 1;

  /** The message says what the node was waiting for. */
  public UnavailableException(String message, @Nullable Throwable cause) {
    super(message, cause);
  }
}
