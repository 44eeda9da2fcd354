package io.libxac.mishaps;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.CorruptStoreException;
import io.libxac.Internals;
import io.libxac.MappedFile;
import io.libxac.Options;
import io.libxac.PlainFile;
import io.libxac.Store;
import io.libxac.Verification;
import io.libxac.XacException;
import io.libxac.fixtures.StoreFixture;
import io.libxac.fixtures.Way;
import io.libxac.os.Disk;
import io.libxac.os.Os;
import io.libxac.os.SystemException;
import io.libxac.testing.FolderTrees;
import io.libxac.testing.LoopDisk;
import io.libxac.threads.Backoff;
import java.io.IOException;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.Proxy;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Opening a store or a plain file only to read it. {@code UsersTest} takes the rights away too. */
class ReadOnlyTest extends StoreFixture {
  private static final Options READ_ONLY = Options.defaults().withReadOnly(true);

  @BeforeEach
  void writeAndClose() {
    open();
    put(PAGE, 7);
    store.close();
  }

  private List<String> statuses() {
    return LoopDisk.shell("find \"$1\" -printf '%p %s %T@ %C@\\n'", folder).succeed();
  }

  @Test
  void queriesWorkAndNothingIsWritten() throws Exception {
    List<String> before = statuses();
    open(READ_ONLY, 16 * PAGE);
    for (Way way : Way.values()) {
      assertThat(store.<Long>query(tx -> way.of(tx, file).getLong(PAGE))).isEqualTo(7);
      assertThat(store.<Long>update(tx -> way.of(tx, file).getLong(PAGE))).isEqualTo(7);
      assertThatThrownBy(() -> store.run(tx -> way.of(tx, file).putLong(PAGE, 8)))
          .isExactlyInstanceOf(XacException.class)
          .hasMessageContaining("read-only");
      assertThat(store.<Long>query(tx -> way.of(tx, file).getLong(PAGE))).isEqualTo(7);
    }
    assertThatThrownBy(store::checkpoint).hasMessageContaining("read-only");
    assertThatThrownBy(() -> store.map(folder.resolve("new"), 0)).hasMessageContaining("read-only");
    assertThatThrownBy(() -> store.map(dataFile(), 17 * PAGE)).hasMessageContaining("read-only");
    assertThatThrownBy(() -> Store.open(folder.resolve("none"), READ_ONLY))
        .hasMessageContaining("there is no store");
    assertThat(store.<Object>await(tx -> null, Duration.ofMillis(1))).isNull();
    assertThat(store.verify(file)).isEqualTo(new Verification(0, 0));
    store.close();
    assertThat(statuses()).isEqualTo(before);
  }

  @Test
  void readersShareAndKeepWritersOut() {
    open(READ_ONLY, 0);
    try (Store second = Store.open(storeFolder(), READ_ONLY);
        PlainFile plain = PlainFile.openReadOnly(dataFile())) {
      assertThat(second.files()).hasSize(1);
      assertThatThrownBy(() -> Store.open(storeFolder()))
          .hasMessageContaining("open read-only elsewhere");
      assertThatThrownBy(() -> Store.rewrite(storeFolder(), dataFile(), (from, to) -> 0))
          .hasMessageContaining("open read-only elsewhere");
      assertThatThrownBy(() -> Store.drop(storeFolder(), dataFile()))
          .hasMessageContaining("open read-only elsewhere");
      assertThatThrownBy(() -> PlainFile.open(dataFile(), 0))
          .isExactlyInstanceOf(XacException.class)
          .hasMessageContaining("open read-only elsewhere");
      assertThat(plain.getLong(PAGE)).isEqualTo(7);
      assertThatThrownBy(() -> plain.putLong(PAGE, 8)).isInstanceOf(IllegalStateException.class);
      assertThatThrownBy(() -> plain.fill(PAGE, 8, (byte) 1)).hasMessageContaining("read-only");
      assertThatThrownBy(() -> plain.copy(PAGE, 0, 8)).hasMessageContaining("read-only");
      assertThatThrownBy(() -> plain.grow(17 * PAGE)).hasMessageContaining("read-only");
    }
    store.close();
    open();
    assertThatThrownBy(() -> PlainFile.openReadOnly(dataFile())).hasMessageContaining("in use");
    assertThatThrownBy(() -> PlainFile.openReadOnly(folder.resolve("none")))
        .isInstanceOf(XacException.class);
  }

  @Test
  void aProgramsOwnLockOnAPlainFileIsNoReadersMark() throws IOException {
    try (FileChannel channel = FileChannel.open(dataFile(), StandardOpenOption.WRITE)) {
      assertThat(channel.tryLock()).isNotNull();
      PlainFile.open(dataFile(), 0).close();
    }
  }

  @Test
  void anotherProgramThatWritesIsNoticed() throws IOException {
    open(READ_ONLY, 0);
    Store brief = Store.open(storeFolder(), READ_ONLY);
    PlainFile plain = PlainFile.openReadOnly(dataFile());
    Files.write(dataFile(), new byte[] {1}, StandardOpenOption.WRITE);
    for (AutoCloseable reader : List.of(brief, plain)) {
      assertThatThrownBy(reader::close)
          .isInstanceOf(CorruptStoreException.class)
          .hasMessageContaining(dataFile() + " was changed by another program");
    }
    assertThatThrownBy(
            () -> {
              while (get(PAGE) != 0) {
                Backoff.sleep(1_000_000);
              }
            })
        .isInstanceOf(CorruptStoreException.class)
        .hasMessageContaining(dataFile() + " was changed by another program");
    assertThatThrownBy(store::close).isInstanceOf(CorruptStoreException.class);
  }

  @Test
  void aReaderNamesTheLostFileThoughItHasLeftTheCatalogue() throws IOException {
    open(READ_ONLY, 0);
    Files.move(dataFile(), folder.resolve("aside"));
    Store.drop(storeFolder(), dataFile());
    Files.write(folder.resolve("aside"), new byte[1]);
    assertThatThrownBy(store::close)
        .isInstanceOf(CorruptStoreException.class)
        .hasMessageContaining(dataFile() + " was shortened");
  }

  /** As after a chmod of the data file alone. Root may read any file, so the disk refuses. */
  @Test
  void aReaderThatMayNotReadTheChecksumsDoesWithout() {
    Disk real = Os.current();
    InvocationHandler refusing =
        (proxy, method, arguments) -> {
          if (method.getName().startsWith("open") && arguments[0].toString().contains("xac.sums")) {
            throw SystemException.of(SystemException.EACCES, "cannot open " + arguments[0], false);
          }
          return method.invoke(real, arguments);
        };
    Disk disk =
        (Disk)
            Proxy.newProxyInstance(
                Disk.class.getClassLoader(), new Class<?>[] {Disk.class}, refusing);
    assertThatThrownBy(
            () -> Internals.open(storeFolder(), READ_ONLY.withPagesCheckedOnRead(true), disk))
        .hasMessageContaining("xac.sums");
    store = Internals.open(storeFolder(), READ_ONLY, disk);
    file = store.map(dataFile(), 0);
    assertThat(get(PAGE)).isEqualTo(7);
    assertThat(store.verify(file).uncheckedPages()).isPositive();
  }

  @Test
  void aReaderJoinsAnOpenStoreAtAnyLevel() {
    open();
    try (Store reader = Store.open(storeFolder(), READ_ONLY)) {
      MappedFile same = reader.map(dataFile(), 0);
      put(PAGE, 8);
      assertThat(reader.<Long>read(same, memory -> memory.getLong(PAGE))).isEqualTo(8);
      assertThatThrownBy(() -> reader.run(tx -> tx.memory(same).putLong(0, 1)))
          .hasMessageContaining("read-only");
      store.close();
    }
    open(READ_ONLY, 0);
    assertThat(get(PAGE)).isEqualTo(8);
  }

  @Test
  void aCrashedStoreIsRefused(@TempDir Path crashed) throws IOException {
    open(Options.defaults(), 0);
    put(PAGE, 8);
    FolderTrees.copy(folder, crashed);
    Map<Path, ByteBuffer> before = FolderTrees.read(crashed);
    assertThatThrownBy(() -> Store.open(crashed.resolve("store"), READ_ONLY))
        .hasMessageContainingAll("crashed", "xac recover");
    assertThat(FolderTrees.read(crashed)).isEqualTo(before);
  }
}
