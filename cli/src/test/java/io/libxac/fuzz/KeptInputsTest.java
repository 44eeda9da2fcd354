package io.libxac.fuzz;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Path;
import java.util.HexFormat;
import java.util.List;
import org.assertj.core.api.SoftAssertions;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Runs the fuzz targets without a fuzzer, on their seeds and on the inputs that once failed. */
class KeptInputsTest {
  @ParameterizedTest
  @ValueSource(
      strings = {
        "dump", "log", "carry", "catalog", "btree", "maps", "cobtree", "arrays", "heap", "queue",
        "leases", "paths"
      })
  @Timeout(value = 60, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
  void keepsTheRule(String name, @TempDir Path folder) throws IOException {
    SoftAssertions kept = new SoftAssertions();
    try (Target target = Target.open(name, folder.toRealPath())) {
      for (byte[] input : target.validInputs()) {
        assertThat(target.run(input)).as("a valid input is accepted").isTrue();
      }
      for (String line : lines(name)) {
        byte[] input = HexFormat.of().parseHex(line.split(" +")[1]);
        kept.assertThatCode(() -> target.run(input)).as(line).doesNotThrowAnyException();
      }
    }
    kept.assertAll();
  }

  private static List<String> lines(String target) throws IOException {
    try (InputStream in = KeptInputsTest.class.getResourceAsStream("/fuzz/inputs.txt")) {
      String text = new String(in.readAllBytes(), US_ASCII);
      return text.lines().filter(line -> line.startsWith(target + " ")).toList();
    }
  }
}
