package io.libxac;

import org.jspecify.annotations.Nullable;

/** The base of the library's failures. Thrown as itself for an I/O error or a refusal. */
public class XacException extends RuntimeException {
  private static final long serialVersionUID = 1;

  /** A failure with no underlying exception. */
  public XacException(String message) {
    super(message);
  }

  /** A failure caused by another. */
  public XacException(@Nullable String message, @Nullable Throwable cause) {
    super(message, cause);
  }
}
