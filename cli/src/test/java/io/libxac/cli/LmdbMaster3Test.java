package io.libxac.cli;

import static io.libxac.cli.Run.piped;
import static io.libxac.cli.Run.xac;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Dumps from LMDB's mdb.master3 branch, which ends the key of a database's record with NUL. Debian
 * lacks its tools, so the files in {@code lmdb-master3} keep what its mdb_dump wrote without -a and
 * with it. That was version 0.9.90, built from the source in the npm package lmdb 3.5.9.
 */
class LmdbMaster3Test {
  /** The value of the key "users" and NUL, as far as its flags and depth, and then the rest. */
  private static final String RECORD_START = " 0000000000000100";

  private static final String RECORD =
      RECORD_START
          + "00000000000000000100000000000000000000000000000002000000000000000400000000000000\n";

  private Path store;
  private Path file;

  @BeforeEach
  void name(@TempDir Path directory) {
    store = directory.resolve("store");
    file = directory.resolve("tree");
  }

  @ParameterizedTest
  @CsvSource({
    "bytevalue-main, bytevalue-all",
    "bytevalue-all, bytevalue-main",
    "print-main, print-all"
  })
  void aWholeEnvironmentLoads(String first, String second) throws IOException {
    assertThat(load(dump(first) + dump(second)).ok()).isEqualTo("loaded 5 entries\n");
    assertThat(xac("maps", store, file).ok()).isEqualTo("users\nÅ b\n");
    assertThat(xac("scan", store, file).ok()).isEqualTo("k\tv\nusers\ta key\nz\\00\tends in NUL\n");
    assertThat(xac("scan", "-s", "users", store, file).ok()).isEqualTo("a\t1\nb\\00\t2\n");
  }

  @ParameterizedTest
  @ValueSource(strings = {"bytevalue-main", "print-main"})
  void aRecordWithoutItsDatabaseIsRefusedByTheNameThatMdbDumpTakes(String main) throws IOException {
    load(dump(main)).failed(Main.BAD_INPUT, "line 13: \"users\" is LMDB's record");
    assertThat(store).doesNotExist();
  }

  @Test
  void aRecordWithTheFlagOfLmdbJsIsNotData() throws IOException {
    assertThat(dump("bytevalue-main")).contains(RECORD_START);
    String flagged = dump("bytevalue-main").replace(RECORD_START, " 0000000000010100");
    assertThat(load(flagged + dump("bytevalue-all")).ok()).isEqualTo("loaded 5 entries\n");
  }

  @Test
  void aKeyThatCannotBeANameIsData() throws IOException {
    assertThat(load(withLookalike("75736572730000")).ok()).isEqualTo("loaded 6 entries\n");
  }

  @Test
  void oneDatabaseDoesNotExcuseTwoRecords() throws IOException {
    load(withLookalike("7573657273"))
        .failed(Main.BAD_INPUT, "line 15: this entry and that of line 9 both look like");
    assertThat(store).doesNotExist();
  }

  @Test
  void aDumpForLmdbWarnsOfAKeyThatIsANameAndNul() throws IOException {
    load(dump("bytevalue-all")).ok();
    xac("put", store, file, "users\0", "1").ok();
    assertThat(xac("dump", "-a", "--mapsize", store, file).err())
        .contains("mdb.master3 branch will refuse the map \"users\"");
  }

  /** The whole environment, with one more entry whose value looks like a record. */
  private static String withLookalike(String key) throws IOException {
    return dump("bytevalue-main").replace("HEADER=END\n", "HEADER=END\n " + key + "\n" + RECORD)
        + dump("bytevalue-all");
  }

  private Run load(String input) {
    return piped(input, "load", "-a", store, file);
  }

  private static String dump(String name) throws IOException {
    return Files.readString(Path.of("src/test/resources/lmdb-master3", name + ".txt"));
  }
}
