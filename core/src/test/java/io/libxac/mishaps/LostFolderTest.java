package io.libxac.mishaps;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.libxac.CorruptStoreException;
import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.Verification;
import io.libxac.fixtures.StoreFixture;
import io.libxac.os.Descriptor;
import io.libxac.os.Mapping;
import io.libxac.os.Os;
import io.libxac.testing.Child;
import io.libxac.testing.FolderTrees;
import io.libxac.testing.LoopDisk;
import io.libxac.threads.Backoff;
import java.io.IOException;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** The store's own files are deleted, replaced or shortened while it is open. */
class LostFolderTest extends StoreFixture {
  @ParameterizedTest
  @CsvSource({
    "DURABLE, rm -r store, was deleted",
    "NONDURABLE, rm -r store, was deleted",
    "DURABLE, rm store/xac.log.*, xac.log.0000000000000000 was deleted",
    "DURABLE, truncate -s 0 store/xac.log.*, xac.log.0000000000000000 was shortened",
    "DEFERRED, rm store/xac.lock, xac.lock was deleted",
    "DURABLE, rm store/xac.catalog, xac.catalog was deleted",
    "NONDURABLE, cp store/xac.pool copy && mv copy store/xac.pool, xac.pool was replaced",
    "DURABLE, cp -a store copy && mv copy/* store, was replaced",
    "NONDURABLE, cp -a store copy && mv copy/* store, was replaced"
  })
  void commitsStopAndClosingSavesThem(Durability level, String mishap, String what) {
    Options options = Options.defaults().withDurability(level).withCheckpointLogBytes(1 << 20);
    open(options, PAGE);
    put(0, 1);
    LoopDisk.shell("cd \"$1\" && " + mishap, folder).succeed();
    long[] acknowledged = {1};
    assertThatThrownBy(
            () -> {
              while (true) {
                put(0, acknowledged[0] + 1);
                acknowledged[0]++;
                Backoff.sleep(5_000_000);
              }
            })
        .isInstanceOf(CorruptStoreException.class)
        .hasMessageContainingAll(storeFolder().resolve("xac.").toString(), what);
    assertThat(get(0)).isEqualTo(acknowledged[0]);
    store.close();
    open(options, 0);
    assertThat(get(0)).isEqualTo(acknowledged[0]);
    assertThat(store.verify(file).uncheckedPages()).isZero();
  }

  @Test
  void closingLeavesANewStoreInItsPlaceAlone() throws IOException {
    open(Options.defaults(), PAGE);
    put(0, 1);
    FolderTrees.delete(storeFolder());
    try (Store other = Store.open(storeFolder(), FAST)) {
      assertThatThrownBy(() -> other.map(dataFile(), 0)).hasMessageContaining("in use");
      Map<Path, ?> before = FolderTrees.read(storeFolder());
      store.close();
      assertThat(FolderTrees.read(storeFolder()).keySet()).isEqualTo(before.keySet());
      assertThat(other.<Long>read(other.map(dataFile(), 0), m -> m.getLong(0))).isEqualTo(1);
    }
  }

  /** In a JVM of its own, since the first SIGBUS changes what every later transaction does. */
  @ParameterizedTest
  @ValueSource(strings = {"xac.pool", "xac.control"})
  void sharedMemoryIsShortened(String name) throws IOException {
    Path victim = storeFolder().resolve(name);
    try (Child child = Child.start(LostFolderTest.class, folder, victim)) {
      String named = "CorruptStoreException: " + victim + " was shortened";
      // The library reads the control file outside transactions too, where no cause is looked for.
      String orElse = name.equals("xac.control") ? "InternalError" : named;
      assertThat(child.await("query")).containsAnyOf(named, orElse);
      assertThat(child.await("update")).containsAnyOf(named, orElse);
      child.await("closed");
    }
    assertThat(Files.size(victim)).isZero();
    open(Options.defaults(), 0);
    assertThat(get(0)).isEqualTo(7);
    assertThat(store.verify(file)).isEqualTo(new Verification(0, 0));
  }

  /** A file that is too short for a while stands in for a disk that is full for a while. */
  @Test
  void anAtomicOperationThatTheJvmCannotSkipWaitsForItsPage() {
    try (Child child = Child.start(Waiter.class, dataFile())) {
      assertThat(child.succeed()).containsExactly("swapped true");
    }
  }

  static final class Waiter {
    public static void main(String[] arguments) {
      Descriptor file = Os.current().open(Path.of(arguments[0]), true);
      Mapping mapping = file.map(0, PAGE, true);
      mapping.retryFailedAccesses();
      VarHandle longs =
          MethodHandles.byteBufferViewVarHandle(long[].class, ByteOrder.nativeOrder());
      longs.compareAndSet(ByteBuffer.allocateDirect(PAGE), 0, 0L, 1L);
      // Another process makes the room, because this one may have to stand still meanwhile.
      Child helper = LoopDisk.shell("read go; sleep 0.3; truncate -s 4096 \"$1\"", file.path());
      helper.send("go");
      boolean swapped = longs.compareAndSet(mapping.buffer(), 0, 0L, 1L);
      helper.succeed();
      System.out.println("swapped " + swapped);
    }
  }

  public static void main(String[] arguments) throws IOException {
    Store store = Store.open(Path.of(arguments[0], "store"));
    MappedFile file = store.map(Path.of(arguments[0], "data"), PAGE);
    store.run(tx -> tx.memory(file).putLong(0, 7));
    Files.write(Path.of(arguments[1]), new byte[0]);
    System.out.println("query " + catchThrowable(() -> store.read(file, m -> m.getLong(0))));
    System.out.println(
        "update " + catchThrowable(() -> store.run(tx -> tx.memory(file).putLong(8, 1))));
    System.out.println("closed " + catchThrowable(store::close));
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aCommitThatNeedsMoreOfALostFirstSegmentNamesIt(boolean deleted) throws IOException {
    open(Options.defaults(), 1 << 20);
    put(0, 1);
    Path segment = storeFolder().resolve("xac.log.0000000000000000");
    if (deleted) {
      Files.delete(segment);
    } else {
      Files.write(segment, new byte[0]);
    }
    assertThatThrownBy(() -> store.run(tx -> tx.memory(file).fill(0, 1 << 20, (byte) 7)))
        .isInstanceOf(CorruptStoreException.class)
        .hasMessageContaining(segment.toString());
    store.close();
    open(Options.defaults(), 0);
    assertThat(get(0)).isEqualTo(1);
  }
}
