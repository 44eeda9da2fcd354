package io.libxac.bench.windows;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.libxac.Durability;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.bench.harness.Check;
import java.io.IOException;
import java.io.Serializable;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;

/**
 * What a workload runs on.
 *
 * @param jars the jars that take the place of this build's; none for this build
 */
public record Contender(String name, List<String> jars) implements Serializable {
  public static final Contender CURRENT = new Contender("now", List.of());
  public static final Contender AGENT = new Contender("agent", List.of());
  public static final Contender BARE = new Contender("bare", List.of());
  public static final String RELEASE = "release";

  static Options options() {
    return Options.defaults().withDurability(Durability.NONDURABLE);
  }

  /**
   * The release, which is built from git history unless its jars are there.
   *
   * @throws IOException with the cause, if it cannot be built
   */
  public static Contender release() throws IOException, InterruptedException {
    Path script = origin(Contender.class).resolveSibling("../../config/build-release.sh");
    Process build = new ProcessBuilder(script.toString()).redirectErrorStream(true).start();
    String output = new String(build.getInputStream().readAllBytes(), UTF_8).strip();
    if (build.waitFor() != 0) {
      throw new IOException(output);
    }
    String folder = output.substring(output.lastIndexOf('\n') + 1);
    return new Contender(
        RELEASE,
        Stream.of("core", "native-shim", "btree")
            .map(module -> folder + "/libxac-" + module + ".jar")
            .toList());
  }

  private static Path origin(Class<?> type) {
    return Path.of(URI.create(type.getProtectionDomain().getCodeSource().getLocation().toString()));
  }

  public boolean isBare() {
    return equals(BARE);
  }

  /** Fails unless this JVM has loaded the library that is meant. */
  void checkLoaded() throws IOException {
    Check.that(
        jars.isEmpty() || Files.isSameFile(origin(Store.class), Path.of(jars.get(0))),
        "the release's classes are not the ones in use");
  }

  /** Opens a file that exists, with a store beside it unless the mapping is bare. */
  Mapping open(Path file) throws IOException {
    checkLoaded();
    return isBare() ? Mapping.Bare.of(file) : Mapping.InStore.of(file);
  }
}
