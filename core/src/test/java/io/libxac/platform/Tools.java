package io.libxac.platform;

import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.libxac.testing.Child;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;

/** The programs and libraries that the platform tests use. */
final class Tools {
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
}
