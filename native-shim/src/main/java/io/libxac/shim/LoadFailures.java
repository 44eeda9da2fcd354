package io.libxac.shim;

import java.io.IOException;
import java.util.stream.Stream;

/** Finds, in the words of the JVM, JNA and the dynamic linker, why native code did not load. */
final class LoadFailures {
  private static final String ANOTHER_FOLDER = "; name another with -Djna.tmpdir=FOLDER";

  private LoadFailures() {}

  static String explain(Throwable failure) {
    Throwable root = failure;
    while (root instanceof ExceptionInInitializerError && root.getCause() != null) {
      root = root.getCause();
    }
    return "cannot load LIBXAC's native code: " + cause(root) + " (" + root + ")";
  }

  private static String cause(Throwable failure) {
    String text = failure.toString();
    if (failure instanceof IllegalCallerException) {
      return "the JVM denies native access; pass --enable-native-access=ALL-UNNAMED, or on the"
          + " module path --enable-native-access=io.libxac.shim,com.sun.jna";
    }
    if (failure instanceof NoClassDefFoundError && text.contains("jna")) {
      return "JNA (net.java.dev.jna:jna) is missing from the class path, or failed earlier";
    }
    if (failure instanceof NoClassDefFoundError && text.contains("java/util/logging")) {
      return "the runtime lacks the module java.logging; give it to jlink with --add-modules";
    }
    if (failure instanceof IOException || has(text, "Failed to create temporary file")) {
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
    if (has(text, "jnidispatch", "incompatible JNA", "jna.Native")) {
      return "JNA cannot load its own library; leave its package and resources as they are when"
          + " you repackage it";
    }
    return failure instanceof UnsatisfiedLinkError && has(text, "cannot bind")
        ? "the library and the classes come from different builds"
        : "the system refused it";
  }

  private static boolean has(String text, String... phrases) {
    return Stream.of(phrases).anyMatch(text::contains);
  }
}
