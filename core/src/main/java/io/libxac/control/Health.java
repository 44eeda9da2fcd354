package io.libxac.control;

import io.libxac.files.Failure;
import io.libxac.shim.SystemException;

/**
 * Whether the store may still be written. After a failed sync Linux counts the lost pages as
 * written, so a second sync would succeed and mean nothing. The first failure therefore stops every
 * process's writes until recovery has written everything again. Anyone who sees a failure sets the
 * flag, and nobody clears it.
 */
public final class Health {
  private static final String ADVICE =
      "; the store takes no more writes until every process has closed it and it is opened again";

  private final Control control;

  Health(Control control) {
    this.control = control;
  }

  boolean isPoisoned() {
    return control.get(Layout.POISONED) != 0;
  }

  public void check() {
    if (isPoisoned()) {
      throw new Failure(Failure.Kind.UNKNOWN_OUTCOME, "a write or sync has failed" + ADVICE, null);
    }
  }

  /** Runs I/O after whose failure the state of the disk is unknown. */
  public void guard(Runnable io) {
    try {
      io.run();
    } catch (SystemException e) {
      throw poison(e);
    }
  }

  public Failure poison(SystemException cause) {
    control.publish(Layout.POISONED, 1);
    return new Failure(Failure.Kind.UNKNOWN_OUTCOME, cause.getMessage() + ADVICE, cause);
  }
}
