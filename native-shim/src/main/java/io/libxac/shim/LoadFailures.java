package io.libxac.shim;

import java.io.IOException;
import java.util.List;
import java.util.stream.Stream;

/** Finds, in the words of the JVM and the dynamic linker, why native code did not load. */
final class LoadFailures {
  private static final String ANOTHER_FOLDER = "; name another with -Dlibxac.tmpdir=FOLDER";

  private LoadFailures() {}

  static String explain(Throwable failure) {
    return "cannot load LIBXAC's native code: " + cause(failure) + " (" + failure + ")";
  }

  private static String cause(Throwable failure) {
    String text = failure + " " + failure.getCause() + " " + List.of(failure.getSuppressed());
    if (has(
        text, "java/util/logging", "com/sun/jna/Native:", "ClassNotFoundException: com.sun.jna")) {
      return "JNA is missing, or the module java.logging that it needs";
    }
    if (has(text, "IllegalCallerException")) {
      return "the JVM denies native access; pass --enable-native-access=ALL-UNNAMED, or on the"
          + " module path --enable-native-access=com.sun.jna";
    }
    if (failure instanceof IOException
        || has(text, "Failed to create temporary file", "JNA temporary directory")) {
      return "the temporary folder is missing, read-only or full" + ANOTHER_FOLDER;
    }
    if (has(text, "failed to map segment", "Operation not permitted", "Permission denied")) {
      return "the temporary folder is mounted noexec, or a security policy forbids running code"
          + " from it"
          + ANOTHER_FOLDER;
    }
    if (has(text, "function 'xac_", "NoSuchMethodError")) {
      return "the library and the classes come from different builds";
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
        "No such file")) {
      return "the library in the jar is damaged or for another processor; a build that filters"
          + " resources as text damages it";
    }
    return "the system refused it";
  }

  private static boolean has(String text, String... phrases) {
    return Stream.of(phrases).anyMatch(text::contains);
  }
}
