package io.libxac.platform;

import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.CommitUnknownException;
import io.libxac.MappedFile;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.XacException;
import io.libxac.testing.Child;
import io.libxac.testing.Jdks;
import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** A process that runs out of descriptors at the worst moments. */
class FewDescriptorsTest {
  @TempDir Path folder;

  @Test
  void theFirstOpenHealsAndAnUnknownCommitCanBeRead() {
    List<String> command =
        new ArrayList<>(List.of("sh", "-c", "ulimit -n 256 && exec \"$@\"", "sh"));
    command.addAll(
        Child.command(
            Jdks.CURRENT.home(),
            List.of("-XX:-UseContainerSupport"),
            FewDescriptorsTest.class,
            folder));
    assertThat(Child.run(command).succeed()).contains("refused", "unknown, then read 1");
  }

  private static void withSpare(int count, Runnable work) throws IOException {
    List<InputStream> hoard = new ArrayList<>();
    try {
      while (true) {
        hoard.add(new FileInputStream("/dev/null"));
      }
    } catch (IOException full) {
      for (int i = 0; i < count; i++) {
        hoard.get(i).close();
      }
      work.run();
    } finally {
      for (InputStream stream : hoard) {
        stream.close();
      }
    }
  }

  public static void main(String[] arguments) throws IOException {
    Path folder = Path.of(arguments[0]);
    Options options = Options.defaults();
    try {
      withSpare(2, () -> Store.open(folder.resolve("first"), options));
    } catch (XacException e) {
      System.out.println("refused");
    }
    for (int spare = 4; spare >= 0; spare--) {
      try (Store store = Store.open(folder.resolve("store" + spare))) {
        MappedFile file = store.map(folder.resolve("data" + spare), 8);
        try {
          withSpare(spare, () -> store.run(tx -> tx.memory(file).addLong(0, 1)));
        } catch (CommitUnknownException e) {
          System.out.println("unknown, then read " + store.read(file, memory -> memory.getLong(0)));
        } catch (XacException e) {
          assertThat((long) store.read(file, memory -> memory.getLong(0))).isZero();
        }
      }
    }
  }
}
