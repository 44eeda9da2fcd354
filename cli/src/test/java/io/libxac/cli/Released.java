package io.libxac.cli;

import static org.assertj.core.api.Assertions.assertThat;

import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.nio.file.Path;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;

/** The jars of the release, which {@code config/build-release.sh} builds. */
final class Released {
  /** Skips tests if no folder of jars was named. If one was, a missing jar fails them. */
  @Retention(RetentionPolicy.RUNTIME)
  @EnabledIfSystemProperty(
      named = "released",
      matches = ".*",
      disabledReason = "needs the released jars: add -Dreleased=\"$(config/build-release.sh)\"")
  @interface Needed {}

  private Released() {}

  /** The jar of "cli" runs alone: it holds the others, and what they need. */
  static Path jar(String module) {
    Path jar = Path.of(System.getProperty("released"), "libxac-" + module + ".jar");
    assertThat(jar).isRegularFile();
    return jar;
  }
}
