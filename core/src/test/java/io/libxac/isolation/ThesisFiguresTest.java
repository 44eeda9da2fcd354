package io.libxac.isolation;

import static io.libxac.isolation.ThesisPrograms.PAGES;
import static io.libxac.isolation.ThesisPrograms.ROUNDS;
import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.fixtures.StoreFixture;
import io.libxac.testing.Child;
import io.libxac.testing.Jdks;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Runs {@link ThesisPrograms} in three JVMs at once, then reads the plain files. */
class ThesisFiguresTest extends StoreFixture {
  @ParameterizedTest
  @EnumSource
  void threeProcessesRunAsIfOneAtATime(Jdks jdk) throws IOException {
    List<String> output = new ArrayList<>();
    try (Child first = jdk.start(List.of(), ThesisPrograms.class, folder, 0);
        Child second = jdk.start(List.of(), ThesisPrograms.class, folder, 1);
        Child third = jdk.start(List.of(), ThesisPrograms.class, folder, 2)) {
      List<Child> children = List.of(first, second, third);
      children.forEach(child -> child.await("ready"));
      children.forEach(child -> child.send("go"));
      children.forEach(child -> output.addAll(child.succeed()));
    }
    assertThat(figure(1).getInt(0)).isEqualTo(3 * ROUNDS);
    assertThat(figure(2)).isEqualTo(repeatSerially(output));
    assertThat(figure(3).getInt(3 * PAGE)).isEqualTo(3 * ROUNDS);
    assertThat(figure(4).getInt(0)).isEqualTo(ROUNDS);
  }

  private ByteBuffer figure(int number) throws IOException {
    byte[] bytes = Files.readAllBytes(folder.resolve("figure" + number));
    return ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN);
  }

  private static ByteBuffer repeatSerially(List<String> output) {
    ByteBuffer x = ByteBuffer.allocate(PAGES * PAGE).order(ByteOrder.LITTLE_ENDIAN);
    output.stream()
        .filter(line -> line.startsWith("turn "))
        .map(line -> Arrays.stream(line.split(" ")).skip(1).mapToInt(Integer::parseInt).toArray())
        .sorted(Comparator.comparingInt(turn -> turn[0]))
        .forEach(
            turn -> {
              int sum = 1 + Arrays.stream(turn, 1, 6).map(page -> x.getInt(page * PAGE)).sum();
              x.putInt(turn[6] * PAGE, sum).putInt(4, x.getInt(4) + 1);
            });
    assertThat(x.getInt(4)).isEqualTo(3 * ROUNDS);
    return x;
  }
}
