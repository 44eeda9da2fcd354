package io.libxac.bench.workload;

import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.bench.harness.Jit;
import io.libxac.bench.harness.Phase;
import io.libxac.bench.harness.Stage;
import io.libxac.bench.harness.Workload;
import java.lang.management.ManagementFactory;
import java.lang.management.ThreadMXBean;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.Objects;
import java.util.concurrent.ThreadLocalRandom;

/**
 * One process commits the time, now and then, and another awaits each commit. Before and after
 * that, the second measures what its Java threads use while nothing happens.
 */
public record Waking(int wakes, int idleMillis) implements Workload {
  public static final String PHASE = "waking";
  public static final String MEDIAN_NANOS = "median";
  public static final String P99_NANOS = "p99";
  public static final String IDLE_PER_MILLION = "idle";
  public static final String WAITING_PER_MILLION = "waiting";

  private static final int WARM_UPS = 50;

  @Override
  public int processes() {
    return 2;
  }

  @Override
  public void run(Stage stage) throws Exception {
    Path folder = stage.nextFolder();
    Options options = Options.defaults().withDurability(Durability.DEFERRED);
    try (Store store = Store.open(folder.resolve("store"), options)) {
      MappedFile file = store.map(folder.resolve("data"), 4096);
      stage.barrier();
      if (stage.leads()) {
        stage.record(PHASE, await(stage, store, file));
      } else {
        stage.barrier();
        for (int wake = -WARM_UPS; wake < wakes; wake++) {
          Thread.sleep(ThreadLocalRandom.current().nextInt(10, 30));
          long count = wake + WARM_UPS + 1L;
          store.run(
              tx -> {
                tx.memory(file).putLong(0, count);
                tx.memory(file).putLong(8, System.nanoTime());
              });
        }
      }
      stage.barrier();
    }
  }

  private Phase await(Stage stage, Store store, MappedFile file) throws Exception {
    Phase phase = new Phase();
    Jit.awaitIdle();
    phase.add(IDLE_PER_MILLION, share(() -> Thread.sleep(idleMillis)));
    stage.barrier();
    long started = System.nanoTime();
    long[] delays = new long[WARM_UPS + wakes];
    for (int wake = 0; wake < delays.length; wake++) {
      long seen = wake;
      Long committed =
          store.await(
              tx -> tx.memory(file).getLong(0) > seen ? tx.memory(file).getLong(8) : null,
              Duration.ofMinutes(1));
      delays[wake] = System.nanoTime() - Objects.requireNonNull(committed);
    }
    Arrays.sort(delays, WARM_UPS, delays.length);
    phase.add(MEDIAN_NANOS, delays[WARM_UPS + wakes / 2]);
    phase.add(P99_NANOS, delays[WARM_UPS + (wakes - 1) * 99 / 100]);
    phase.add(
        WAITING_PER_MILLION, share(() -> store.await(tx -> null, Duration.ofMillis(idleMillis))));
    return phase.ran(wakes, started);
  }

  /** The millionths of a core that this JVM's Java threads use during a wait. */
  private static long share(Stage.Round wait) throws Exception {
    long before = cpuNanos();
    long started = System.nanoTime();
    wait.run();
    return (cpuNanos() - before) * 1_000_000 / (System.nanoTime() - started);
  }

  private static long cpuNanos() {
    ThreadMXBean threads = ManagementFactory.getThreadMXBean();
    return Arrays.stream(threads.getAllThreadIds())
        .map(id -> Math.max(0, threads.getThreadCpuTime(id)))
        .sum();
  }
}
