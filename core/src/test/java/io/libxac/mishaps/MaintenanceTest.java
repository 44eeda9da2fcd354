package io.libxac.mishaps;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.Internals;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.StoreFullException;
import io.libxac.checksums.PageChecker;
import io.libxac.checksums.SumFile;
import io.libxac.files.Pages;
import io.libxac.files.StoreFolder;
import io.libxac.fixtures.SimulatedDisk;
import io.libxac.fixtures.StoreFixture;
import io.libxac.maintenance.Maintenance;
import io.libxac.os.DiskFile;
import io.libxac.os.Os;
import io.libxac.storage.CatalogFile;
import io.libxac.testing.FolderTrees;
import io.libxac.testing.Seeds;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Dropping and rewriting files. {@code FailpointTest} kills both at each of their steps. */
class MaintenanceTest extends StoreFixture {
  @Test
  void aDroppedFileKeepsItsDataAndAMissingOneCanBeDropped() throws IOException {
    dropAmong(12);
  }

  @Test
  @Tag("soak")
  void droppingFreesAPlaceAmongThe256() throws IOException {
    dropAmong(256);
  }

  private void dropAmong(int files) throws IOException {
    open();
    for (int n = 1; n < files; n++) {
      store.map(folder.resolve("file" + n), n);
    }
    put(0, 5);
    if (files == 256) {
      assertThatThrownBy(() -> store.map(folder.resolve("more"), 0))
          .isInstanceOf(StoreFullException.class);
    }
    assertThatThrownBy(() -> Store.drop(storeFolder(), dataFile())).hasMessageContaining("is open");
    store.close();
    Files.delete(folder.resolve("file7"));
    Files.delete(folder.resolve("file9"));
    for (String name : List.of("data", "file7", "file9")) {
      Store.drop(storeFolder(), folder.resolve(name));
    }
    assertThatThrownBy(() -> Store.drop(storeFolder(), dataFile()))
        .isInstanceOf(IllegalArgumentException.class);
    store = Store.open(storeFolder(), FAST);
    assertThat(store.files()).hasSize(files - 3);
    for (Path path : store.files()) {
      assertThat(path).hasFileName("file" + store.<Long>read(store.map(path, 0), Memory::size));
    }
    store.map(folder.resolve("more"), 0);
    try (Store other = Store.open(folder.resolve("other"))) {
      assertThat(other.<Long>read(other.map(dataFile(), 0), m -> m.getLong(0))).isEqualTo(5);
    }
  }

  @Test
  void aCrashedStoreIsRecoveredBeforeItDropsAFile(@TempDir Path crashed) throws IOException {
    open(Options.defaults(), PAGE);
    put(0, 5);
    FolderTrees.copy(folder, crashed);
    Path data = crashed.resolve("data");
    Files.move(data, crashed.resolve("aside"));
    assertThatThrownBy(() -> Store.drop(crashed.resolve("store"), data))
        .hasMessageContaining("is missing");
    Files.move(crashed.resolve("aside"), data);
    Store.drop(crashed.resolve("store"), data);
    assertThat(Files.readAllBytes(data)[0]).isEqualTo((byte) 5);
  }

  @Test
  void aRewriteThatFailsLeavesTheFileAsItWas() throws IOException {
    open();
    put(0, 5);
    store.close();
    assertThatThrownBy(
            () ->
                Store.rewrite(
                    storeFolder(),
                    dataFile(),
                    (from, to) -> {
                      to.grow(PAGE);
                      Store.open(storeFolder()).close();
                      return PAGE;
                    }))
        .hasMessageContaining("in use");
    assertThatThrownBy(() -> Store.rewrite(storeFolder(), dataFile(), (from, to) -> 1))
        .isInstanceOf(IllegalArgumentException.class);
    assertThat(folder.toFile().list()).containsOnly("store", "data");
    open(FAST, 0);
    assertThat(get(0)).isEqualTo(5);
  }

  @Test
  void theNextOpenRemovesTheCopyThatAKilledRewriteLeft() throws IOException {
    open();
    store.close();
    Path partial = Files.write(StoreFolder.rewritten(dataFile()), new byte[PAGE]);
    open();
    assertThat(partial).doesNotExist();
  }

  /** The writer here goes through the simulated disk, as all else does. */
  @Test
  void aPowerCutAtAnyStepLeavesTheOldFileOrTheNew() throws IOException {
    Random random = new Random(Seeds.next("MaintenanceTest"));
    SimulatedDisk disk = SimulatedDisk.underStore(random.nextLong());
    store = Internals.open(storeFolder(), Options.defaults(), disk);
    file = store.map(dataFile(), 8 * PAGE);
    store.run(tx -> tx.memory(file).fill(0, 8 * PAGE, (byte) 1));
    store.close();
    byte[] old = disk.bytes(dataFile());
    byte[] fresh = new byte[3 * PAGE + 5];
    random.nextBytes(fresh);
    List<SimulatedDisk> cuts = new ArrayList<>();
    disk.observer =
        (call, path) -> {
          for (int i = 0; call.changesDisk() && i < 20; i++) {
            cuts.add(disk.afterPowerCut());
          }
          return 0;
        };
    Maintenance.rewrite(
        storeFolder(),
        dataFile(),
        Internals.settings(disk),
        (from, to) -> {
          try (DiskFile target = disk.open(to, false)) {
            target.write(0, Pages.allocate(fresh.length).put(0, fresh));
          }
          return fresh.length;
        });
    assertThat(disk.afterPowerCut().bytes(dataFile())).isEqualTo(fresh);
    assertThat(cuts).hasSizeGreaterThan(300);
    for (SimulatedDisk cut : cuts) {
      assertThat(cut.bytes(dataFile())).isIn(old, fresh);
      StoreFolder names = new StoreFolder(cut, storeFolder());
      try (CatalogFile catalog = new CatalogFile(names);
          SumFile sums = SumFile.open(cut, names.sums("../data"), false)) {
        catalog.read().files().get(0).requireWhole(names);
        DiskFile data = cut.open(dataFile(), false);
        PageChecker checker =
            new PageChecker(dataFile(), data, sums == null ? null : sums.finding(data.stamp()));
        checker.read(0, 8);
        assertThat(checker.changedPages()).isZero();
      }
    }
  }

  @Test
  void theCopyThatAKilledRewriteLeftBehindALinkIsDeleted() throws IOException {
    open();
    store.close();
    Path real = Files.move(dataFile(), Files.createDirectory(folder.resolve("disk")).resolve("d"));
    Files.createSymbolicLink(dataFile(), real);
    Path partial = Files.createFile(StoreFolder.rewritten(real));
    open();
    assertThat(partial).doesNotExist();
  }

  /** These are the steps that docs/operations.md gives. */
  @Test
  void aCrashedStoreThatHasLostAFileForGoodStillGivesUpTheOthers(@TempDir Path crashed)
      throws IOException {
    open(Options.defaults(), PAGE);
    MappedFile lost = store.map(folder.resolve("lost"), PAGE);
    store.run(tx -> tx.memory(lost).putLong(0, 1));
    store.checkpoint();
    store.run(tx -> tx.memory(lost).putLong(8, 1));
    put(0, 5);
    FolderTrees.copy(folder, crashed);
    StoreFolder names = new StoreFolder(Os.current(), crashed.resolve("store"));
    Path standIn = Files.write(crashed.resolve("lost"), new byte[0]);
    assertThatThrownBy(() -> Store.drop(names.path(), standIn))
        .hasMessageContaining("shortened from " + PAGE + " bytes");
    Files.write(standIn, new byte[PAGE]);
    assertThatThrownBy(() -> Store.drop(names.path(), standIn))
        .hasMessageContaining("delete " + names.sums("../lost"));
    Files.delete(names.sums("../lost"));
    Store.drop(names.path(), standIn);
    assertThat(Files.readAllBytes(crashed.resolve("data"))[0]).isEqualTo((byte) 5);
  }
}
