package io.libxac.cli;

import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.testing.Child;
import io.libxac.testing.Jdks;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.jar.JarFile;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/**
 * Clones what is committed, as an outsider would, and packages the applications in
 * src/test/outside.
 */
@Tag("soak")
class PackagingTest {
  @TempDir static Path outside;
  @TempDir Path folder;

  private static List<String> run(Object... command) {
    try (Child child = Child.run(Stream.of(command).map(String::valueOf).toList())) {
      return child.succeed();
    }
  }

  @BeforeAll
  static void build() {
    String root = run("git", "rev-parse", "--show-toplevel").get(0);
    run("git", "clone", "-q", "file://" + root, outside.resolve("libxac"));
    run("cp", "-rT", outside.resolve("libxac/cli/src/test/outside"), outside);
    try (Child maven =
        Child.run(
            List.of(
                "mvn",
                "-B",
                "-ntp",
                "-f",
                outside.toString(),
                "-Dquick",
                "-Dmaven.test.skip",
                "-pl",
                "boot,shaded",
                "-am",
                "package"))) {
      String line;
      do {
        line = maven.await("["); // Each step has the child's whole patience.
      } while (!line.startsWith("INFO] BUILD"));
      maven.succeed();
    }
  }

  /** Runs a program twice on one store, and returns what it printed the second time. */
  private static List<String> twice(Object... command) {
    assertThat(run(command)).contains("runs 1");
    List<String> output = run(command);
    assertThat(output).contains("runs 2").noneMatch(line -> line.startsWith("WARNING"));
    return output;
  }

  @ParameterizedTest
  @EnumSource
  void springBootFatJar(Jdks jdk) {
    Path jar = outside.resolve("boot/target/boot-1.jar");
    List<String> output =
        twice(
            jdk.home().resolve("bin/java"),
            "--enable-native-access=ALL-UNNAMED",
            "-jar",
            jar,
            "--folder=" + folder);
    assertThat(output).contains("commits 1.0", "micrometer 1.0", "io_libxac_Store_Commits 1.0");
    assertThat(folder.resolve("store/xac.control")).as("closed on exit").doesNotExist();
  }

  @ParameterizedTest
  @EnumSource
  void shadedJar(Jdks jdk) throws IOException {
    Path jar = outside.resolve("shaded/target/all.jar");
    try (JarFile entries = new JarFile(jar.toFile())) {
      assertThat(entries.stream()).noneMatch(entry -> entry.getName().startsWith("io/libxac/"));
    }
    twice(
        jdk.home().resolve("bin/java"), "--enable-native-access=ALL-UNNAMED", "-jar", jar, folder);
  }

  @ParameterizedTest
  @EnumSource
  void jlinkImage(Jdks jdk) throws IOException {
    Path image = folder.resolve("image");
    run(jdk.home().resolve("bin/jlink"), "--add-modules", "java.logging", "--output", image);
    assertThat(run(image.resolve("bin/java"), "--list-modules")).hasSize(2);
    List<String> jars = new ArrayList<>(List.of(outside + "/shaded/target/shaded-1.jar"));
    for (String module : List.of("native-shim", "core", "btree-example")) {
      try (Stream<Path> files = Files.list(outside.resolve("libxac/" + module + "/target"))) {
        files.map(Path::toString).filter(name -> name.endsWith(".jar")).forEach(jars::add);
      }
    }
    Stream.of(System.getProperty("java.class.path").split(File.pathSeparator))
        .filter(entry -> entry.matches(".*/(agrona|jna)-[^/]*"))
        .forEach(jars::add);
    twice(
        image.resolve("bin/java"),
        "--enable-native-access=com.sun.jna",
        "-p",
        String.join(File.pathSeparator, jars),
        "-m",
        "app/app.Counter",
        folder);
  }
}
