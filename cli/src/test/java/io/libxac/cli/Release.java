package io.libxac.cli;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.lang.module.ModuleDescriptor.Version;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;

/** A line of {@code config/releases.txt}, whose jars {@code config/build-release.sh} builds. */
record Release(String version, String commit) {
  /** Skips tests if no folder of releases was named. If one was, a missing jar fails them. */
  @Retention(RetentionPolicy.RUNTIME)
  @EnabledIfSystemProperty(
      named = "released",
      matches = ".*",
      disabledReason =
          "needs the released jars: add -Dreleased=\"$(config/build-release.sh --all)\"")
  @interface Needed {}

  /** Names {@link #all} as a source of arguments. */
  static final String ALL = "io.libxac.cli.Release#all";

  /** Names {@link #since020} as a source of arguments. */
  static final String SINCE_0_2_0 = "io.libxac.cli.Release#since020";

  static List<Release> all() throws IOException {
    return Files.readAllLines(Path.of("../config/releases.txt")).stream()
        .map(String::strip)
        .filter(line -> !line.isEmpty() && !line.startsWith("#"))
        .map(line -> line.split("\\s+"))
        .map(words -> new Release(words[0], words[1]))
        .toList();
  }

  /** Those that have checksums, named maps, identifiers and nodes. */
  static List<Release> since020() throws IOException {
    return all().stream().filter(release -> release.isAtLeast("0.2.0")).toList();
  }

  boolean isAtLeast(String other) {
    return Version.parse(version).compareTo(Version.parse(other)) >= 0;
  }

  /** The command's jar, which holds the others and what they need, or names it in its manifest. */
  Path command() {
    Path jar = Path.of(System.getProperty("released"), commit, "libxac-cli.jar");
    assertThat(jar).isRegularFile();
    return jar;
  }

  /** The jars that a program can depend on. */
  List<Path> libraries() throws IOException {
    try (Stream<Path> files = Files.list(command().getParent())) {
      return files
          .filter(file -> file.toString().endsWith(".jar") && !file.equals(command()))
          .sorted()
          .toList();
    }
  }

  /** Shares everything with this JVM but LIBXAC, so that picocli knows the annotations. */
  URLClassLoader load() throws IOException {
    ClassLoader allButLibxac =
        new ClassLoader(Release.class.getClassLoader()) {
          @Override
          protected Class<?> loadClass(String name, boolean resolve) throws ClassNotFoundException {
            if (name.startsWith("io.libxac.")) {
              throw new ClassNotFoundException(name);
            }
            return super.loadClass(name, resolve);
          }
        };
    return new URLClassLoader(new URL[] {command().toUri().toURL()}, allButLibxac);
  }

  @Override
  public String toString() {
    return version;
  }
}
