package io.libxac.accessors;

import io.libxac.CommitUnknownException;
import io.libxac.CorruptStoreException;
import io.libxac.StoreFullException;
import io.libxac.XacException;
import io.libxac.files.Failure;
import io.libxac.shim.SystemException;

/** The one place where the engine's failures become the public exceptions. */
public final class Failures {
  private Failures() {}

  /** Any other exception passes unchanged. */
  public static RuntimeException translate(RuntimeException e) {
    Failure.Kind kind;
    if (e instanceof SystemException system) {
      kind = system.isOutOfSpace() ? Failure.Kind.FULL : Failure.Kind.REFUSED;
    } else if (e instanceof Failure failure) {
      kind = failure.kind();
    } else {
      return e;
    }
    String message = String.valueOf(e.getMessage());
    XacException translated =
        switch (kind) {
          case CORRUPT -> new CorruptStoreException(message);
          case FULL -> new StoreFullException(message);
          case UNKNOWN_OUTCOME -> new CommitUnknownException(message);
          case REFUSED -> new XacException(message);
        };
    translated.initCause(e);
    return translated;
  }

  /** Runs work, and throws the public exception for any failure. */
  public static void translating(Runnable work) {
    try {
      work.run();
    } catch (RuntimeException e) {
      throw translate(e);
    }
  }
}
