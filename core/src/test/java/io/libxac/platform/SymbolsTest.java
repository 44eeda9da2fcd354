package io.libxac.platform;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.libxac.shim.Libc;
import java.io.IOException;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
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
    assertThat(boundByJna()).contains("pwrite").isSubsetOf(old);
    assertThat(Tools.run("readelf", "-d", shim)).noneMatch(line -> line.contains("NEEDED"));
  }

  @Test
  void muslLoadsTheShimAndServesItsFaults() throws IOException {
    Tools.need("musl-gcc");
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
    Stream<Object> command = Stream.of(program, Tools.shim(Tools.OWN), folder.resolve("data"));
    assertThat(Tools.run(Stream.concat(command, boundByJna()).toArray())).containsExactly("passed");
  }

  private static Stream<String> boundByJna() {
    return Stream.of(Libc.class.getDeclaredMethods())
        .filter(method -> Modifier.isNative(method.getModifiers()))
        .map(Method::getName);
  }
}
