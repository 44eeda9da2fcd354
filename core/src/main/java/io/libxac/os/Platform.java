package io.libxac.os;

import io.libxac.linux.Linux;
import org.jspecify.annotations.Nullable;

/** The one place that chooses an implementation of {@link Os}. A failed load is tried again. */
final class Platform {
  private static volatile @Nullable Os chosen;

  private Platform() {}

  static Os get() {
    Os known = chosen;
    return known != null ? known : choose();
  }

  private static synchronized Os choose() {
    if (chosen == null) {
      chosen = Linux.load();
    }
    return chosen;
  }
}
