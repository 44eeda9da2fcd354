package io.libxac.agent;

import org.jspecify.annotations.Nullable;

/**
 * Stands for the JDK's own {@code Unsafe} in {@link Hook}, which cannot be compiled against that.
 */
final class JdkUnsafe {
  private JdkUnsafe() {}

  static native JdkUnsafe getUnsafe();

  native void copyMemory(
      @Nullable Object fromBase, long from, @Nullable Object toBase, long to, long length);

  native void copySwapMemory(
      @Nullable Object fromBase,
      long from,
      @Nullable Object toBase,
      long to,
      long length,
      long elementBytes);
}
