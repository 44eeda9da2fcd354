package io.libxac.limits;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;

import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.Options;
import io.libxac.PlainFile;
import io.libxac.Stats;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.fixtures.StoreFixture;
import io.libxac.testing.Child;
import io.libxac.threads.Backoff;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;
import jdk.jfr.Recording;
import jdk.jfr.consumer.RecordingFile;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Looking after a running store: its size, its figures and its backups. */
class OperationsTest extends StoreFixture {
  @ParameterizedTest
  @EnumSource(names = {"DEFERRED", "NONDURABLE"})
  void forgottenQueryCostsBoundedSpace(Durability durability) {
    open(Options.defaults().withDurability(durability).withCheckpointLogBytes(1 << 20), 100 * PAGE);
    put(0, -1);
    try (Transaction forgotten = store.beginQuery()) {
      for (int i = 1; i <= 1_000_000; i++) {
        put(i % 100 * PAGE, i);
        if (i % 10_000 == 0) {
          assertThat(
                  Arrays.stream(storeFolder().toFile().listFiles()).mapToLong(File::length).sum())
              .isLessThan(16 << 20);
          // However slow the checkpoints are, commits wait at four times the checkpoint size. The
          // rest is the carry file.
          assertThat(store.stats().logBytes()).isLessThan((4 << 20) + 110 * PAGE);
        }
      }
      assertThat(forgotten.memory(file).getLong(0)).isEqualTo(-1);
      assertThat(forgotten.window(file).getLong(PAGE)).isZero();
      try (Transaction younger = store.begin()) {
        younger.validate();
        assertThat(store.stats().liveTransactions())
            .allMatch(live -> live.pid() == ProcessHandle.current().pid())
            .extracting(Stats.LiveTransaction::query)
            .containsExactly(true, false);
      }
    }
    assertThat(get(0)).isEqualTo(1_000_000);
  }

  @Test
  void statsNameTheContendedPage() {
    open();
    for (int i = 0; i < 5; i++) {
      try (Transaction tx = store.begin()) {
        tx.memory(file).putLong(3 * PAGE, 1);
        put(3 * PAGE, i);
        commits(tx);
      }
    }
    Stats stats = store.stats();
    assertThat(List.of(stats.commits(), stats.aborts())).containsOnly(5L);
    assertThat(stats.contendedPages()).containsExactly(new Stats.ContendedPage(file.path(), 3, 5));
  }

  @ParameterizedTest
  @EnumSource
  void backupIsOneSnapshotOfEveryFile(Durability durability) throws Exception {
    open(
        Options.defaults().withDurability(durability).withCheckpointLogBytes(64 << 10), 300 * PAGE);
    MappedFile sparse = store.map(folder.resolve("sparse"), (100L << 30) + 8);
    AtomicBoolean done = new AtomicBoolean();
    inThreads(
        2,
        thread -> {
          try {
            for (long i = 0; thread == 0 && !done.get(); i++) {
              long offset = i * 7 % 300 * PAGE;
              store.run(
                  tx -> {
                    tx.memory(file).addLong(offset, 1);
                    tx.memory(sparse).addLong(100L << 30, 1);
                  });
            }
            for (int i = 0; thread == 1 && i < 15; i++) {
              store.backup(folder.resolve("backup" + i));
              assertBalanced(folder.resolve("backup" + i));
            }
          } finally {
            done.set(true);
          }
        });
    assertThatIllegalArgumentException().isThrownBy(() -> store.backup(folder.resolve("backup0")));
    store.map(storeFolder().resolve("data"), 1);
    assertThatIllegalStateException().isThrownBy(() -> store.backup(folder.resolve("clash")));
  }

  private static void assertBalanced(Path backup) {
    assertThat(backup.toFile().list()).containsExactlyInAnyOrder("data", "sparse");
    try (PlainFile data = PlainFile.open(backup.resolve("data"), 0);
        PlainFile total = PlainFile.open(backup.resolve("sparse"), 0)) {
      long sum = 0;
      for (long offset = 0; offset < 300 * PAGE; offset += PAGE) {
        sum += data.getLong(offset);
      }
      assertThat(total.getLong(100L << 30)).isEqualTo(sum);
    }
  }

  @ParameterizedTest
  @EnumSource(names = {"NONDURABLE", "DEFERRED"})
  void quietStoreEmptiesItsPoolAfterABurst(Durability durability) throws IOException {
    int pages = 300;
    open(Options.defaults().withDurability(durability), pages * PAGE);
    try (Transaction old = store.beginQuery()) { // It keeps the commit from emptying the pool.
      store.run(tx -> tx.memory(file).fill(0, pages * PAGE, (byte) 7));
      assertThat(old.memory(file).getByte(0)).isZero();
    }
    for (int tries = 0; Files.readAllBytes(dataFile())[pages * PAGE - 1] != 7; tries++) {
      assertThat(tries).as("looks at the data file").isLessThan(3000);
      Backoff.sleep(20_000_000);
    }
  }

  @Test
  void flightRecorderSeesCommitsCheckpointsAndRecoveries() throws IOException {
    try (Child child = Child.start(Crasher.class, storeFolder())) {
      child.await("open");
    }
    Path recorded = folder.resolve("recording.jfr");
    try (Recording recording = new Recording()) {
      recording.start();
      open(Options.defaults(), PAGE);
      put(0, 1);
      store.checkpoint();
      recording.dump(recorded);
    }
    assertThat(RecordingFile.readAllEvents(recorded))
        .extracting(event -> event.getEventType().getName())
        .contains("io.libxac.Recovery", "io.libxac.Commit", "io.libxac.Checkpoint");
    Files.delete(recorded);
  }

  static final class Crasher {
    public static void main(String[] arguments) throws IOException {
      Store.open(Path.of(arguments[0]));
      System.out.println("open");
      System.in.read();
    }
  }
}
