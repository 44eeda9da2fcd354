package io.libxac.platform;

import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.libxac.testing.Child;
import io.libxac.testing.Jdks;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/** The programs and libraries that the platform tests use. */
public final class Tools {
  static final String OWN = System.getProperty("os.arch").equals("aarch64") ? "aarch64" : "x86-64";

  private Tools() {}

  static Path shim(String processor) {
    return Path.of("../native-shim/target/classes/linux-" + processor + "/libxacshim.so")
        .toAbsolutePath();
  }

  /** Skips the test if the program is not installed. */
  static void need(String program) {
    try (Child child = Child.run(List.of("sh", "-c", "command -v \"$0\"", program))) {
      assumeTrue(child.exitCode() == 0, program + " is not installed");
    }
  }

  static List<String> run(Object... command) {
    try (Child child = Child.run(Stream.of(command).map(String::valueOf).toList())) {
      return child.succeed();
    }
  }

  /** Compiles one of the tests' C files into a shared library in a folder. */
  public static Path library(String name, Path folder) {
    Path library = folder.resolve(name + ".so");
    run(
        "cc",
        "-Wall",
        "-Wextra",
        "-Werror",
        "-fPIC",
        "-shared",
        "-o",
        library,
        "src/test/c/" + name + ".c",
        "-ldl");
    return library;
  }

  /** Runs a program in a JVM that has a library preloaded, and returns its output. */
  static List<String> runPreloading(Path library, Class<?> main, Object... arguments) {
    List<String> command =
        new ArrayList<>(List.of("env", "LC_ALL=C.UTF-8", "LD_PRELOAD=" + library));
    List<String> flags = List.of("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC");
    command.addAll(Child.command(Jdks.CURRENT.home(), flags, main, arguments));
    return run(command.toArray());
  }
}
