package io.libxac.mishaps;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.libxac.CorruptStoreException;
import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.Options;
import io.libxac.PlainFile;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.Verification;
import io.libxac.fixtures.StoreFixture;
import io.libxac.os.BusErrors;
import io.libxac.testing.Child;
import io.libxac.testing.Jdks;
import io.libxac.testing.LoopDisk;
import io.libxac.threads.Backoff;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** A data file is deleted, replaced, shortened or overwritten under an open store. */
class LostFileTest extends StoreFixture {
  private static final int PAGES = 30;

  private Options options;

  private void openAndWrite(Durability level, int pages) {
    options = Options.defaults().withDurability(level);
    open(options, PAGES * PAGE);
    write(0, pages);
    store.checkpoint();
  }

  private void write(int from, int to) {
    IntStream.range(from, to).forEach(page -> put((long) page * PAGE, 7));
  }

  /** Commits until the store notices, and returns the last value that it acknowledged. */
  private long commitUntilRefused(String what) {
    long[] acknowledged = {0};
    assertThatThrownBy(
            () -> {
              while (true) {
                put(8, acknowledged[0] + 1);
                acknowledged[0]++;
                Backoff.sleep(5_000_000);
              }
            })
        .isInstanceOf(CorruptStoreException.class)
        .hasMessageContaining(dataFile() + " " + what);
    return acknowledged[0];
  }

  private void assertWhole(long last) {
    open(options, 0);
    assertThat(IntStream.range(0, PAGES).mapToLong(page -> get((long) page * PAGE)))
        .containsOnly(7L);
    assertThat(get(8)).isEqualTo(last);
    assertThat(store.verify(file)).isEqualTo(new Verification(0, 0));
  }

  private void assertCloseAndOpenAreRefused() {
    assertThatThrownBy(store::close).isInstanceOf(CorruptStoreException.class);
    assertThatThrownBy(() -> Store.open(storeFolder(), options).close())
        .isInstanceOf(CorruptStoreException.class)
        .hasMessageContaining(dataFile().toString());
  }

  @ParameterizedTest
  @EnumSource
  void deleted(Durability level) throws IOException {
    openAndWrite(level, 10);
    Path link = Files.createLink(folder.resolve("link"), dataFile());
    Files.delete(dataFile());
    store.run(tx -> {}); // A transaction that writes nothing is still fine.
    long last = commitUntilRefused("was deleted");
    assertThatThrownBy(store::checkpoint).isInstanceOf(CorruptStoreException.class);
    store.backup(folder.resolve("rescued"));
    try (PlainFile rescued = PlainFile.openReadOnly(folder.resolve("rescued/data"))) {
      assertThat(rescued.getLong(8)).isEqualTo(last);
    }
    assertCloseAndOpenAreRefused();
    Files.move(link, dataFile());
    open(options, 0);
    write(10, PAGES);
    store.close();
    assertWhole(last);
  }

  @ParameterizedTest
  @EnumSource
  void deletedJustBeforeClosing(Durability level) throws IOException {
    openAndWrite(level, 10);
    write(10, PAGES);
    Files.move(dataFile(), folder.resolve("aside"));
    assertCloseAndOpenAreRefused();
    Files.move(folder.resolve("aside"), dataFile());
    assertWhole(0);
  }

  @Test
  void replacedByACopyThatTheLogCompletes() throws IOException {
    openAndWrite(Durability.DURABLE, 10);
    Files.copy(dataFile(), folder.resolve("copy"));
    write(10, PAGES);
    Files.move(folder.resolve("copy"), dataFile(), StandardCopyOption.ATOMIC_MOVE);
    assertThatThrownBy(() -> Store.attach(storeFolder())).hasMessageContaining("was replaced");
    long last = commitUntilRefused("was replaced");
    assertThatThrownBy(store::close).isInstanceOf(CorruptStoreException.class);
    assertWhole(last);
  }

  @ParameterizedTest
  @CsvSource({"DURABLE, true", "DURABLE, false", "NONDURABLE, true", "NONDURABLE, false"})
  void replacedByAnOlderCopy(Durability level, boolean inPlace) throws IOException {
    openAndWrite(level, 10);
    Path copy = Files.copy(dataFile(), folder.resolve("copy"));
    write(10, PAGES);
    store.checkpoint();
    if (inPlace) {
      Files.write(dataFile(), Files.readAllBytes(copy), StandardOpenOption.WRITE);
    } else {
      Files.move(copy, dataFile(), StandardCopyOption.ATOMIC_MOVE);
    }
    commitUntilRefused(inPlace ? "was changed by another program" : "was replaced");
    assertCloseAndOpenAreRefused();
  }

  @ParameterizedTest
  @EnumSource(names = {"DURABLE", "NONDURABLE"})
  void shortenedBeforeACheckpointWouldExtendIt(Durability level) throws IOException {
    openAndWrite(level, PAGES);
    store.run(tx -> tx.memory(file).grow(2 * PAGES * PAGE));
    Files.write(dataFile(), new byte[0]);
    assertThatThrownBy(store::checkpoint).hasMessageContaining(dataFile() + " was shortened");
    assertThatThrownBy(() -> get(0)).hasMessageContaining(dataFile() + " was shortened");
    assertCloseAndOpenAreRefused();
    assertThat(dataFile()).isEmptyFile();
  }

  @Test
  void aFileThatBecomesUnreadableIsNamedAtTheClose() {
    LoopDisk.assumeRoot();
    List<String> command =
        new ArrayList<>(List.of("setpriv", "--bounding-set=-dac_override,-dac_read_search"));
    command.addAll(
        Child.command(
            Jdks.CURRENT.home(), List.of("-XX:TieredStopAtLevel=1"), Unreadable.class, folder));
    try (Child child = Child.run(command)) {
      assertThat(child.await("close")).contains("XacException", "/data", "Permission denied");
      assertThat(child.await("value")).isEqualTo("7");
    }
  }

  static final class Unreadable {
    public static void main(String[] arguments) {
      Path data = Path.of(arguments[0], "data");
      Store store = Store.open(Path.of(arguments[0], "store"));
      MappedFile file = store.map(data, PAGE);
      store.run(tx -> tx.memory(file).putLong(0, 7));
      LoopDisk.shell("chmod 0 \"$1\"", data).succeed();
      System.out.println("close " + catchThrowable(store::close));
      LoopDisk.shell("chmod 600 \"$1\"", data).succeed();
      try (Store again = Store.open(Path.of(arguments[0], "store"))) {
        System.out.println("value " + again.read(again.map(data, 0), memory -> memory.getLong(0)));
      }
    }
  }

  /** A tool that removes duplicates does this to two files with the same bytes. */
  @ParameterizedTest
  @ValueSource(strings = {"ln -f", "ln -sf"})
  void twoFilesThatALinkHasMadeOneAreRefused(String tool) {
    open();
    Path twin = store.map(folder.resolve("twin"), 16 * PAGE).path();
    store.close();
    LoopDisk.shell(tool + " \"$1\" \"$2\"", dataFile(), twin).succeed();
    assertThatThrownBy(() -> Store.open(storeFolder()).close())
        .isInstanceOf(CorruptStoreException.class)
        .hasMessageContainingAll(twin.toString(), dataFile().toString(), "link");
    LoopDisk.shell("cp \"$1\" \"$1.new\" && mv \"$1.new\" \"$1\"", twin).succeed();
    open();
    put(0, 7);
    store.checkpoint();
    assertThat(store.<Long>read(store.map(twin, 0), memory -> memory.getLong(0))).isZero();
  }

  /** In a JVM of its own, since the first SIGBUS changes what every later transaction does. */
  @Test
  void shortenedUnderARead() {
    try (Child child = Child.start(LostFileTest.class, folder)) {
      assertThat(child.succeed())
          .filteredOn(line -> line.startsWith("threw "))
          .hasSize(10)
          .allMatch(line -> line.matches(".*CorruptStoreException: .*/data was shortened.*"));
    }
  }

  public static void main(String[] arguments) throws IOException {
    for (int trial = 0; trial < 10; trial++) {
      Path root = Path.of(arguments[0], String.valueOf(trial));
      Store store = Store.open(root.resolve("store"), FAST);
      MappedFile file = store.map(root.resolve("data"), PAGES * PAGE);
      boolean update = trial % 2 == 1;
      boolean surfacesInCaller = trial >= 8;
      boolean explicit = trial % 4 >= 2 || surfacesInCaller;
      boolean[] shortens = {false};
      Function<Transaction, Long> body =
          tx -> {
            if (shortens[0]) {
              LoopDisk.shell("truncate -s 4096 \"$1\"", file.path()).succeed();
            }
            return tx.memory(file).getLong(5 * PAGE);
          };
      Supplier<Long> read =
          () -> {
            if (!explicit) {
              return update ? store.update(body) : store.query(body);
            }
            try (Transaction tx = update ? store.begin() : store.beginQuery()) {
              long value = body.apply(tx);
              if (surfacesInCaller) {
                BusErrors.deliver(); // As any collection or compilation at this point would.
              }
              tx.commit();
              return value;
            }
          };
      for (int i = 0; i < (trial < 4 ? 1 : 20_000); i++) { // The later trials run compiled code.
        read.get();
      }
      shortens[0] = true;
      Throwable thrown = catchThrowable(read::get);
      boolean escaped = explicit && thrown instanceof InternalError;
      System.out.println("threw " + (escaped ? List.of(thrown.getSuppressed()) : thrown));
    }
  }
}
