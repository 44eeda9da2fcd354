package io.libxac.bench.windows;

import io.libxac.bench.harness.Loop;
import io.libxac.bench.harness.Phase;
import io.libxac.bench.harness.Stage;
import java.io.Serializable;

/** How each row is timed: some stretches to warm up, then some that count, all equally long. */
public record Stretches(long millis) implements Serializable {
  private static final int WARM_UPS = 6;
  private static final int REPEATS = 3;
  private static final int SETTLING_OPERATIONS = 30_000;
  private static final int SETTLING_STRETCHES = 50;

  void repeat(Stage stage, Stage.Round round) throws Exception {
    stage.repeat(WARM_UPS, REPEATS, round);
  }

  Phase time(Loop.Operation operation) throws Exception {
    return Loop.lasting(millis, 16).run(operation);
  }

  /** Warms up work that is too slow for the compiler to get to in a few stretches. */
  void settle(Loop.Operation operation) throws Exception {
    new Loop(SETTLING_OPERATIONS, SETTLING_STRETCHES * millis * 1_000_000, 16).run(operation);
  }
}
