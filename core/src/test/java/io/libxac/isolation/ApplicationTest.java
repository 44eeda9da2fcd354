package io.libxac.isolation;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.Durability;
import io.libxac.Internals;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.ThrowingConsumer;
import io.libxac.Transaction;
import io.libxac.fixtures.CrashState;
import io.libxac.fixtures.FailingSyncs;
import io.libxac.fixtures.Ledger;
import io.libxac.fixtures.Promises;
import io.libxac.fixtures.SimulatedDisk;
import io.libxac.fixtures.StoreFixture;
import io.libxac.testing.Child;
import io.libxac.testing.Jdks;
import io.libxac.testing.Seeds;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.junit.jupiter.api.Test;

/** What a program that comes from another library expects of transactions. */
class ApplicationTest extends StoreFixture {
  /** As a structure's method does it. */
  private void increment() {
    store.run(tx -> tx.memory(file).putLong(0, store.read(file, memory -> memory.getLong(0)) + 1));
  }

  @Test
  void structuresCallsJoinAnExplicitTransaction() {
    open();
    for (boolean commit : new boolean[] {false, true}) {
      try (Transaction tx = store.begin()) {
        tx.run(same -> increment());
        CompletableFuture.runAsync(() -> tx.run(same -> increment())).join();
        assertThat(tx.<Long, RuntimeException>call(same -> get(0))).isEqualTo(2);
        assertThat(get(0)).as("outside it").isZero();
        if (commit) {
          tx.commit();
        }
      }
      assertThat(get(0)).isEqualTo(commit ? 2 : 0);
    }
  }

  @Test
  void joiningIsRefusedWhereItCannotWorkAndAlwaysUnbinds() {
    open();
    Transaction query = store.beginQuery();
    assertThatIllegalStateException()
        .isThrownBy(() -> query.run(tx -> increment()))
        .withMessageContaining("inside a query");
    query.close();
    assertThatIllegalStateException()
        .isThrownBy(() -> query.run(tx -> {}))
        .withMessageContaining("has ended");
    increment();
    assertThat(get(0)).isEqualTo(1);
  }

  @Test
  void currentIsWhatACallWouldJoin() {
    open();
    assertThat(store.current()).isNull();
    store.run(outer -> store.query(inner -> assertThat(store.current()).isSameAs(inner)));
    try (Transaction tx = store.begin()) {
      assertThat(store.current()).isNull();
      tx.run(same -> assertThat(store.current()).isSameAs(tx));
    }
    Memory kept = store.read(file, memory -> store.current().memory(file));
    store.read(file, memory -> assertThatIllegalStateException().isThrownBy(() -> kept.getLong(0)));
  }

  @Test
  void anErrorHalfWayThroughAnOperationStopsTheCommit() {
    open();
    Consumer<Transaction> swallowing =
        tx -> {
          Memory memory = tx.memory(file);
          Supplier<Object> steps =
              () -> {
                memory.putLong(0, 1);
                throw new StackOverflowError();
              };
          assertThatThrownBy(() -> memory.exclusively(steps)).isInstanceOf(Error.class);
        };
    assertThatIllegalStateException()
        .isThrownBy(() -> store.run(swallowing))
        .withMessageContaining("stopped half way");
    store.run(
        outer -> {
          assertThatIllegalStateException().isThrownBy(() -> store.run(swallowing));
          outer.memory(file).putLong(8, 2);
        });
    assertThat(List.of(get(0), get(8))).containsExactly(0L, 2L);
  }

  @Test
  void checkedExceptionRollsBackAndKeepsItsType() throws IOException {
    open();
    FileNotFoundException thrown = new FileNotFoundException();
    ThrowingConsumer<IOException> failing =
        tx -> {
          increment();
          throw thrown;
        };
    assertThatThrownBy(() -> store.runThrowing(failing)).isSameAs(thrown);
    store.run(
        outer -> {
          increment();
          try {
            store.runThrowing(failing);
          } catch (IOException e) {
            assertThat(e).isSameAs(thrown);
          }
        });
    assertThat(get(0)).isEqualTo(1);
    assertThat(store.<Long, IOException>updateThrowing(tx -> Files.size(dataFile())))
        .isEqualTo(16 * PAGE);
    assertThatThrownBy(() -> store.queryThrowing(tx -> Files.size(folder.resolve("none"))))
        .isInstanceOf(IOException.class);
  }

  @Test
  void syncMakesDeferredCommitsSurviveAPowerCut() throws IOException {
    Path root = folder.toRealPath();
    SimulatedDisk disk = SimulatedDisk.underStore(Seeds.next("ApplicationTest"));
    Promises promises = new Promises();
    try (Store deferred =
        Internals.open(Ledger.storeFolder(root), Ledger.options(Durability.DEFERRED), disk)) {
      Ledger ledger = new Ledger(deferred, root);
      for (int commits = 1; commits <= 20; commits++) {
        promises.commit(ledger, 0);
        deferred.sync();
        assertThat(
                new CrashState(disk.afterPowerCut(), root, promises.bounds(), "a cut")
                    .recoverAndCheck())
            .startsWith(commits);
      }
    }
  }

  @Test
  void syncSaysThatItCannotWithNoLog() {
    open();
    assertThatIllegalStateException().isThrownBy(store::sync).withMessageContaining("NONDURABLE");
  }

  @Test
  void tenThousandVirtualThreadsWaitForSlotsAndSyncs() {
    List<String> oneCarrier =
        List.of(
            "-Djdk.virtualThreadScheduler.parallelism=1",
            "-Djdk.virtualThreadScheduler.maxPoolSize=1");
    try (Child child = Jdks.JDK_25.start(oneCarrier, Crowd.class, storeFolder(), dataFile())) {
      child.succeed();
    }
    open();
    assertThat(get(0)).isEqualTo(10_000);
  }

  static final class Crowd {
    public static void main(String[] arguments) throws Exception {
      ExecutorService threads =
          (ExecutorService)
              Executors.class.getMethod("newVirtualThreadPerTaskExecutor").invoke(null);
      FailingSyncs disk = new FailingSyncs();
      Options options = Options.defaults().withTimeout(Duration.ofMinutes(1));
      try (Store store = Internals.open(Path.of(arguments[0]), options, disk.disk)) {
        MappedFile file = store.map(Path.of(arguments[1]), PAGE);
        Callable<Long> work =
            () ->
                store.updateThrowing(
                    tx -> {
                      Thread.sleep(200);
                      tx.memory(file).addLong(0, 1);
                      return 0L;
                    });
        for (Future<Long> result : threads.invokeAll(Collections.nCopies(10_000, work))) {
          result.get();
        }
        // If a commit held the only carrier while it waited, each would have a sync to itself.
        assertThat(disk.syncs.get()).isLessThan(9_000);
      }
    }
  }
}
