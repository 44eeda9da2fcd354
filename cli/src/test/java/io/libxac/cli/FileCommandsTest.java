package io.libxac.cli;

import static io.libxac.cli.Run.xac;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.libxac.Durability;
import io.libxac.Options;
import io.libxac.PlainFile;
import io.libxac.Store;
import io.libxac.btree.BTreeMap;
import io.libxac.cobtree.CobTreeMap;
import io.libxac.testing.Child;
import io.libxac.testing.LoopDisk;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Compact and drop, and what the commands say of damaged, changed and claimed files. */
class FileCommandsTest {
  private static final Options FAST = Options.defaults().withDurability(Durability.NONDURABLE);

  @TempDir Path folder;
  private Path store;
  private Path tree;

  @BeforeEach
  void name() {
    store = folder.resolve("store");
    tree = folder.resolve("tree");
  }

  private static byte[] key(int number) {
    return ByteBuffer.allocate(4).putInt(number).array();
  }

  private static byte[] value(int number, int length) {
    byte[] value = new byte[length];
    new Random(number).nextBytes(value);
    return value;
  }

  @Test
  void compactKeepsEveryMapAndGivesTheSpaceBack() throws IOException {
    try (Store open = Store.open(store, FAST)) {
      BTreeMap map = BTreeMap.open(open, tree);
      open.run(tx -> IntStream.range(0, 20_000).forEach(n -> map.put(key(n), value(n, 400))));
      open.run(
          tx ->
              IntStream.range(0, 20_000)
                  .filter(n -> n % 100 != 0)
                  .forEach(n -> map.remove(key(n))));
      map.named("long").put(key(1), value(1, 50_000));
      map.named("empty");
      xac("compact", store, tree).failed(Main.FAILED, "close it in every process");
    }
    String before = xac("dump", "-a", store, tree).ok();
    assertThat(Files.size(tree)).isGreaterThan(8 << 20);
    Run compact = Run.run(new byte[0], true, "compact", store, tree);
    assertThat(compact.ok()).contains("compacted");
    assertThat(compact.err()).contains("copying entry");
    assertThat(Files.size(tree)).isLessThan(300 << 10);
    assertThat(xac("dump", "-a", store, tree).ok()).isEqualTo(before);
    assertThat(xac("verify", store).ok()).contains("tree: ok").doesNotContain("changed", "note");
    xac("put", store, tree, "one", "more").ok();
    assertThat(folder.toFile().list()).containsOnly("store", "tree");
  }

  @Test
  @Tag("soak")
  void compactSurvivesAKillAtEachStep() throws IOException {
    stopCompactAtEachStep(() -> {});
  }

  @ParameterizedTest
  @EnumSource
  @Tag("soak")
  void compactSurvivesAPowerCutAtEachStep(LoopDisk.Kind kind) throws IOException {
    try (LoopDisk disk = LoopDisk.create(folder, kind)) {
      folder = disk.root();
      name();
      stopCompactAtEachStep(disk::cutPower);
    }
  }

  private interface Mishap {
    void happen() throws IOException;
  }

  /** The file has named maps, and free space again before each attempt. */
  private void stopCompactAtEachStep(Mishap afterKill) throws IOException {
    for (String step : List.of("REWRITE_COPY_SYNCED", "REWRITE_CATALOGUED", "REWRITE_RENAMED")) {
      try (Store open = Store.open(store, FAST)) {
        BTreeMap map = BTreeMap.open(open, tree).named(step);
        open.run(tx -> IntStream.range(0, 3000).forEach(n -> map.put(key(n), value(n, 400))));
        open.run(tx -> IntStream.range(30, 3000).forEach(n -> map.remove(key(n))));
      }
      String before = xac("dump", "-a", store, tree).ok();
      List<String> flags = List.of("-Dlibxac.test.failpoint=" + step + ":1");
      try (Child compact = Child.start(flags, Main.class, "compact", store, tree)) {
        compact.await("failpoint");
      }
      afterKill.happen();
      assertThat(xac("dump", "-a", store, tree).ok()).as(step).isEqualTo(before);
      assertThat(xac("verify", store).ok()).doesNotContain("changed", "note");
      assertThat(Files.size(tree) < 1 << 20).as(step).isEqualTo(step.endsWith("RENAMED"));
      assertThat(folder.toFile().list()).noneMatch(name -> name.startsWith("xac.partial"));
    }
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 20, 42, 300})
  @Tag("soak")
  void compactShrinksCacheObliviousTreesOfOtherSizes(int kept) throws IOException {
    compactShrinksACacheObliviousTree(kept);
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 21})
  void compactShrinksACacheObliviousTree(int kept) throws IOException {
    try (Store open = Store.open(store, FAST)) {
      CobTreeMap map = CobTreeMap.open(open, tree, 4, 100);
      open.run(tx -> IntStream.range(0, 1000).forEach(n -> map.put(key(n), value(n, 100))));
      open.run(tx -> IntStream.range(kept, 1000).forEach(n -> map.remove(key(n))));
    }
    String before = xac("dump", store, tree).ok();
    assertThat(xac("compact", store, tree).err()).isEmpty();
    assertThat(Files.size(tree)).isLessThan(4096 + kept * 350L);
    assertThat(xac("dump", store, tree).ok()).isEqualTo(before);
    try (Store open = Store.open(store, FAST)) {
      CobTreeMap map = CobTreeMap.open(open, tree, 4, 100);
      open.run(tx -> IntStream.range(kept, 500).forEach(n -> map.put(key(n), value(n, 100))));
      map.verify();
    }
  }

  @Test
  void compactLeavesAnyOtherFileAlone() throws IOException {
    try (Store open = Store.open(store)) {
      open.map(tree, 100);
    }
    xac("compact", store, tree).failed(Main.DAMAGED, "not a B+-tree");
    assertThat(tree).hasSize(100);
    xac("compact", store, Files.createFile(folder.resolve("stranger")))
        .failed(Main.BAD_INPUT, "not one of the files");
  }

  @Test
  void dropLetsAStoreOpenWithoutItsMissingFile() throws IOException {
    xac("put", store, tree, "k", "v").ok();
    Files.delete(tree);
    xac("stat", store).failed(Main.DAMAGED, "is missing");
    xac("drop", store, tree).ok();
    assertThat(xac("stat", store).ok()).doesNotContain(tree.toString());
    xac("drop", store, tree).failed(Main.BAD_INPUT, "not one of the files");
  }

  @Test
  void damageInALongValueStopsVerifyDumpAndBackupButAChangeDoesNot() throws IOException {
    xac("put", store, tree, "k", "v".repeat(40_000)).ok();
    int offset = Files.readString(tree, StandardCharsets.ISO_8859_1).indexOf("vvvv") + 10_000;
    FileTime time = Files.getLastModifiedTime(tree);
    try (PlainFile plain = PlainFile.open(tree, 0)) {
      plain.putByte(offset, (byte) 'w');
    }
    Files.setLastModifiedTime(tree, time); // Now it looks like the disk's doing.
    String what = tree + " is damaged at page " + offset / 4096;
    xac("verify", store).failed(Main.DAMAGED, what);
    xac("backup", store, folder.resolve("backup")).failed(Main.DAMAGED, what);
    Run dump = xac("dump", store, tree);
    dump.failed(Main.DAMAGED, what);
    assertThat(dump.out()).isEmpty();
    Files.setLastModifiedTime(tree, FileTime.fromMillis(1000));
    xac("dump", store, tree).ok();
    assertThat(xac("verify", store).ok())
        .contains("tree: changed: another program last wrote 1 of", "tree: ok");
  }

  @Test
  void aCrashedStoresFileIsTakenOverOnlyOnRequest() {
    try (Child holder = Child.start(UsersTest.Service.class, folder)) {
      holder.await("serving");
    }
    Path fresh = folder.resolve("fresh");
    Run put = xac("put", fresh, tree, "k", "v");
    assumeTrue(put.code() != 0 || hasAttributes(), "needs extended attributes");
    put.failed(Main.DAMAGED, "xac recover --accept-suspect-data STORE FILE");
    xac("recover", fresh, tree).failed(Main.BAD_INPUT, "--accept-suspect-data");
    xac("recover", "--accept-suspect-data", fresh, tree).ok();
    xac("put", fresh, tree, "k", "v").ok();
    xac("recover", store).failed(Main.DAMAGED, "taken over by another store");
  }

  private boolean hasAttributes() {
    return catchThrowable(() -> Files.setAttribute(tree, "user:probe", new byte[1])) == null;
  }

  @Test
  void aLocaleThatCannotNameAFileIsNamed() {
    Child made = inLocale("C.UTF-8", "put store \"$(printf 'caf\\303\\251.db')\" k v");
    made.succeed();
    Child refused = inLocale("C", "stat store");
    assertThat(refused.exitCode()).isEqualTo(Main.FAILED);
    assertThat(String.join("", refused.output())).contains("locale", "LC_ALL=C.UTF-8");
    Child argument = inLocale("C", "drop store caf*");
    assertThat(argument.exitCode()).isEqualTo(Main.BAD_INPUT);
    assertThat(String.join("", argument.output())).contains("locale", "LC_ALL=C.UTF-8");
    inLocale("C.UTF-8", "drop store caf*").succeed();
    Child.run(List.of("sh", "-c", "rm \"$0\"/caf*", folder.toString())).succeed();
  }

  private Child inLocale(String locale, String arguments) {
    List<String> command =
        new ArrayList<>(
            List.of(
                "sh",
                "-c",
                "cd \"$0\" && LC_ALL=" + locale + " \"$@\" " + arguments,
                folder.toString()));
    command.addAll(
        Child.command(
            Path.of(System.getProperty("java.home")),
            List.of("-XX:TieredStopAtLevel=1"),
            Main.class));
    return Child.run(command);
  }
}
