package io.libxac.accessors;

import io.libxac.threads.Turns;

/** One level of a transaction, as its memories see it. */
public interface Scope {
  /** Throws if it has ended, or if it is a query and the access is a write. */
  void checkUsable(boolean write);

  Turns turns();

  AccessContext context();
}
