package io.libxac.accessors;

import io.libxac.XacException;

/**
 * The cause of an exception that follows from a file's bytes and the request alone. Any copy of the
 * store would throw it too, which is not so of a full or failing disk. It is never thrown itself.
 */
public final class Repeatable extends Exception {
  private static final long serialVersionUID = 1;

  private Repeatable() {
    super("it follows from the data and the request alone", null, false, false);
  }

  public static <E extends XacException> E mark(E failure) {
    failure.initCause(new Repeatable());
    return failure;
  }
}
