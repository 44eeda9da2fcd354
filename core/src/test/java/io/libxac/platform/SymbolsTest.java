package io.libxac.platform;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.sun.jna.Native;
import io.libxac.testing.Child;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The libraries in the jar ask for nothing that glibc 2.17 or musl lacks. */
class SymbolsTest {
  private static final String UP_TO_2_17 = "GLIBC_2\\.(\\d|1[0-7])(\\.\\d+)?";

  @TempDir Path folder;

  /** Names, each with its version after an @ if it has one. */
  private static List<String> symbols(Object library, boolean defined) {
    Tools.need("readelf");
    return Tools.run("readelf", "--dyn-syms", "-W", library).stream()
        .map(line -> line.trim().split(" +"))
        .filter(words -> words.length > 7 && words[0].matches("\\d+:"))
        .filter(words -> !words[4].equals("LOCAL") && words[6].equals("UND") != defined)
        .map(words -> words[7])
        .toList();
  }

  /** A glibc lists every version in which it has offered a function, so it speaks for old ones. */
  @ParameterizedTest
  @CsvSource({"x86-64,x86_64-linux-gnu-gcc", "aarch64,aarch64-linux-gnu-gcc"})
  void oldGlibcHasEverySymbol(String processor, String compiler) throws IOException {
    Tools.need(compiler);
    Path shim = Tools.shim(processor);
    List<String> old =
        symbols(Tools.run(compiler, "-print-file-name=libc.so.6").get(0), true).stream()
            .filter(symbol -> symbol.matches(".*@" + UP_TO_2_17))
            .map(symbol -> symbol.split("@")[0])
            .toList();
    assumeTrue(old.contains("dlopen"), "this glibc is too old to speak for libdl and libpthread");
    assertThat(old).doesNotContain("memfd_create");
    assertThat(symbols(shim, false)).contains("mmap").isSubsetOf(old);
    assertThat(Tools.run("readelf", "-d", shim)).noneMatch(line -> line.contains("NEEDED"));

    Path jna = jnaLibrary(processor);
    assertThat(symbols(jna, false))
        .filteredOn(symbol -> symbol.contains("@"))
        .isNotEmpty()
        .allMatch(symbol -> symbol.matches(".*@" + UP_TO_2_17));
  }

  @Test
  void muslLoadsTheShimAndServesItsFaults() throws IOException {
    Tools.need("musl-gcc");
    Path jna = jnaLibrary(Tools.OWN);
    Path program = folder.resolve("musl");
    Tools.run(
        "musl-gcc",
        "-Wall",
        "-Wextra",
        "-Werror",
        "-I../native-shim/src/main/c",
        "-o",
        program,
        "src/test/c/musl.c");
    assertThat(Tools.run(program, Tools.shim(Tools.OWN), jna, folder.resolve("data")))
        .containsExactly("passed");
  }

  /** JNA names a few functions of glibc's alone. Here they are missing, as they are on musl. */
  @Test
  void jnaCallsNothingThatMuslLacks() throws IOException {
    Tools.need("musl-gcc");
    Path jna = jnaLibrary(Tools.OWN);
    List<String> inMusl = symbols("/lib/ld-musl-" + Tools.OWN.replace('-', '_') + ".so.1", true);
    String bytes = Files.readString(jna, ISO_8859_1);
    for (String symbol : symbols(jna, false)) {
      String name = symbol.split("@")[0];
      if (!inMusl.contains(name)) {
        bytes = bytes.replace("\0" + name + "\0", "\0?" + name.substring(1) + "\0");
      }
    }
    Files.writeString(jna, bytes, ISO_8859_1);
    List<String> flags = List.of("-Djna.boot.library.path=" + folder, "-Djna.debug_load.jna=true");
    try (Child child = Child.start(flags, SmallProgram.class, folder)) {
      assertThat(child.succeed())
          .contains("count 2")
          .anyMatch(line -> line.endsWith("Found jnidispatch at " + jna));
    }
  }

  private Path jnaLibrary(String processor) throws IOException {
    Path copy = folder.resolve("libjnidispatch.so");
    try (InputStream in =
        Native.class.getResourceAsStream("linux-" + processor + "/libjnidispatch.so")) {
      Files.copy(in, copy);
    }
    return copy;
  }
}
