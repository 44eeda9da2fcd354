package io.libxac.platform;

import static org.assertj.core.api.Assertions.assertThat;

import com.sun.jna.NativeLibrary;
import io.libxac.MappedFile;
import io.libxac.Store;
import io.libxac.fixtures.StoreFixture;
import io.libxac.testing.Child;
import io.libxac.testing.LoopDisk;
import io.libxac.testing.Suite;
import io.libxac.windows.FaultPrograms;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Windows in a process whose host program has locked its memory, or handles SIGBUS itself. */
class HostProcessTest {
  @TempDir Path folder;

  @Test
  void aLargeUpdateLeavesNothingBehindInLockedMemory() {
    runLocked("");
  }

  @Test
  @Tag("soak")
  void theModelsAgreeInLockedMemory() {
    runLocked("windows.WarmModelTest,isolation.SerialModelTest,windows.KeptWindowTest");
  }

  private void runLocked(String tests) {
    LoopDisk.assumeRoot();
    try (Child child = Child.start(List.of("-Xmx256m"), Locked.class, folder, tests)) {
      child.succeed();
    }
  }

  static final class Locked {
    private static final int PAGE = StoreFixture.PAGE;
    private static final int PAGES = 1500;

    public static void main(String[] arguments) {
      int nowAndLaterOnFault = 7;
      assertThat(
              NativeLibrary.getProcess()
                  .getFunction("mlockall")
                  .invokeInt(new Object[] {nowAndLaterOnFault}))
          .isZero();
      try (Store store = Store.open(Path.of(arguments[0], "store"), StoreFixture.FAST)) {
        MappedFile file = store.map(Path.of(arguments[0], "data"), PAGES * PAGE);
        store.run(
            tx -> {
              ByteBuffer bytes = tx.window(file).buffer(0, PAGES * PAGE);
              IntStream.range(0, PAGES).forEach(page -> bytes.putLong(page * PAGE, page + 1));
            });
        store.run(
            tx -> {
              ByteBuffer bytes = tx.window(file).buffer(0, PAGES * PAGE);
              bytes.putLong(20 * PAGE + 8, -1).putLong(8, -1);
            });
        assertThat(IntStream.range(0, PAGES))
            .allMatch(page -> store.read(file, memory -> memory.getLong(page * PAGE)) == page + 1);
      }
      if (!arguments[1].isEmpty()) {
        Suite.main(arguments[1].split(","));
      }
    }
  }

  @Test
  void aCrashReporterNeverSeesAForbiddenAccess() {
    Tools.runPreloading(
        Tools.library("crash_reporter", folder),
        FaultPrograms.class,
        folder,
        "forbiddenAccess,forbiddenAccessByNativeCode");
  }
}
