package io.libxac.cli;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.libxac.testing.Child;
import io.libxac.testing.Platforms;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** The command on the portable platform. */
class PortableTest {
  @TempDir Path directory;

  private List<String> xac(Platforms platform, String... arguments) {
    List<String> command = platform.command(Main.class);
    command.addAll(List.of(arguments));
    return Child.run(command).succeed();
  }

  private String name(Platforms platform, String file) {
    String path = directory.resolve(file).toString();
    return platform == Platforms.WINE ? "Z:" + path.replace('/', '\\') : path;
  }

  private void demo(Platforms platform) {
    assertThat(
            xac(
                platform,
                "demo",
                "--seconds=1",
                "--threads=2",
                "--processes=2",
                "--in",
                name(platform, "")))
        .anyMatch(line -> line.matches(".*\\(0 by page faults, [1-9][\\d,]* checked\\)"))
        .anyMatch(line -> line.endsWith("expected 131,072,000: correct"));
    assertThat(directory).isEmptyDirectory();
  }

  @Test
  void theDemoUsesCheckedAccess() {
    demo(Platforms.PORTABLE);
  }

  @Tag("soak")
  @Test
  void theDemoRunsUnderWine() {
    demo(Platforms.WINE);
  }

  @Tag("soak")
  @ParameterizedTest
  @EnumSource(names = {"PORTABLE", "WINE"})
  void nodesOutliveTheirLeader(Platforms platform) {
    assertThat(xac(platform, "demo", "--nodes=3", "--threads=2", "--in", name(platform, "")))
        .anyMatch(line -> line.contains("killed the leader"));
    assertThat(directory).isEmptyDirectory();
  }

  @Tag("soak")
  @Test
  void aStoreGoesBetweenLinuxAndWindows() {
    Platforms wine = Platforms.WINE;
    String store = name(wine, "my store");
    String tree = name(wine, "my store/tree");
    Run.xac(
            "put",
            directory.resolve("my store"),
            directory.resolve("my store/tree"),
            "from",
            "Linux")
        .ok();
    assertThat(xac(wine, "get", store, tree, "from")).containsExactly("Linux");
    xac(wine, "put", store, name(wine, "second tree"), "from", "Windows");
    xac(wine, "compact", store, tree);
    xac(wine, "backup", store, name(wine, "backup"));
    xac(wine, "verify", store);
    assertThat(
            Run.xac("get", directory.resolve("my store"), directory.resolve("second tree"), "from")
                .ok())
        .contains("Windows");
    Run.xac("verify", directory.resolve("my store")).ok();
  }

  @Tag("soak")
  @Test
  void theScriptForWindowsPassesOnArgumentsAndExitCodes() {
    assumeTrue(
        Files.exists(Platforms.inProject("cli/target/libxac-cli.jar")),
        "the jar has not been built");
    String store = name(Platforms.WINE, "my store");
    String tree = name(Platforms.WINE, "my tree");
    List<String> script =
        List.of(
            Platforms.wine(),
            "--cmd",
            "Z:" + Platforms.inProject("xac.cmd").toString().replace('/', '\\'));
    for (List<String> words :
        List.of(List.of("put", store, tree, "a b", "c"), List.of("get", store, tree, "absent"))) {
      try (Child child = Child.run(Stream.concat(script.stream(), words.stream()).toList())) {
        assertThat(child.exitCode())
            .as("%s", child.output())
            .isEqualTo(words.contains("put") ? Main.DONE : Main.ABSENT);
      }
    }
  }
}
