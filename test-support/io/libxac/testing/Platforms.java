package io.libxac.testing;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.File;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Assumptions;

/** The ways to run tests on the portable platform. Each keeps its output in {@code target}. */
public enum Platforms {
  /** On this system. */
  PORTABLE,
  /** On Linux, under a double that enforces Windows's rules. Only core's tests have it. */
  WINDOWS_RULES,
  /** On the Windows JDK under Wine. */
  WINE;

  public static final boolean IS_WINDOWS = File.separatorChar == '\\';

  private static final String PLATFORM = "libxac.platform";

  /** Names a class whose {@code main} sets a JVM up, and then runs the class in its arguments. */
  private static final String LAUNCHER = "libxac.test.launcher";

  /** The flag that forces the portable platform. */
  public static final String FLAG = "-D" + PLATFORM + "=portable";

  /** Whether this JVM has been told to use the portable platform. */
  public static boolean isPortable() {
    return "portable".equals(System.getProperty(PLATFORM));
  }

  /** The flags that put a child on this JVM's platform. */
  static List<String> inheritedFlags() {
    return Stream.of(PLATFORM, LAUNCHER)
        .filter(name -> System.getProperty(name) != null)
        .map(name -> "-D" + name + "=" + System.getProperty(name))
        .toList();
  }

  /** What starts a main class on this JVM's platform. */
  static List<String> launch(Class<?> main) {
    String launcher = System.getProperty(LAUNCHER);
    return launcher == null ? List.of(main.getName()) : List.of(launcher, main.getName());
  }

  /** The script that starts the Windows JDK. Skips the test if that cannot be had. */
  public static String wine() {
    try (Child tools = Child.run(List.of("sh", "-c", "command -v wine && command -v micromamba"))) {
      Assumptions.assumeTrue(tools.exitCode() == 0, "Wine or micromamba is not installed");
    }
    List<String> output = Child.run(List.of(inProject("config/wine-jdk.sh").toString())).succeed();
    return output.get(output.size() - 1);
  }

  /** Finds one of the project's files from any folder in which tests run. */
  public static Path inProject(String name) {
    Path root = Path.of("").toAbsolutePath();
    while (!Files.exists(root.resolve("xac.cmd"))) {
      root = root.getParent();
    }
    return root.resolve(name);
  }

  /** The start of a command line, up to and with a main class. */
  public List<String> command(Class<?> main) {
    List<String> command = new ArrayList<>();
    String classPath = System.getProperty("java.class.path");
    if (this == WINE) {
      command.add(wine());
      classPath =
          Stream.of(classPath.split(":"))
              .map(entry -> "Z:" + Path.of(entry).toAbsolutePath())
              .collect(Collectors.joining(";"));
    } else {
      command.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
    }
    command.addAll(List.of("-ea", "-XX:-UsePerfData", "-XX:+UseSerialGC", FLAG, "-cp", classPath));
    if (System.getProperty("seed") != null) {
      command.add("-Dseed=" + System.getProperty("seed"));
    }
    if (this == WINDOWS_RULES) {
      Assumptions.assumeTrue(Files.exists(Path.of("/proc/self/maps")), "the double needs /proc");
      String launcher = "io.libxac.portable.StrictWindows";
      command.addAll(List.of("-D" + LAUNCHER + "=" + launcher, launcher));
    }
    command.add(main.getName());
    return command;
  }

  /** Runs tests, named as for {@link Suite} and with spaces between, and requires them to pass. */
  public void pass(String names) {
    List<String> command = command(Suite.class);
    command.addAll(List.of(names.split(" ")));
    Path log = Path.of("target", this + "-" + names.split("[ #]")[0] + ".log");
    try {
      Process suite =
          new ProcessBuilder(command)
              .redirectErrorStream(true)
              .redirectOutput(log.toFile())
              .start();
      try {
        if (!suite.waitFor(this == WINE ? 60 : 10, TimeUnit.MINUTES) || suite.exitValue() != 0) {
          String output = new String(Files.readAllBytes(log), UTF_8);
          int from =
              output.contains("\nfailed: ")
                  ? output.indexOf("\nfailed: ")
                  : Math.max(0, output.length() - 4000);
          throw new AssertionError(
              "see " + log + output.substring(from, Math.min(output.length(), from + 4000)));
        }
      } finally {
        suite.descendants().forEach(ProcessHandle::destroyForcibly);
        suite.destroyForcibly();
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    } catch (InterruptedException e) {
      throw new AssertionError(e);
    }
  }
}
