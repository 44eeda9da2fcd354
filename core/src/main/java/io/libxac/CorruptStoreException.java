package io.libxac;

/** A file is damaged, missing, of the wrong kind or of an unknown version. Nothing was changed. */
public final class CorruptStoreException extends XacException {
  private static final long serialVersionUID = 1;

  /** The message names the file or the broken invariant. */
  public CorruptStoreException(String message) {
    super(message);
  }
}
