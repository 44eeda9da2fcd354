package io.libxac.cli;

import static io.libxac.Durability.DURABLE;
import static io.libxac.Durability.NONDURABLE;
import static io.libxac.cli.Contents.ITEMS;
import static io.libxac.cli.ReleasedFormatsTest.assertWhole;
import static io.libxac.cli.ReleasedFormatsTest.assertWholeAndWritable;
import static io.libxac.cli.ReleasedProgram.KILLED;
import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.Durability;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.testing.Child;
import io.libxac.testing.LoopDisk;
import java.io.IOException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.BeforeParameterizedClassInvocation;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.MethodSource;

/** What a real process of each release stored, closed or killed, opens whole in this code. */
@Release.Needed
@ParameterizedClass
@MethodSource(Release.ALL)
class ReleasedStoresTest {
  @TempDir static Path classes;
  private static ReleasedProgram program;

  @Parameter Release release;
  @TempDir Path folder;

  @BeforeParameterizedClassInvocation
  static void compile(Release release) {
    program = ReleasedProgram.compile(release, Contents.class, classes);
  }

  @ParameterizedTest
  @EnumSource
  void closedStoreOpensWhole(Durability level) {
    leaveByTheRelease(level, true);
    assertThat(folder.resolve("store/xac.control")).doesNotExist();
    assertWholeAndWritable(folder, level, ITEMS);
  }

  @ParameterizedTest
  @EnumSource
  void killedStoreOpensWhole(Durability level, @TempDir Path copies) throws IOException {
    leaveByTheRelease(level, false);
    Path filesAlone = copy(copies.resolve("files"));
    assertHolds(filesAlone, ITEMS / 3);
    if (level != NONDURABLE) {
      Path carryAlone = copyWithBlankLog(copies.resolve("carry"));
      if (level == DURABLE) {
        Run.xac("stat", carryAlone.resolve("store")).failed(Main.DAMAGED, "xac.control shows");
      }
      Files.delete(carryAlone.resolve("store/xac.control"));
      assertHolds(carryAlone, 2 * ITEMS / 3);
    }
    assertWholeAndWritable(folder, level, ITEMS);
  }

  /** The kills follow one another on one store, so each start meets what the last one left. */
  @Test
  void theUpgradeSurvivesKillsInARow() {
    leaveByTheRelease(DURABLE, false);
    upgradeSteps(DURABLE, false).forEach(this::killUpgradeAt);
    assertUpgrades(DURABLE);
  }

  @ParameterizedTest
  @CsvSource({"DURABLE, true", "DURABLE, false", "DEFERRED, false", "NONDURABLE, false"})
  @Tag("soak")
  void theUpgradeSurvivesAKillAtEachStep(Durability level, boolean closed) throws IOException {
    Path parent = folder;
    for (String step : upgradeSteps(level, closed)) {
      folder = Files.createDirectory(parent.resolve(step));
      leaveByTheRelease(level, closed);
      killUpgradeAt(step);
      assertUpgrades(level);
    }
  }

  @ParameterizedTest
  @CsvSource({"EXT4, true", "EXT4, false", "XFS, false", "BTRFS, false"})
  @Tag("soak")
  void theUpgradeSurvivesAPowerCutAtEachStep(LoopDisk.Kind kind, boolean closed)
      throws IOException {
    try (LoopDisk disk = LoopDisk.create(folder, kind)) {
      folder = disk.root();
      leaveByTheRelease(DURABLE, closed);
      for (String step : upgradeSteps(DURABLE, closed)) {
        killUpgradeAt(step);
        disk.cutPower();
      }
      assertUpgrades(DURABLE);
    }
  }

  private void leaveByTheRelease(Durability level, boolean closed) {
    ReleasedProgram.end(program.writeOnTheRelease(folder, level), closed);
  }

  private static List<String> upgradeSteps(Durability level, boolean closed) {
    List<String> steps =
        new ArrayList<>(List.of("CATALOG_FIRST_COPY_WRITTEN", "CATALOG_FIRST_COPY_SYNCED"));
    if (!closed) {
      steps.addAll(
          level != NONDURABLE
              ? List.of("RECOVERY_RANGE_APPLIED", "RECOVERY_FILES_SYNCED", "RECOVERY_MARKED_CLEAN")
              : List.of(
                  "CHECKPOINT_SUMS_MARKED",
                  "CHECKPOINT_PAGE_WRITTEN",
                  "CHECKPOINT_SUMS_SEALED",
                  "CLOSE_FILE_RELEASED"));
    }
    steps.addAll(List.of("OPEN_SUMS_PREPARED", "OPEN_CONTROL_CREATED", "OPEN_SESSION_RECORDED"));
    return steps;
  }

  private void killUpgradeAt(String step) {
    List<String> flags = List.of("-Dlibxac.test.failpoint=" + step + ":1");
    try (Child recover = Child.start(flags, Main.class, "recover", store())) {
      assertThat(recover.exitCode()).as(step).isEqualTo(KILLED);
    }
  }

  private void assertUpgrades(Durability level) {
    assertThat(Run.xac("verify", store()).ok()).doesNotContain("changed");
    assertWholeAndWritable(folder, level, ITEMS);
  }

  @Test
  void aClosedStoreOfTheReleaseIsReadWithoutAnUpgrade() throws IOException {
    leaveByTheRelease(DURABLE, true);
    Map<Path, Long> before = Checksums.of(folder);
    try (Store store = Store.open(store(), Options.defaults().withReadOnly(true))) {
      long unchecked = store.verify(store.map(store.files().get(0), 0)).uncheckedPages();
      assertThat(unchecked == 0).as("has checksums").isEqualTo(release.isAtLeast("0.2.0"));
    }
    assertThat(Checksums.of(folder)).isEqualTo(before);
  }

  @Test
  void poolOfTheReleaseSurvivesAKillWhileItIsWrittenOut() {
    leaveByTheRelease(NONDURABLE, false);
    List<String> flags = List.of("-Dlibxac.test.failpoint=CHECKPOINT_VERSION_RETIRED:2");
    try (Child recover = Child.start(flags, Main.class, "recover", store())) {
      assertThat(recover.exitCode()).isEqualTo(KILLED);
    }
    assertWholeAndWritable(folder, DURABLE, ITEMS);
  }

  private static void assertHolds(Path folder, int items) {
    Contents contents = Contents.in(folder, NONDURABLE);
    try (Store store = contents.store()) {
      assertWhole(contents, items);
    }
  }

  private Path store() {
    return folder.resolve("store");
  }

  /** Copies the data files, and an empty folder for the store. */
  private Path copy(Path to) throws IOException {
    copyEntries(folder, Files.createDirectory(to));
    return to;
  }

  private Path copyWithBlankLog(Path to) throws IOException {
    Path store = copy(to).resolve("store");
    copyEntries(store(), store);
    try (DirectoryStream<Path> segments = Files.newDirectoryStream(store, "xac.log.*")) {
      for (Path segment : segments) {
        Files.write(segment, new byte[(int) Files.size(segment)]);
      }
    }
    return to;
  }

  private static void copyEntries(Path from, Path to) throws IOException {
    try (DirectoryStream<Path> entries = Files.newDirectoryStream(from)) {
      for (Path entry : entries) {
        Files.copy(entry, to.resolve(entry.getFileName()));
      }
    }
  }
}
