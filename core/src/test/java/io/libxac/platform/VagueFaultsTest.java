package io.libxac.platform;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.sun.jna.NativeLibrary;
import io.libxac.testing.Child;
import io.libxac.testing.Suite;
import io.libxac.windows.FaultPrograms;
import java.nio.file.Path;
import java.util.Arrays;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Windows work where a fault does not tell a load from a store, and has gVisor's code. */
class VagueFaultsTest {
  @TempDir Path folder;

  @Test
  void aSecondFaultTellsAStore() {
    run(
        "loadsAreNotTakenForStores,forbiddenAccess,forbiddenAccessByNativeCode,writeThroughAnotherThreadsWindow,twoThreadsOnOnePage,fileShortenedUnderAWindow",
        "");
  }

  @Test
  @Tag("soak")
  void theModelsAgree() {
    run(
        "besideTheJvmsOwnFaults",
        "isolation.SerialModelTest,isolation.HermitageTest,windows.WarmModelTest,windows.HelperThreadTest");
  }

  private void run(String programs, String tests) {
    assumeTrue(Tools.OWN.equals("x86-64"), "the imitation is for x86-64");
    Path library = Tools.library("vague_faults", folder);
    try (Child child = Child.start(Vague.class, library, folder, programs, tests)) {
      child.succeed();
      assertThat(Integer.parseInt(child.await("changed"))).isGreaterThan(1000);
    }
  }

  static final class Vague {
    public static void main(String[] arguments) throws Exception {
      FaultPrograms.main(new String[] {arguments[1], "increment"}); // It installs the handler.
      NativeLibrary library = NativeLibrary.getInstance(arguments[0]);
      library.getFunction("install").invokeVoid(new Object[0]);
      System.setProperty(FaultPrograms.VAGUE, "true");
      FaultPrograms.main(Arrays.copyOfRange(arguments, 1, 3));
      if (!arguments[3].isEmpty()) {
        Suite.main(arguments[3].split(","));
      }
      System.out.println(
          "changed " + library.getFunction("faults_changed").invokeInt(new Object[0]));
    }
  }
}
