package io.libxac.cli;

import static io.libxac.Durability.DURABLE;
import static io.libxac.Durability.NONDURABLE;
import static io.libxac.cli.Contents.ITEMS;
import static io.libxac.cli.ReleasedFormatsTest.assertWhole;
import static io.libxac.cli.ReleasedFormatsTest.assertWholeAndWritable;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.Durability;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.XacException;
import io.libxac.testing.Child;
import io.libxac.testing.LoopDisk;
import java.io.File;
import java.io.IOException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import javax.tools.ToolProvider;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

/** Real processes of the release meet this code: through what they stored, and on an open store. */
@Released.Needed
class ReleasedStoresTest {
  private static final int KILLED = 137;

  /** {@link Contents}, compiled against the release. */
  @TempDir static Path program;

  @TempDir Path folder;

  @BeforeAll
  static void compileAgainstTheRelease() {
    String[] arguments = {
      "-proc:none",
      "-encoding",
      "UTF-8",
      "-cp",
      Released.jar("cli").toString(),
      "-d",
      program.toString(),
      "src/test/java/io/libxac/cli/Contents.java"
    };
    assertThat(ToolProvider.getSystemJavaCompiler().run(null, null, null, arguments)).isZero();
  }

  @ParameterizedTest
  @EnumSource
  void closedStoreOpensWhole(Durability level) {
    try (Child writer = oldWriter(level)) {
      writer.send("close");
      writer.succeed();
    }
    assertThat(folder.resolve("store/xac.control")).doesNotExist();
    assertWholeAndWritable(folder, level, ITEMS);
  }

  @ParameterizedTest
  @EnumSource
  void killedStoreOpensWhole(Durability level, @TempDir Path copies) throws IOException {
    kill(oldWriter(level));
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
    try (Child writer = oldWriter(level)) {
      if (closed) {
        writer.send("close");
        writer.succeed();
      }
    }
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
    try (Child writer = oldWriter(DURABLE)) {
      writer.send("close");
      writer.succeed();
    }
    Map<Path, Long> before = Checksums.of(folder);
    try (Store store = Store.open(store(), Options.defaults().withReadOnly(true))) {
      assertThat(store.verify(store.map(store.files().get(0), 0)).uncheckedPages()).isPositive();
    }
    assertThat(Checksums.of(folder)).isEqualTo(before);
  }

  @Test
  void poolOfTheReleaseSurvivesAKillWhileItIsWrittenOut() {
    kill(oldWriter(NONDURABLE));
    List<String> flags = List.of("-Dlibxac.test.failpoint=CHECKPOINT_VERSION_RETIRED:2");
    try (Child recover = Child.start(flags, Main.class, "recover", store())) {
      assertThat(recover.exitCode()).isEqualTo(KILLED);
    }
    assertWholeAndWritable(folder, DURABLE, ITEMS);
  }

  @ParameterizedTest
  @EnumSource(names = {"DURABLE", "NONDURABLE"})
  void thisCodeIsRefusedWhileTheReleaseHasTheStoreOpen(Durability level) throws IOException {
    try (Child writer = oldWriter(level)) {
      Map<Path, Long> before = Checksums.ofAllButTheControlFile(folder);
      assertThatThrownBy(() -> Contents.in(folder, level))
          .isExactlyInstanceOf(XacException.class)
          .hasMessageContainingAll(
              "another release of LIBXAC has the store " + store().toRealPath() + " open",
              "version 2",
              "close the store in every process of that release");
      Run.xac("stat", store()).failed(Main.FAILED, "another release of LIBXAC");
      assertThat(Checksums.ofAllButTheControlFile(folder)).isEqualTo(before);
      addOneAndClose(writer);
    }
    assertWholeAndWritable(folder, level, ITEMS + 1);
  }

  /** The writer here is also the proof that a program of the release runs without recompiling. */
  @ParameterizedTest
  @EnumSource(names = {"DURABLE", "NONDURABLE"})
  void theReleaseIsRefusedWhileThisCodeHasTheStoreOpen(Durability level) throws IOException {
    try (Child writer = newWriter(level)) {
      writer.signal("STOP"); // Its own background checkpoint would change the files.
      assertTheReleaseRefuses("has format version 2");
      writer.signal("CONT");
      addOneAndClose(writer);
    }
    assertWholeAndWritable(folder, level, ITEMS + 1);
  }

  @Test
  void theReleaseLeavesThePoolOfThisCodeAlone() throws IOException {
    kill(newWriter(NONDURABLE));
    assertTheReleaseRefuses("has format version 2");
    assertWholeAndWritable(folder, NONDURABLE, ITEMS);
  }

  private void assertTheReleaseRefuses(String message) throws IOException {
    Map<Path, Long> before = Checksums.ofAllButTheControlFile(folder);
    try (Child old = java(Released.jar("cli").toString(), Main.class, "stat", store())) {
      assertThat(old.await("xac: ")).contains(message);
      assertThat(old.exitCode()).isEqualTo(Main.DAMAGED);
    }
    assertThat(Checksums.ofAllButTheControlFile(folder)).isEqualTo(before);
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

  private Child oldWriter(Durability level) {
    return writer(Released.jar("cli").toString(), level, true);
  }

  private Child newWriter(Durability level) {
    return writer(System.getProperty("java.class.path"), level, false);
  }

  private Child writer(String library, Durability level, boolean released) {
    Child writer = java(program + File.pathSeparator + library, Contents.class, folder, level);
    try {
      assertThat(writer.await("library").endsWith("/libxac-cli.jar")).isEqualTo(released);
      writer.await("written");
      return writer;
    } catch (AssertionError e) {
      writer.close();
      throw e;
    }
  }

  private static Child java(String classPath, Class<?> main, Object... arguments) {
    Path home = Path.of(System.getProperty("java.home"));
    List<String> flags = List.of("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC");
    List<String> command = new ArrayList<>(Child.command(home, flags, main, arguments));
    command.set(command.indexOf("-cp") + 1, classPath);
    return Child.run(command);
  }

  private static void addOneAndClose(Child writer) {
    writer.send("add");
    writer.await("added");
    writer.send("close");
    writer.succeed();
  }

  private static void kill(Child writer) {
    writer.kill();
    assertThat(writer.exitCode()).isEqualTo(KILLED);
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
