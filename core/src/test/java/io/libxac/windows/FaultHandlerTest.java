package io.libxac.windows;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.sun.jna.Pointer;
import io.libxac.fixtures.StoreFixture;
import io.libxac.testing.Child;
import io.libxac.testing.Jdks;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Runs {@link FaultPrograms} under each JDK, and in the settings that change what a fault is. */
class FaultHandlerTest extends StoreFixture {
  private static final String FORBIDDEN =
      "forbiddenAccess,forbiddenAccessByNativeCode,writeThroughAnotherThreadsWindow,strictModeFailsAKeptBufferAtOnce,fileShortenedUnderAWindow";

  private static void assertPasses(Child child, String programs) {
    try (child) {
      assertThat(child.succeed())
          .containsAll(List.of(programs.split(",")).stream().map(p -> "passed " + p).toList());
    }
  }

  @ParameterizedTest
  @EnumSource
  void livesBesideTheJvm(Jdks jdk) {
    String programs =
        FORBIDDEN
            + ",errorComesBeforeTheNextTransaction,twoThreadsOnOnePage"
            + ",besideTheJvmsOwnFaults,atTheEndOfTheStack,besideASecondCopy";
    assertPasses(jdk.start(List.of("-Xmx64m"), FaultPrograms.class, folder, programs), programs);
  }

  @Test
  void staleViewsReachNoOtherFile() {
    String program = "staleViewsReachNoOtherFile";
    assertPasses(Child.start(FaultPrograms.class, folder, program), program);
  }

  /** The first program has to meet the first forbidden access of its process. */
  @ParameterizedTest
  @EnumSource
  void keptBuffersNeverFailInSilence(Jdks jdk) {
    String programs =
        "strictModeNamesTheMistakeOnAnyThread,repeatedMistakeOfNativeCode,bufferOfAnotherWindow,trespassAfterAnUpdateOfAnotherStore,mistakesOnAVirtualThread";
    assertPasses(jdk.start(List.of(), KeptBufferPrograms.class, folder, programs), programs);
  }

  @Test
  void livesBesideLibjsig() {
    Path libjsig = Jdks.CURRENT.home().resolve("lib/libjsig.so");
    assumeTrue(Files.exists(libjsig), "this JDK has no libjsig");
    String programs = FORBIDDEN + ",besideTheJvmsOwnFaults";
    List<String> command = new ArrayList<>(List.of("env", "LD_PRELOAD=" + libjsig));
    command.addAll(
        Child.command(Jdks.CURRENT.home(), List.of(), FaultPrograms.class, folder, programs));
    assertPasses(Child.run(command), programs);
  }

  @Test
  void worksInUnitsOfLargerSystemPages() {
    String programs = FORBIDDEN + ",twoThreadsOnOnePage,besideTheJvmsOwnFaults";
    List<String> flags = List.of("-Dlibxac.test.pageBytes=65536");
    assertPasses(Child.start(flags, FaultPrograms.class, folder, programs), programs);
  }

  @Test
  void leavesARealCrashToTheJvm() {
    Path report = folder.resolve("crash.log");
    List<String> flags = List.of("-XX:ErrorFile=" + report, "-XX:-CreateCoredumpOnCrash");
    try (Child child = Child.start(flags, WildPointer.class, folder)) {
      assertThat(child.exitCode()).isNotZero();
      assertThat(report).content().contains("SIGSEGV");
    }
  }

  static final class WildPointer {
    public static void main(String[] arguments) throws Exception {
      FaultPrograms.main(new String[] {arguments[0], "increment"});
      new Pointer(64).setLong(0, 1);
    }
  }
}
