package io.libxac.crashes;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.Durability;
import io.libxac.Internals;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.Verification;
import io.libxac.XacException;
import io.libxac.checksums.PageChecker;
import io.libxac.checksums.PageReader;
import io.libxac.checksums.SumFile;
import io.libxac.files.Pages;
import io.libxac.files.StoreFolder;
import io.libxac.fixtures.CrashState;
import io.libxac.fixtures.Ledger;
import io.libxac.fixtures.Promises;
import io.libxac.fixtures.SimulatedDisk;
import io.libxac.os.DiskFile;
import io.libxac.os.SystemException;
import io.libxac.testing.Seeds;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Cuts a simulated disk's power before each change that the upgrade from format 1 makes. */
class UpgradeCutTest {
  private static final Options OPTIONS = Ledger.options(Durability.DURABLE);
  private static final List<Integer> VERSIONS_AT = List.of(8, (64 << 10) + 8);
  private static final int CUTS_PER_CALL = 4;

  private final SimulatedDisk disk = SimulatedDisk.underStore(Seeds.next("UpgradeCutTest"));
  private final Promises promises = new Promises();

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void everyCutLeavesTheDataWholeAndRaisesNoAlarm(boolean closed, @TempDir Path folder)
      throws IOException {
    Path root = folder.toRealPath();
    writeInFormat1(root, closed);
    List<CrashState> cuts = new ArrayList<>();
    disk.observer =
        (call, path) -> {
          for (int i = 0; call.changesDisk() && i < CUTS_PER_CALL; i++) {
            cuts.add(
                new CrashState(disk.afterPowerCut(), root, promises.bounds(), call + " " + path));
          }
          return 0;
        };
    try (Store store = Internals.open(Ledger.storeFolder(root), OPTIONS, disk)) {
      for (Path file : store.files()) {
        assertThat(store.verify(store.map(file, 0))).isEqualTo(new Verification(0, 0));
      }
    }
    assertThat(cuts).anyMatch(UpgradeCutTest::opensInTheOldRelease);
    assertThat(cuts).anyMatch(cut -> cut.folder().allSums().size() == 3);
    cuts.parallelStream().forEach(UpgradeCutTest::check);
    System.out.printf("UpgradeCutTest: %d crash states%n", cuts.size());
  }

  /** Format 1 differs only in the catalogue's version, and in having no checksums. */
  private void writeInFormat1(Path root, boolean closed) {
    Store store = Internals.open(Ledger.storeFolder(root), OPTIONS, disk);
    Ledger ledger = new Ledger(store, root);
    ledger.round(() -> promises.commit(ledger, 0));
    promises.commit(ledger, 0);
    if (closed) {
      store.close();
    } else {
      disk.observer = (call, path) -> call == SimulatedDisk.Call.WRITE ? SystemException.EIO : 0;
      disk.shortWrite = length -> 0;
      assertThatThrownBy(store::close).isInstanceOf(XacException.class);
      disk.observer = (call, path) -> 0;
    }
    StoreFolder names = new StoreFolder(disk, Ledger.storeFolder(root));
    try (DiskFile catalog = disk.open(names.catalog(), false)) {
      VERSIONS_AT.forEach(at -> catalog.write(at, Pages.allocate(Integer.BYTES).putInt(0, 1)));
      catalog.sync();
    }
    names.allSums().forEach(disk::delete);
    names.sync();
  }

  private static boolean opensInTheOldRelease(CrashState cut) {
    byte[] catalog = cut.disk().bytes(cut.folder().catalog());
    return VERSIONS_AT.stream().allMatch(at -> catalog[at] == 1);
  }

  private static void check(CrashState cut) {
    if (opensInTheOldRelease(cut)) {
      assertThat(cut.folder().allSums()).as("checksums that it would leave stale").isEmpty();
    }
    assertThat(cut.recover()).as(cut.when()).isEqualTo(3);
    cut.check();
    for (int number = 0; number < 3; number++) {
      Path path = Ledger.file(cut.root(), number);
      Path sumsPath = cut.folder().sums("../" + path.getFileName());
      try (DiskFile data = cut.disk().open(path, false);
          SumFile sums = SumFile.open(cut.disk(), sumsPath, false)) {
        PageChecker checker =
            new PageChecker(path, data, sums == null ? null : sums.finding(data.stamp()));
        for (int page = 0; page < Pages.count(data.length()); page += PageReader.BATCH_PAGES) {
          checker.read(page, PageReader.BATCH_PAGES);
        }
        assertThat(checker.changedPages()).as(cut.when()).isZero();
      }
    }
  }
}
