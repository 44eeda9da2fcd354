package io.libxac;

/** A transaction's body that has no result, and may throw a checked exception. */
@FunctionalInterface
public interface ThrowingConsumer<E extends Exception> {
  /** Does the work. */
  void accept(Transaction tx) throws E;
}
