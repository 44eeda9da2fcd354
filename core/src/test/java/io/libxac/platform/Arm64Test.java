package io.libxac.platform;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.libxac.testing.Child;
import io.libxac.testing.Suite;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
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

  /** Each list gets a JVM, whose start is slow. {@code -Darm64=A,B#method} names another list. */
  static List<String> lists() throws IOException {
    String named = System.getProperty("arm64");
    return named != null
        ? List.of(named)
        : List.of(
            testsIn("isolation"),
            testsIn("windows"),
            "crashes.KillStormTest,crashes.DeadCommitterTest");
  }

  private static String testsIn(String subject) throws IOException {
    try (Stream<Path> files = Files.list(Path.of("src/test/java/io/libxac", subject))) {
      return files
          .map(file -> subject + "." + file.getFileName().toString().replace(".java", ""))
          .filter(name -> name.endsWith("Test"))
          .sorted()
          .collect(Collectors.joining(","));
    }
  }

  @ParameterizedTest
  @MethodSource("lists")
  void passes(String names) throws IOException, InterruptedException {
    List<String> flags = List.of("-ea", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC");
    List<String> command = Child.command(home, flags, Suite.class, (Object[]) names.split(","));
    Path log = Path.of("target", "arm64-" + names.split("[,#]")[0] + ".log");
    Process suite =
        new ProcessBuilder(command).redirectErrorStream(true).redirectOutput(log.toFile()).start();
    try {
      assertThat(suite.waitFor(2, TimeUnit.HOURS)).as("it ended; see %s", log).isTrue();
    } finally {
      suite.descendants().forEach(ProcessHandle::destroyForcibly);
      suite.destroyForcibly();
    }
    assertThat(log).content().containsPattern("all: [1-9]\\d* passed, 0 failed .* on aarch64");
    assertThat(suite.exitValue()).isZero();
  }
}
