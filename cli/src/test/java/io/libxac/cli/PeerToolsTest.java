package io.libxac.cli;

import static io.libxac.cli.Run.piped;
import static io.libxac.cli.Run.xac;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.libxac.testing.Child;
import io.libxac.testing.Seeds;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Random;
import java.util.TreeMap;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Load and dump against the real tools of LMDB and Berkeley DB. */
class PeerToolsTest {
  @TempDir Path directory;

  @ParameterizedTest
  @CsvSource({
    "mdb_load -n, mdb_dump -n, --mapsize, false",
    "mdb_load -n, mdb_dump -n, --mapsize, true",
    "db5.3_load, db5.3_dump, --, false",
    "db5.3_load, db5.3_dump, --, true",
    "db5.3_load -t hash, db5.3_dump, --, false"
  })
  void entriesGoOutAndComeBack(String load, String dump, String flag, boolean print)
      throws IOException {
    assumeInstalled(load);
    Path store = directory.resolve("store");
    // LMDB 0.9.24 writes a backslash bare with -p, so no reader could get it back.
    String original = randomDump(print && dump.startsWith("mdb"));
    piped(original, "load", store, directory.resolve("out")).ok();
    Run ours =
        print
            ? xac("dump", "-p", flag, store, directory.resolve("out"))
            : xac("dump", flag, store, directory.resolve("out"));
    Files.writeString(directory.resolve("ours"), ours.ok());
    shell(load + " -f ours peer && " + dump + (print ? " -p" : "") + " -f theirs peer");
    piped(Files.readString(directory.resolve("theirs")), "load", store, directory.resolve("back"))
        .ok();
    assertThat(xac("dump", store, directory.resolve("back")).ok().equals(original)).isTrue();
  }

  @Test
  void mdbLoadReadsOurBackslashes() throws IOException {
    assumeInstalled("mdb_load");
    Path store = directory.resolve("store");
    xac("put", store, directory.resolve("tree"), "k", "é\\\\41").ok();
    Files.writeString(
        directory.resolve("ours"), xac("dump", "-p", store, directory.resolve("tree")).ok());
    assertThat(shell("mdb_load -n -f ours peer && mdb_dump -n peer")).contains(" c3a95c5c3431");
  }

  @ParameterizedTest
  @CsvSource({"mdb_load -n, mdb_dump -n -s main", "db5.3_load, db5.3_dump"})
  void databasesWithDuplicatesAreRefused(String load, String dump) throws IOException {
    assumeInstalled(load);
    Files.writeString(
        directory.resolve("input"),
        "VERSION=3\nformat=print\ndatabase=main\ntype=btree\ndupsort=1\nHEADER=END\n"
            + " k\n 1\n k\n 2\nDATA=END\n");
    String theirs = String.join("\n", shell(load + " -f input peer && " + dump + " peer"));
    piped(theirs, "load", directory.resolve("store"), directory.resolve("tree"))
        .failed(Main.BAD_INPUT, "duplicates=1");
  }

  /** A dump of three named databases. One is empty, and has a name that is hard to spell. */
  private static String environment(String backslash) {
    String header = "VERSION=3\nformat=bytevalue\ndatabase=%s\ntype=btree\nHEADER=END\n";
    return header.formatted("orders")
        + randomDump(false).split("HEADER=END\n")[1]
        + header.formatted("users")
        + " 61\n 31\nDATA=END\n"
        + header.formatted("Å b" + backslash + "41 ")
        + "DATA=END\n";
  }

  @ParameterizedTest
  @CsvSource({"mdb_load -n, mdb_dump -n -a, --mapsize", "db5.3_load, db5.3_dump, --"})
  void aWholeEnvironmentGoesOutAndComesBack(String load, String dump, String flag)
      throws IOException {
    assumeInstalled(load);
    Path store = directory.resolve("store");
    String original = environment("\\5c");
    piped(original, "load", "-a", store, directory.resolve("out")).ok();
    Run ours = xac("dump", "-a", flag, store, directory.resolve("out"));
    assertThat(ours.err()).isEmpty();
    Files.writeString(directory.resolve("ours"), ours.ok());
    shell(load + " -f ours peer && " + dump + " -f theirs peer");
    Path back = directory.resolve("back");
    piped(Files.readString(directory.resolve("theirs")), "load", "-a", store, back).ok();
    assertThat(xac("maps", store, back).ok()).isEqualTo("orders\nusers\nÅ b\\41 \n");
    assertThat(xac("dump", "-a", store, back).ok().equals(original)).isTrue();
  }

  @Test
  void lmdbsRecordsOfItsNamedDatabasesAreNotLoadedAsData() throws IOException {
    assumeInstalled("mdb_load");
    // The plain entry has the length of a record.
    String plain = "VERSION=3\nformat=bytevalue\ntype=btree\n%sHEADER=END\n 6b\n %s\nDATA=END\n";
    Files.writeString(
        directory.resolve("input"),
        plain.formatted("mapsize=67108864\n", "00".repeat(48)) + environment(""));
    shell("mdb_load -n -f input peer && mdb_dump -n -f main peer && mdb_dump -n -a -f all peer");
    shell("mdb_dump -n -s users -f one peer");
    String main = Files.readString(directory.resolve("main"));
    Path store = directory.resolve("store");
    Path tree = directory.resolve("tree");
    for (String flag : List.of("--", "-a")) {
      Run refused = piped(main, "load", flag, store, tree);
      refused.failed(Main.BAD_INPUT, "line 10: \"orders\" is LMDB's record of a named database");
      assertThat(refused.err()).contains("mdb_dump -a", "mdb_dump -s");
    }
    String all = Files.readString(directory.resolve("all"));
    piped(all, "load", store, tree).failed(Main.BAD_INPUT, "use load -a");
    assertThat(store).doesNotExist();

    piped(main + all, "load", "-a", store, tree).ok();
    assertThat(xac("dump", store, tree).ok()).isEqualTo(plain.formatted("", "00".repeat(48)));
    assertThat(xac("get", "-s", "users", store, tree, "a").ok()).isEqualTo("1\n");
    piped(Files.readString(directory.resolve("one")), "load", store, tree).ok();
    assertThat(xac("get", store, tree, "a").ok()).isEqualTo("1\n");
  }

  @ParameterizedTest
  @CsvSource({"0, the empty key", "1,", "511,", "512, the key of 512 bytes \"kkk"})
  void aDumpForLmdbWarnsOfJustTheKeysThatItRefuses(int length, String warning) throws IOException {
    assumeInstalled("mdb_load");
    Path store = directory.resolve("store");
    Path tree = directory.resolve("tree");
    xac("put", store, tree, "k".repeat(length), "v").ok();
    assertThat(xac("dump", store, tree).err()).isEmpty();
    Run dump = xac("dump", "--mapsize", store, tree);
    Files.writeString(directory.resolve("ours"), dump.ok());
    String theirs = String.join("\n", shell("mdb_load -n -f ours peer 2>&1; mdb_dump -n peer"));
    assertThat(theirs.contains("\n 76")).as(theirs).isEqualTo(warning == null);
    assertThat(dump.err()).matches(warning == null ? "" : "xac: warning: .*" + warning + ".*\n");
  }

  /** More than the 1 MiB that mdb_load has room for by default. */
  private static String randomDump(boolean withoutBackslashes) {
    Random random = new Random(Seeds.next("PeerToolsTest"));
    TreeMap<byte[], byte[]> entries = new TreeMap<>(Arrays::compareUnsigned);
    for (int i = 0; i < 600; i++) {
      int valueLength = i % 50 == 0 ? 100_000 : random.nextInt(i % 2 == 0 ? 3 : 3000);
      entries.put(
          bytes(random, random.nextInt(1, 512), withoutBackslashes),
          bytes(random, valueLength, withoutBackslashes));
    }
    StringBuilder dump = new StringBuilder("VERSION=3\nformat=bytevalue\ntype=btree\nHEADER=END\n");
    HexFormat hex = HexFormat.of();
    entries.forEach(
        (key, value) ->
            dump.append(" " + hex.formatHex(key) + "\n " + hex.formatHex(value) + "\n"));
    return dump.append("DATA=END\n").toString();
  }

  private static byte[] bytes(Random random, int length, boolean withoutBackslashes) {
    byte[] bytes = new byte[length];
    random.nextBytes(bytes);
    for (int i = 0; withoutBackslashes && i < length; i++) {
      bytes[i] = bytes[i] == '\\' ? (byte) '/' : bytes[i];
    }
    return bytes;
  }

  private void assumeInstalled(String command) {
    String tool = command.split(" ")[0];
    assumeTrue(
        Child.run(List.of("sh", "-c", "command -v " + tool)).exitCode() == 0,
        tool + " is not installed; Debian has it in lmdb-utils or db5.3-util");
  }

  private List<String> shell(String script) {
    return Child.run(List.of("sh", "-c", "cd \"$0\" && " + script, directory.toString()))
        .succeed()
        .stream()
        .filter(line -> !line.contains("keyword ignored"))
        .toList();
  }
}
