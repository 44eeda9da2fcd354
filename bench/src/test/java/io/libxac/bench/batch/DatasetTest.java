package io.libxac.bench.batch;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.bench.harness.Check;
import java.nio.file.Path;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class DatasetTest {
  @ParameterizedTest
  @EnumSource
  void theCheckNoticesAMissingEntryAndAStaleValue(KeyShape shape, @TempDir Path folder) {
    Dataset sorted = Dataset.sorted(shape, 300);
    Dataset shuffled = sorted.shuffled(1);
    long[] generations = new long[300];
    try (Side side = SideKind.BTREE.open(folder, 300, false)) {
      side.put(shuffled, 0, 299);
      assertThatThrownBy(() -> sorted.check(side, generations)).isInstanceOf(Check.Failed.class);
      side.load(sorted);
      sorted.check(side, generations);
      generations[shuffled.ranks()[7]] = 5;
      assertThatThrownBy(() -> sorted.check(side, generations)).hasMessage("a wrong value");
      side.overwrite(shuffled, 7, 5);
      sorted.check(side, generations);
    }
  }
}
