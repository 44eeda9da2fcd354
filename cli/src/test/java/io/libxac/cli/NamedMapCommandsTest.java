package io.libxac.cli;

import static io.libxac.cli.Run.piped;
import static io.libxac.cli.Run.xac;
import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.Store;
import io.libxac.btree.BTreeMap;
import io.libxac.cobtree.CobTreeMap;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class NamedMapCommandsTest {
  @TempDir Path directory;
  private Path store;
  private Path file;

  @BeforeEach
  void name() {
    store = directory.resolve("store");
    file = directory.resolve("tree");
  }

  @Test
  void eachCommandWorksOnTheMapThatItNames() {
    xac("put", "-s", "a", store, file, "k", "1").ok();
    xac("dump", store, file).failed(Main.BAD_INPUT, "has only named maps");
    piped(xac("dump", "-s", "a", store, file).ok(), "load", "--map", "b", store, file).ok();
    xac("put", store, file, "k", "2").ok();
    xac("del", "-s", "a", store, file, "k").ok();
    xac("get", "-s", "a", store, file, "k").failed(Main.ABSENT, "no such key");
    assertThat(xac("scan", "-s", "b", store, file).ok()).isEqualTo("k\t1\n");
    Run unnamed = xac("dump", "-p", store, file);
    assertThat(unnamed.ok()).endsWith("HEADER=END\n k\n 2\nDATA=END\n");
    assertThat(unnamed.err()).contains("named maps", "left out");

    xac("get", "-s", "c", store, file, "k").failed(Main.FAILED, "has no map named \"c\"");
    xac("del", "-s", "c", store, file, "k").failed(Main.FAILED, "has no map named \"c\"");
    assertThat(xac("maps", store, file).ok()).isEqualTo("a\nb\n");
    assertThat(xac("verify", store).ok()).doesNotContain("not checked");
  }

  @Test
  void whatWouldPuzzleInAMoveIsExplained() {
    piped("", "load", "-a", store, file).failed(Main.BAD_INPUT, "run mdb_dump without -a");
    xac("put", "-s", "users", store, file, "k", "1").ok();
    assertThat(xac("scan", store, file).err()).contains("has only named maps");
    xac("put", store, file, "k", "2").ok();
    assertThat(xac("scan", store, file).err()).isEmpty();
    assertThat(xac("dump", "-a", "--mapsize", store, file).err()).isEmpty();
    xac("put", store, file, "users", "3").ok();
    assertThat(xac("dump", "-a", "--mapsize", store, file).err())
        .contains("mdb_load will refuse the map \"users\"");
  }

  @Test
  void compactionKeepsEveryMap() throws IOException {
    try (Store opened = Store.open(store)) {
      BTreeMap tree = BTreeMap.open(opened, file);
      tree.put(new byte[1], new byte[2]);
      tree.named("empty");
      tree.named("kept").put(new byte[3], new byte[9000]);
      tree.named("dropped").put(new byte[1], new byte[1 << 20]);
      tree.drop("dropped");
    }
    String before = xac("dump", "-a", store, file).ok();
    xac("compact", store, file).ok();
    assertThat(Files.size(file)).isLessThan(100_000);
    assertThat(xac("dump", "-a", store, file).ok()).contains("database=empty").isEqualTo(before);
  }

  @Test
  void aBadNameCreatesNothing() {
    xac("put", "-s", "", store, file, "k", "1").failed(Main.BAD_INPUT, "a map's name must be");
    xac("load", "-a", "-s", "a", store, file).failed(Main.BAD_INPUT, "together");
    piped("database=\\e9\nHEADER=END\nDATA=END\n", "load", "-a", store, file)
        .failed(Main.BAD_INPUT, "must be UTF-8");
    piped("database=\\1b\nHEADER=END\nDATA=END\n", "load", "-a", store, file)
        .failed(Main.BAD_INPUT, "no control character");
    assertThat(directory).isEmptyDirectory();
  }

  @Test
  void aCacheObliviousTreeTakesNoPartOfADumpWithNames() {
    try (Store opened = Store.open(store)) {
      CobTreeMap.open(opened, file, 1, 1);
    }
    piped(
            "HEADER=END\n 61\n 62\nDATA=END\ndatabase=a\nHEADER=END\nDATA=END\n",
            "load",
            "-a",
            store,
            file)
        .failed(Main.BAD_INPUT, "has no named maps");
    assertThat(xac("scan", store, file).ok()).isEmpty();
  }
}
