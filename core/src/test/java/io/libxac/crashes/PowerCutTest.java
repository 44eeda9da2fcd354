package io.libxac.crashes;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.CorruptStoreException;
import io.libxac.Durability;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.Verification;
import io.libxac.fixtures.Ledger;
import io.libxac.fixtures.LedgerModel;
import io.libxac.fixtures.LedgerWorker;
import io.libxac.fixtures.LedgerWorker.Job;
import io.libxac.fixtures.Promises;
import io.libxac.testing.Child;
import io.libxac.testing.FolderTrees;
import io.libxac.testing.LoopDisk;
import io.libxac.testing.Seeds;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Power cuts on a real file system: whatever the kernel had not sent to the device is gone. */
class PowerCutTest {
  private static final int SOAK_CUTS_PER_STORE = 5;

  private final Random random = new Random(Seeds.next("PowerCutTest"));
  private long commits;
  private long deferredCommitsLost;

  @TempDir Path folder;

  @ParameterizedTest
  @EnumSource(names = {"DURABLE", "DEFERRED"})
  void keepsWhatTheLevelPromises(Durability level) throws Exception {
    cut(folder, LoopDisk.Kind.EXT4, level, 1);
  }

  @Test
  @Tag("soak")
  void aHundredCuts() throws Exception {
    int cuts = 0;
    for (int store = 0; cuts < Integer.getInteger("cuts", 100); store++) {
      Path own = Files.createDirectory(folder.resolve(String.valueOf(store)));
      cut(
          own,
          LoopDisk.Kind.values()[store % 3],
          store % 2 == 0 ? Durability.DURABLE : Durability.DEFERRED,
          SOAK_CUTS_PER_STORE);
      cuts += SOAK_CUTS_PER_STORE;
    }
    System.out.printf(
        "PowerCutTest: %d cuts, %d commits kept, %d DEFERRED commits lost%n",
        cuts, commits, deferredCommitsLost);
  }

  private void cut(Path own, LoopDisk.Kind kind, Durability level, int cuts) throws Exception {
    Promises promises = new Promises();
    LedgerModel model = new LedgerModel();
    long[] counts = new long[Ledger.WRITERS];
    try (LoopDisk disk = LoopDisk.create(own, kind)) {
      for (int cut = 0; cut < cuts; cut++) {
        runAndKill(disk, level, promises, random.nextInt(4) == 0);
        disk.cutPower();
        Promises.Bounds told = promises.bounds();
        try (Store store = Store.open(Ledger.storeFolder(disk.root()), Ledger.options(level))) {
          counts =
              model.check(
                  new Ledger(store, disk.root()).contents(),
                  level == Durability.DURABLE ? told : told.withLeast(counts));
          assertVerifies(store);
        }
        for (int writer = 0; writer < counts.length; writer++) {
          deferredCommitsLost += Math.max(0, told.least()[writer] - counts[writer]);
        }
        promises.settle(counts);
      }
      disk.cutPower();
      commits += Arrays.stream(model.checkFiles(disk.root(), promises.bounds())).sum();
    }
    assertThat(counts[0]).as("commits that a checkpoint had synced").isPositive();
  }

  private static void assertVerifies(Store store) {
    for (Path file : store.files()) {
      assertThat(store.verify(store.map(file, 0))).isEqualTo(new Verification(0, 0));
    }
  }

  private void runAndKill(LoopDisk disk, Durability level, Promises promises, boolean writeBack)
      throws InterruptedException {
    try (Child worker =
        LedgerWorker.start(List.of(), disk.root(), Ledger.options(level), Job.RUN, 0)) {
      for (int acknowledged = 0; acknowledged <= 2 * Ledger.CYCLE; acknowledged++) {
        worker.await("ack 0");
      }
      if (writeBack) {
        disk.writeBack();
      }
      Thread.sleep(random.nextInt(150));
      worker.kill();
      promises.bury(worker.output(), 0, 1);
    }
  }

  /** Once written back, the control file outlasts the cut, but says nothing true of the pool. */
  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void nondurableDataIsCalledSuspect(boolean writeBack) throws Exception {
    cutNondurable(folder, LoopDisk.Kind.EXT4, writeBack);
  }

  @Test
  void aClosedNondurableStoreIsWhole() throws Exception {
    cutClosed(folder, LoopDisk.Kind.EXT4);
  }

  @ParameterizedTest
  @EnumSource(names = {"XFS", "BTRFS"})
  @Tag("soak")
  void nondurableStoresOnOtherFileSystems(LoopDisk.Kind kind) throws Exception {
    cutNondurable(Files.createDirectory(folder.resolve("cached")), kind, false);
    cutNondurable(Files.createDirectory(folder.resolve("written")), kind, true);
    cutClosed(Files.createDirectory(folder.resolve("closed")), kind);
  }

  /** Each cut follows a kill at one step, with or without a write-back of the page cache. */
  @ParameterizedTest
  @EnumSource
  @Tag("soak")
  void rewritingAndDroppingSurviveACutAtEachStep(LoopDisk.Kind kind) throws Exception {
    Options options = Ledger.options(Durability.DURABLE);
    Promises promises = new Promises();
    try (LoopDisk disk = LoopDisk.create(folder, kind)) {
      for (String step :
          List.of(
              "REWRITE_COPY_SYNCED:2",
              "REWRITE_CATALOGUED:2",
              "REWRITE_RENAMED:2",
              "DROP_CATALOGUED:1")) {
        List<String> flags = List.of("-Dlibxac.test.failpoint=" + step);
        try (Child worker = LedgerWorker.start(flags, disk.root(), options, Job.MAINTAIN, 0)) {
          worker.await("failpoint");
          worker.kill();
          promises.bury(worker.output(), 0);
        }
        if (random.nextBoolean()) {
          disk.writeBack();
        }
        disk.cutPower();
        try (Store store = Store.open(Ledger.storeFolder(disk.root()), options)) {
          Ledger ledger = new Ledger(store, disk.root());
          promises.settle(new LedgerModel().check(ledger.contents(), promises.bounds()));
          assertVerifies(store);
        }
      }
    }
  }

  private void cutNondurable(Path own, LoopDisk.Kind kind, boolean writeBack) throws Exception {
    Options options = Ledger.options(Durability.NONDURABLE);
    try (LoopDisk disk = LoopDisk.create(own, kind)) {
      runAndKill(disk, Durability.NONDURABLE, new Promises(), writeBack);
      disk.cutPower();
      Path store = Ledger.storeFolder(disk.root());
      var before = FolderTrees.read(disk.root());
      assertThatThrownBy(() -> Store.open(store, options).close())
          .isInstanceOf(CorruptStoreException.class)
          .hasMessageContaining("suspect")
          .hasMessageContaining("accounts");
      assertThat(FolderTrees.read(disk.root())).isEqualTo(before);
      Store.open(store, options.withSuspectDataAccepted(true)).close();
      Store.open(store, options).close();
    }
  }

  private static void cutClosed(Path own, LoopDisk.Kind kind) throws Exception {
    Options options = Ledger.options(Durability.NONDURABLE);
    Promises promises = new Promises();
    try (LoopDisk disk = LoopDisk.create(own, kind)) {
      try (Store store = Store.open(Ledger.storeFolder(disk.root()), options)) {
        Ledger ledger = new Ledger(store, disk.root());
        ledger.round(() -> promises.commit(ledger, 0));
      }
      disk.cutPower();
      try (Store store = Store.open(Ledger.storeFolder(disk.root()), options)) {
        assertVerifies(store);
      }
      new LedgerModel().checkFiles(disk.root(), promises.bounds());
    }
  }
}
