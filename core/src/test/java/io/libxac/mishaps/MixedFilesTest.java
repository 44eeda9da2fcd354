package io.libxac.mishaps;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.libxac.CorruptStoreException;
import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.Options;
import io.libxac.PlainFile;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.Verification;
import io.libxac.os.Descriptor;
import io.libxac.os.Os;
import io.libxac.testing.Child;
import io.libxac.testing.FolderTrees;
import io.libxac.testing.LoopDisk;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.stream.LongStream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** The files of a crashed store are moved, copied, or mixed up with those of another. */
@Timeout(120)
class MixedFilesTest {
  private static final int PAGE = 4096;
  private static final Options ACCEPTING = Options.defaults().withSuspectDataAccepted(true);

  @TempDir static Path originals;
  @TempDir Path folder;

  /** Each store has 100 pages in its file, and 50 more only in its log or its pool. */
  @BeforeAll
  static void crashStores() {
    try (Child child = Child.start(MixedFilesTest.class, originals)) {
      child.await("written");
    }
  }

  public static void main(String[] arguments) throws IOException {
    for (Durability level : List.of(Durability.DURABLE, Durability.NONDURABLE)) {
      Path root = Path.of(arguments[0], level.name());
      Path closed = Path.of(arguments[0], level + "-closed");
      Options options = Options.defaults().withDurability(level);
      try (Store store = Store.open(root.resolve("store"), options)) {
        write(store, root, 0, 40);
      }
      FolderTrees.copy(root, closed);
      Store store = Store.open(root.resolve("store"), options);
      write(store, root, 40, 60);
      store.checkpoint();
      FolderTrees.copy(root, Path.of(arguments[0], level + "-earlier"));
      write(store, root, 60, 100);
      store.checkpoint();
      try (Transaction holdsCheckpointsBack = store.beginQuery()) {
        holdsCheckpointsBack.validate();
        write(store, root, 100, 150);
      }
    }
    System.out.println("written");
    System.in.read();
  }

  private static void write(Store store, Path root, int from, int to) {
    MappedFile file = store.map(root.resolve("data"), 300 * PAGE);
    for (int page = from; page < to; page++) {
      long offset = (long) page * PAGE;
      store.run(
          tx -> {
            tx.memory(file).putLong(offset + 8, 1);
            tx.memory(file).addLong(0, 1);
          });
    }
  }

  private Path copy(Durability level, String tool) {
    Path root = folder.resolve("root");
    LoopDisk.shell(tool, originals.resolve(level.name()), root).succeed();
    return root;
  }

  private static void assertHolds(Path storeFolder, Path data, long pages) {
    try (Store store = Store.open(storeFolder)) {
      MappedFile file = store.map(data, 0);
      assertThat(store.<Long>read(file, memory -> memory.getLong(0))).isEqualTo(pages);
      assertThat(
              store.<Long>read(
                  file, m -> LongStream.range(0, 300).map(p -> m.getLong(p * PAGE + 8)).sum()))
          .isEqualTo(pages);
      assertThat(store.verify(file)).isEqualTo(new Verification(0, 0));
    }
  }

  private static Map<Path, ByteBuffer> durableFiles(Path root) throws IOException {
    Map<Path, ByteBuffer> files = FolderTrees.read(root);
    files.remove(Path.of("store/xac.control")); // An opener takes a seat there.
    return files;
  }

  private static void assertRefused(Path root, String... parts) throws IOException {
    Map<Path, ByteBuffer> before = durableFiles(root);
    assertThatThrownBy(() -> Store.open(root.resolve("store")).close())
        .isInstanceOf(CorruptStoreException.class)
        .hasMessageContainingAll(parts);
    assertThat(durableFiles(root)).isEqualTo(before);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "cp -r \"$1\" \"$2\"",
        "cp -a \"$1\" \"$2\"",
        "cp -a --sparse=always \"$1\" \"$2.0\" && mv \"$2.0\" \"$2\"",
        "mkdir \"$2\" && tar -C \"$1\" -c . | tar -C \"$2\" -x",
        "rsync -aX \"$1\"/ \"$2\""
      })
  void aWholeCopyOpensCrashedOrClosed(String tool) throws IOException {
    assumeTrue(
        !tool.startsWith("rsync") || LoopDisk.shell("command -v rsync").exitCode() == 0,
        "needs rsync");
    for (Durability level : List.of(Durability.DURABLE, Durability.NONDURABLE)) {
      Path root = copy(level, tool);
      assertHolds(root.resolve("store"), root.resolve("data"), 150);
      Path again = folder.resolve(level.name());
      LoopDisk.shell(tool, root, again).succeed();
      assertHolds(again.resolve("store"), again.resolve("data"), 150);
      FolderTrees.delete(root);
    }
  }

  @ParameterizedTest
  @CsvSource({"DURABLE, true", "DURABLE, false", "NONDURABLE, true", "NONDURABLE, false"})
  void aNewStoreTakesTheFileOnlyOnRequestAndTheOldOneThenRefusesIt(
      Durability level, boolean attributes) throws IOException {
    Path root = copy(level, attributes ? "cp -a \"$1\" \"$2\"" : "cp -r \"$1\" \"$2\"");
    Path data = root.resolve("data");
    if (attributes) {
      try (Descriptor probe = Os.current().open(folder.resolve("probe"), true)) {
        probe.setAttribute("user.probe", new byte[1]);
        assumeTrue(probe.attribute("user.probe").length > 0, "needs extended attributes");
      }
      try (Store fresh = Store.open(folder.resolve("new"))) {
        assertThatThrownBy(() -> fresh.map(data, 0))
            .isInstanceOf(CorruptStoreException.class)
            .hasMessageContainingAll(
                data.toString(),
                originals.resolve(level + "/store").toString(),
                "withSuspectDataAccepted");
        assertThat(fresh.files()).isEmpty();
      }
      assertThatThrownBy(() -> PlainFile.openReadOnly(data))
          .isInstanceOf(CorruptStoreException.class)
          .hasMessageContaining("may lack commits");
    }
    try (Store fresh =
        Store.open(folder.resolve("new"), attributes ? ACCEPTING : Options.defaults())) {
      write(fresh, root, 200, 300);
    }
    assertRefused(root, data.toString());
    assertHolds(folder.resolve("new"), data, 200);
  }

  @ParameterizedTest
  @CsvSource({
    "DURABLE, earlier, data",
    "DURABLE, closed, data",
    "DURABLE, earlier, store/xac.catalog",
    "DURABLE, closed, store/xac.catalog",
    "DURABLE, earlier, store/xac.log.0000000000000000",
    "NONDURABLE, earlier, data",
    "NONDURABLE, closed, data",
    "NONDURABLE, closed, store/xac.catalog"
  })
  void oneFileFromAnOlderCopy(Durability level, String age, String name) throws IOException {
    Path root = copy(level, "cp -r \"$1\" \"$2\"");
    byte[] right = Files.readAllBytes(root.resolve(name));
    Files.write(
        root.resolve(name), Files.readAllBytes(originals.resolve(level + "-" + age).resolve(name)));
    if (!(age.equals("earlier")
        && name.endsWith("catalog"))) { // There the log is still all at hand.
      assertRefused(
          root, root.resolve(name.equals("data") ? name : "store/xac.catalog").toString());
      Files.write(root.resolve(name), right);
    }
    assertHolds(root.resolve("store"), root.resolve("data"), 150);
  }
}
