package io.libxac;

/**
 * The commit may or may not have taken effect, though never in part.
 *
 * <p>If the log could not be written or synced, the store takes no more writes until every process
 * has closed it and it is opened again. If an {@link Error} such as a stack overflow cut the commit
 * short, the store carries on.
 */
public final class CommitUnknownException extends XacException {
  private static final long serialVersionUID = 1;

  /** The message names the failed call. */
  public CommitUnknownException(String message) {
    super(message);
  }
}
