package io.libxac.os;

import io.libxac.XacException;
import io.libxac.linux.Linux;
import io.libxac.portable.Portable;
import org.jspecify.annotations.Nullable;

/**
 * The one place that chooses an implementation of {@link Os}: Linux's if its native code loads, and
 * otherwise the portable one. A choice that fails is tried again.
 */
final class Platform {
  private static final String PROPERTY = "libxac.platform";

  private static volatile @Nullable Os chosen;

  private Platform() {}

  static Os get() {
    Os known = chosen;
    return known != null ? known : choose();
  }

  /** For tests, before the first use. */
  static synchronized void replace(Os os) {
    chosen = os;
  }

  private static synchronized Os choose() {
    if (chosen == null) {
      String wanted = System.getProperty(PROPERTY, "");
      chosen =
          switch (wanted) {
            case "" -> best();
            case "linux" -> Linux.load();
            case "portable" -> new Portable("-D" + PROPERTY + "=portable asks for it");
            default ->
                throw new XacException(PROPERTY + " must be linux or portable, not " + wanted);
          };
    }
    return chosen;
  }

  private static Os best() {
    String system = System.getProperty("os.name");
    String why = "this system is " + system + ", and not Linux";
    try {
      if (system.equals("Linux")) {
        return Linux.load();
      }
    } catch (XacException e) {
      if (SystemException.isShortage(e)) {
        throw e; // It will pass, and must not decide for the life of the JVM.
      }
      why = String.valueOf(e.getMessage());
    } catch (NoClassDefFoundError e) {
      why = "JNA or libxac-native-shim is missing (" + e + ")";
    }
    System.getLogger("io.libxac")
        .log(
            system.equals("Linux") ? System.Logger.Level.WARNING : System.Logger.Level.INFO,
            "LIBXAC is using its portable platform, which has no mapped access: " + why);
    return new Portable(why);
  }
}
