package io.libxac.cli;

import static io.libxac.cli.Run.piped;
import static io.libxac.cli.Run.xac;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.Store;
import io.libxac.cobtree.CobTreeMap;
import java.io.ByteArrayOutputStream;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.io.PrintStream;
import java.nio.charset.Charset;
import java.nio.file.Path;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Load and dump on their own. */
class LoadTest {
  private static final String HEADER = "VERSION=3\nformat=print\ntype=btree\nHEADER=END\n";
  private static final String SAMPLE = HEADER + " a\\\\b\n \n café\n x\\00 \nDATA=END\n";

  @TempDir Path directory;
  private Path store;
  private Path file;

  @BeforeEach
  void name() {
    store = directory.resolve("store");
    file = directory.resolve("tree");
  }

  @ParameterizedTest
  @ValueSource(strings = {"UTF-8", "UTF-16LE", "UTF-16BE"})
  void acceptsAByteOrderMarkAndCrlf(String charset) {
    String saved = "\ufeff" + SAMPLE.replace("\n", "\r\n") + "\r\n";
    Run load = Run.run(saved.getBytes(Charset.forName(charset)), false, "load", store, file);
    assertThat(load.ok()).isEqualTo("loaded 2 entries\n");
    assertThat(load.err()).isEmpty();
    assertThat(xac("dump", "-p", store, file).ok())
        .isEqualTo(HEADER + " a\\5cb\n \n caf\\c3\\a9\n x\\00 \nDATA=END\n");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = ';',
      value = {
        "'';                                          line 1: the input is empty",
        "a,b|1,2;                                     line 1: expected NAME=VALUE",
        "VERSION=4;                                   line 1: only version 3",
        "VERSION=3|format=base64;                     line 2: the format must be",
        "VERSION=3|dupsort=1;                         line 2: a tree holds one value a key",
        "duplicates=1;                                not duplicates: \"duplicates=1\"",
        "type=recno|HEADER=END;                       db_dump -k",
        "HEADER=END| 61| 62| 6g| 00|DATA=END;         line 4: expected pairs",
        "HEADER=END| 61| 620|DATA=END;                line 3: expected pairs",
        "HEADER=END| 61|62|DATA=END;                  line 3: a key or value",
        "HEADER=END| 61|DATA=END;                     line 3: the last key has no value",
        "HEADER=END| 61| 62;                          line 4: the input ends before DATA=END",
        "HEADER=END|DATA=END|VERSION=3;               line 3: more follows DATA=END",
        "format=print|HEADER=END| a\\b| c|DATA=END;   line 3: a backslash",
        "format=print|HEADER=END| a| c\\|DATA=END;    line 4: a backslash"
      })
  void badInputIsNamedAndCreatesNothing(String lines, String message) {
    piped(lines.replace('|', '\n'), "load", store, file).failed(Main.BAD_INPUT, message);
    assertThat(directory).isEmptyDirectory();
  }

  @Test
  void aLegacyCodePageIsNotGuessedAt() {
    Run.run(SAMPLE.getBytes(Charset.forName("windows-1252")), false, "load", store, file)
        .failed(Main.BAD_INPUT, "line 7: not UTF-8");
  }

  @Test
  void anOversizedKeyIsNamed() {
    piped(HEADER + " " + "k".repeat(1025) + "\n v\nDATA=END\n", "load", store, file)
        .failed(Main.BAD_INPUT, "line 5: the key has 1025 bytes");
  }

  @Test
  void aLoadThatFailsHalfWayChangesNothing() {
    try (Store opened = Store.open(store)) {
      CobTreeMap.open(opened, file, 1, 3);
    }
    piped(HEADER + " a\n old\nDATA=END\n", "load", store, file).ok();
    piped(HEADER + " a\n new\n b\n new\n c\n long\nDATA=END\n", "load", store, file)
        .failed(Main.BAD_INPUT, "line 9 or its value on the next");
    assertThat(xac("scan", store, file).ok()).isEqualTo("a\told\n");
  }

  @Test
  void showsProgressOnATerminal() {
    Run load = Run.run(SAMPLE.getBytes(UTF_8), true, "load", store, file);
    assertThat(load.err()).contains("reading entry 1", "committing 2 entries").endsWith("\r\033[K");
  }

  @Test
  void warnsOfWhatItCannotKeep() {
    assertThat(piped("integerkey=1\nmapsize=1\n" + SAMPLE, "load", store, file).err())
        .contains("integerkey=1 is ignored", "do not escape backslashes");
  }

  @Test
  void aDumpToAFullDiskFails() throws IOException {
    piped(SAMPLE, "load", store, file).ok();
    ByteArrayOutputStream err = new ByteArrayOutputStream();
    try (OutputStream full = new FileOutputStream("/dev/full")) {
      Streams streams =
          new Streams(InputStream.nullInputStream(), full, new PrintStream(err), false);
      assertThat(Main.run(streams, "dump", store.toString(), file.toString()))
          .isEqualTo(Main.FAILED);
    }
    assertThat(err.toString(UTF_8)).startsWith("xac: ");
  }
}
