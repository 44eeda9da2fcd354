package io.libxac.bench.batch;

import io.libxac.bench.harness.Phase;
import io.libxac.bench.harness.Stage;
import io.libxac.bench.harness.Workload;
import java.nio.file.Path;
import java.util.List;
import org.HdrHistogram.Histogram;

/**
 * The latency of each of many durable overwrites of a tree that was filled in random order.
 *
 * @param overwrites the least number in a run. Ours goes on until it has seen five checkpoints.
 * @param maxMillis ends a run before that
 */
public record DurableOverwrites(int entries, int overwrites, int rounds, int maxMillis)
    implements Workload {
  public static final String MEAN_NANOS = "mean";
  public static final String TAIL_NANOS = "p99.9";
  public static final String WORST_NANOS = "worst";
  public static final String CHECKPOINTS = "checkpoints";

  public static final int LEAST_CHECKPOINTS = 5;

  private static final int WARM_UP_ENTRIES = 2000;

  /** The log's size is read between commits, once in so many. */
  private static final int LOG_STRIDE = 64;

  /** The name under which a side's run is recorded. */
  public static String phase(KeyShape shape, SideKind side) {
    return shape + " " + side;
  }

  @Override
  public List<String> jvmFlags() {
    return Batches.flags();
  }

  @Override
  public void run(Stage stage) throws Exception {
    stage.warmingUp(true);
    int few = Math.min(entries, WARM_UP_ENTRIES);
    takeTurns(stage, KeyShape.DIGITS, Dataset.sorted(KeyShape.DIGITS, few), few, 0);
    for (KeyShape shape : KeyShape.values()) {
      Dataset sorted = Dataset.sorted(shape, entries);
      stage.repeat(0, rounds, () -> takeTurns(stage, shape, sorted, overwrites, LEAST_CHECKPOINTS));
    }
  }

  private void takeTurns(Stage stage, KeyShape shape, Dataset sorted, int count, int checkpoints)
      throws Exception {
    Dataset inserted = sorted.shuffled(1);
    Dataset changed = sorted.shuffled(2);
    for (SideKind kind : SideKind.values()) {
      Path folder = stage.nextFolder();
      long[] generations = new long[sorted.count()];
      try (Side side = kind.open(folder, sorted.count(), true)) {
        side.put(inserted, 0, sorted.count());
      }
      System.gc(); // The run should not pay for the garbage of making its keys.
      try (Side side = kind.open(folder, sorted.count(), true)) {
        int wanted = kind == SideKind.BTREE ? checkpoints : 0;
        stage.record(phase(shape, kind), measure(side, changed, count, wanted, generations));
        sorted.check(side, generations);
      }
    }
  }

  private Phase measure(
      Side side, Dataset data, int count, int leastCheckpoints, long[] generations) {
    Histogram nanos = new Histogram(3);
    long checkpoints = 0;
    long logBytes = 0;
    long start = System.nanoTime();
    int done = 0;
    while ((done < count || checkpoints < leastCheckpoints)
        && System.nanoTime() - start < maxMillis * 1_000_000L) {
      int index = done++ % data.count();
      long before = System.nanoTime();
      side.overwrite(data, index, done);
      nanos.recordValue(System.nanoTime() - before);
      generations[data.ranks()[index]] = done;
      if (done % LOG_STRIDE == 0) {
        long now = side.logBytes();
        checkpoints += now < logBytes ? 1 : 0;
        logBytes = now;
      }
    }
    return new Phase()
        .ran(done, start)
        .add(MEAN_NANOS, (long) nanos.getMean())
        .add(TAIL_NANOS, nanos.getValueAtPercentile(99.9))
        .add(WORST_NANOS, nanos.getMaxValue())
        .add(CHECKPOINTS, checkpoints);
  }
}
