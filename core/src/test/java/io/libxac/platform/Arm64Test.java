package io.libxac.platform;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.libxac.testing.Child;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * Runs the isolation, window and kill tests on Debian's arm64 JDK under qemu-user. That tries the
 * code and the fault handler, but not the memory order of a real arm64 processor.
 */
@Tag("soak")
class Arm64Test {
  private static Path home;

  @BeforeAll
  static void fetchTheJdk() {
    Tools.need("qemu-aarch64");
    Tools.need("apt-get");
    assumeTrue(Files.exists(Tools.shim("aarch64")), "no cross compiler is installed");
    List<String> output = Tools.run("../config/arm64-jdk.sh");
    home = Path.of(output.get(output.size() - 1));
  }

  /** {@code -Darm64=A,B} names others. */
  static List<String> classes() throws IOException {
    String named = System.getProperty("arm64");
    if (named != null) {
      return List.of(named.split(","));
    }
    List<String> all = new ArrayList<>();
    for (String subject : List.of("isolation", "windows")) {
      try (Stream<Path> files = Files.list(Path.of("src/test/java/io/libxac", subject))) {
        files
            .map(file -> subject + "." + file.getFileName().toString().replace(".java", ""))
            .filter(name -> name.endsWith("Test"))
            .sorted()
            .forEach(all::add);
      }
    }
    all.addAll(List.of("crashes.KillStormTest", "crashes.DeadCommitterTest"));
    return all;
  }

  @ParameterizedTest
  @MethodSource("classes")
  void passes(String name) {
    List<String> flags = List.of("-ea", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC");
    try (Child child = Child.run(Child.command(home, flags, Suite.class, name))) {
      String line;
      do {
        line = child.await("finished"); // Each test has the child's whole patience.
      } while (!line.startsWith("all:"));
      System.out.println(name + " " + line);
      child.succeed();
      assertThat(line).endsWith("on aarch64");
    }
  }
}
