package io.libxac.platform;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.libxac.MappedFile;
import io.libxac.Store;
import io.libxac.testing.Child;
import io.libxac.testing.Jdks;
import io.libxac.testing.Suite;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.jar.JarOutputStream;
import java.util.jar.Manifest;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Runs tests and programs in JVMs that have the agent. */
class AgentTest {
  private static final Path JAR = Path.of("../agent/target/libxac-agent.jar").toAbsolutePath();
  private static final String AGENT = "-javaagent:" + JAR;
  private static final String CLASS_PATH = System.getProperty("java.class.path");
  private static final String STANDS_BACK = "libxac-agent leaves the work to page faults";
  private static final List<String> OPENS =
      Stream.of(
              "jdk.internal.misc",
              "jdk.internal.ref",
              "sun.nio.ch",
              "java.lang",
              "java.lang.reflect",
              "java.nio")
          .map(name -> "--add-opens=java.base/" + name + "=ALL-UNNAMED")
          .toList();

  @TempDir Path folder;

  @BeforeAll
  static void needTheJar() {
    assumeTrue(Files.exists(JAR), "the agent's jar has not been built");
  }

  /** The JVMs that those tests start get the agent too. */
  private static void suite(Jdks jdk, String names) {
    List<String> command = new ArrayList<>(List.of("env", "JAVA_TOOL_OPTIONS=" + AGENT));
    command.addAll(Child.command(jdk.home(), OPENS, Suite.class, (Object[]) names.split(" ")));
    try (Child child = Child.run(command)) {
      while (!child.await("finished ").startsWith("all: ")) {
        assertThat(child.output()).noneMatch(line -> line.contains(STANDS_BACK));
      }
      child.succeed();
    }
  }

  @ParameterizedTest
  @EnumSource
  void coversEveryMethodWithNoFault(Jdks jdk) {
    suite(jdk, "windows.Shortcuts");
  }

  @Test
  void theQuickTestsPass() {
    suite(
        Jdks.CURRENT,
        "isolation.HermitageTest isolation.XacTest isolation.TransactionTest windows.HelperThreadTest sharing.SharedTest#isBuiltAgainOnlyWhenItsBytesChangeBehindIt(io.libxac.Durability) sharing.SharedTest#aQueryCannotWrite crashes.KillStormTest");
  }

  @Tag("soak")
  @ParameterizedTest
  @EnumSource
  void allTheirKindPass(Jdks jdk) {
    suite(
        jdk,
        "isolation.SerialModelTest isolation.ConcurrencyTest isolation.PolicyTest isolation.RetryTest isolation.CommutingTest isolation.ThesisFiguresTest isolation.TwoThreadsTest"
            + " isolation.ApplicationTest windows.WarmModelTest windows.ForeignCodeTest windows.KeptWindowTest sharing.SharedTest sharing.SharedThreadsTest sharing.PlacedTest crashes.FailpointTest"
            + " isolation.BindingTest isolation.WatchTest isolation.ExclusiveTest sharing.CallbackEdgesTest"
            // The other tests of these two look at the faults that the agent replaces.
            + " windows.CrowdedWindowsTest#oneBufferForFourThreadsLosesNoAcknowledgedUpdate windows.CrowdedWindowsTest#aCommitOnAnotherThreadLeavesTheFirstItsWindows"
            + " windows.FaultHandlerTest#staleViewsReachNoOtherFile windows.FaultHandlerTest#keptBuffersNeverFailInSilence(io.libxac.testing.Jdks)");
  }

  private List<String> run(String... arguments) {
    List<String> command =
        new ArrayList<>(
            List.of(Jdks.CURRENT.home().resolve("bin/java").toString(), "-XX:TieredStopAtLevel=1"));
    command.addAll(List.of(arguments));
    command.add(folder.toString());
    return Child.run(command).succeed();
  }

  private static String jar(String pattern) {
    return Stream.of(CLASS_PATH.split(":"))
        .filter(entry -> entry.matches(pattern))
        .collect(Collectors.joining(":"));
  }

  @Test
  void standsBackOnAnUnknownJdk() {
    assertThat(run(AGENT, "-Dlibxac.test.newestJdk=16", "-cp", CLASS_PATH, Counter.class.getName()))
        .satisfiesExactly(
            line -> assertThat(line).startsWith(STANDS_BACK).contains("JDK"),
            line -> assertThat(line).isEqualTo("1 with faults"));
  }

  @Test
  void pastItsLimitOnDoorsItLeavesTheWorkToFaults() {
    assertThat(run(AGENT, "-Dlibxac.test.maxDoors=1", "-cp", CLASS_PATH, Counter.class.getName()))
        .satisfiesExactly(
            line -> assertThat(line).startsWith(STANDS_BACK).contains("hooked 1 calls"),
            line -> assertThat(line).isEqualTo("1 with faults"));
  }

  @Test
  void leavesAloneTheClassesOfALoaderWithAnAllowList() {
    assertThat(run(AGENT, "-cp", CLASS_PATH, Sandbox.class.getName()))
        .satisfiesExactly(
            line -> assertThat(line).startsWith(STANDS_BACK).contains("loader"),
            line -> assertThat(line).isEqualTo("7"));
  }

  /** Runs a plugin that may see only the classes which it was compiled against. */
  static final class Sandbox extends ClassLoader {
    public static final class Plugin {
      public static int run() {
        return ByteBuffer.allocate(4).putInt(0, 7).getInt(0);
      }
    }

    @Override
    protected Class<?> loadClass(String name, boolean resolve) throws ClassNotFoundException {
      if (!name.matches("java.lang.\\w+|java.nio.\\w*Buffer")) {
        throw new ClassNotFoundException(name);
      }
      return super.loadClass(name, resolve);
    }

    public static void main(String[] arguments) throws Exception {
      byte[] bytes =
          Sandbox.class.getResourceAsStream("AgentTest$Sandbox$Plugin.class").readAllBytes();
      Class<?> plugin =
          new Sandbox().defineClass(Sandbox.class.getName() + "$Plugin", bytes, 0, bytes.length);
      System.out.println(plugin.getMethod("run").invoke(null));
    }
  }

  @Test
  void standsBackFromAnotherCore() throws IOException {
    Path other = Files.createDirectories(folder.resolve("io/libxac/windows")).resolve("Hook.class");
    String bytes =
        Files.readString(
            Path.of("target/classes/io/libxac/windows/Hook.class"), StandardCharsets.ISO_8859_1);
    Files.writeString(
        other, bytes.replace("libxac hook 1", "libxac hook 9"), StandardCharsets.ISO_8859_1);
    assertThat(run(AGENT, "-cp", folder + ":" + CLASS_PATH, Counter.class.getName()))
        .containsExactly(STANDS_BACK + ": libxac-core is of another version", "1 with faults");
  }

  @Test
  void runsBesideCoverageAndAProfilerAndItself() {
    String jacoco = "-javaagent:" + jar(".*jacoco.*") + "=destfile=" + folder.resolve("coverage");
    String profiler =
        "-XX:StartFlightRecording=settings=profile,filename=" + folder.resolve("profile.jfr");
    assertThat(run(jacoco, AGENT, AGENT, profiler, "-cp", CLASS_PATH, Counter.class.getName()))
        .contains("1 with no fault");
    assertThat(run(AGENT, jacoco, "-cp", CLASS_PATH, Counter.class.getName()))
        .containsExactly("2 with no fault");
  }

  @Test
  void runsOnTheModulePath() {
    String modules =
        jar(".*/(core/target/classes|native-shim/target/.*|(libxac-native-shim|agrona|jna)-[^/]*)");
    assertThat(
            run(
                AGENT,
                "-p",
                modules,
                "--add-modules=io.libxac",
                "-cp",
                "target/test-classes",
                Counter.class.getName()))
        .containsExactly("1 with no fault");
  }

  @Test
  void runsAsALauncherAgent() throws IOException {
    Manifest manifest = new Manifest();
    Map.of(
            "Manifest-Version",
            "1.0",
            "Main-Class",
            Counter.class.getName(),
            "Launcher-Agent-Class",
            "io.libxac.agent.Agent",
            "Can-Retransform-Classes",
            "true",
            "Class-Path",
            Stream.of((JAR + ":" + CLASS_PATH).split(":"))
                .map(entry -> Path.of(entry).toUri().toString())
                .collect(Collectors.joining(" ")))
        .forEach(manifest.getMainAttributes()::putValue);
    new JarOutputStream(Files.newOutputStream(folder.resolve("app.jar")), manifest).close();
    assertThat(run("-jar", folder.resolve("app.jar").toString()))
        .containsExactly("1 with no fault");
  }

  /** Increments a counter, and says whether that has opened the window's page. */
  static final class Counter {
    public static void main(String[] arguments) throws IOException {
      try (Store store = Store.open(Path.of(arguments[0], "store"))) {
        MappedFile file = store.map(Path.of(arguments[0], "data"), 8);
        System.out.println(
            store.<String, IOException>updateThrowing(
                tx -> {
                  ByteBuffer buffer = tx.window(file).buffer(0, 8);
                  long count = buffer.putLong(0, buffer.getLong(0) + 1).getLong(0);
                  String start = Long.toHexString(tx.window(file).address()) + "-";
                  boolean closed =
                      Files.readAllLines(Path.of("/proc/self/maps")).stream()
                          .anyMatch(line -> line.startsWith(start) && line.contains(" ---s "));
                  return count + (closed ? " with no fault" : " with faults");
                }));
      }
    }
  }
}
