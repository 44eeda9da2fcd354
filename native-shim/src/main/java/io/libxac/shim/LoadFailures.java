package io.libxac.shim;

import java.io.IOException;
import java.util.stream.Stream;

/** Finds, in the words of the JVM and the dynamic linker, why native code did not load. */
final class LoadFailures {
  private static final String ANOTHER_FOLDER = "; name another with -Dlibxac.tmpdir=FOLDER";

  private LoadFailures() {}

  static String explain(Throwable failure) {
    return "cannot load LIBXAC's native code: " + cause(failure) + " (" + failure + ")";
  }

  private static String cause(Throwable failure) {
    String text = failure.toString();
    if (failure instanceof IllegalCallerException) {
      return "the JVM denies native access; pass --enable-native-access=ALL-UNNAMED, or on the"
          + " module path --enable-native-access=io.libxac.shim";
    }
    if (failure instanceof IOException) {
      return "the temporary folder is missing, read-only or full" + ANOTHER_FOLDER;
    }
    if (has(text, "failed to map segment", "Operation not permitted", "Permission denied")) {
      return "the temporary folder is mounted noexec, or a security policy forbids running code"
          + " from it"
          + ANOTHER_FOLDER;
    }
    if (has(text, "undefined symbol", "symbol not found", "GLIBC_")) {
      return "the system's C library lacks a function; LIBXAC needs glibc 2.17 or later, or musl";
    }
    if (has(
        text,
        "ELF",
        "Exec format error",
        "file too short",
        "no dynamic section",
        "no loadable",
        "Possible cause")) {
      return "the library in the jar is damaged or for another processor; a build that filters"
          + " resources as text damages it";
    }
    return failure instanceof UnsatisfiedLinkError && has(text, "cannot bind")
        ? "the library and the classes come from different builds"
        : "the system refused it";
  }

  private static boolean has(String text, String... phrases) {
    return Stream.of(phrases).anyMatch(text::contains);
  }
}
