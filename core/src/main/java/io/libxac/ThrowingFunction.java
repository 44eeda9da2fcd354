package io.libxac;

import org.jspecify.annotations.Nullable;

/** A transaction's body that has a result, and may throw a checked exception. */
@FunctionalInterface
public interface ThrowingFunction<T extends @Nullable Object, E extends Exception> {
  /** Does the work. */
  T apply(Transaction tx) throws E;
}
