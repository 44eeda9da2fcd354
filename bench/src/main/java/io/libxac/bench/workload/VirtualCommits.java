package io.libxac.bench.workload;

import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.bench.harness.Check;
import io.libxac.bench.harness.Phase;
import io.libxac.bench.harness.Stage;
import io.libxac.bench.harness.Workload;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.stream.IntStream;

/**
 * 10,000 tasks that each increment a counter of their own, so many times. They run on a virtual
 * thread each, and then on a pool of 64 platform threads. It needs JDK 21 or later.
 */
public record VirtualCommits(Durability level, int commitsEach, int rounds) implements Workload {
  public static final String VIRTUAL = "virtual us";
  public static final String PLATFORM = "platform us";

  private static final int TASKS = 10_000;
  private static final int PLATFORM_THREADS = 64;
  private static final int COUNTER_BYTES = 64;
  private static final int WARM_UP_ROUNDS = 3;

  @Override
  public List<String> jvmFlags() {
    return List.of("-Xms512m", "-Xmx512m"); // The stacks of virtual threads are on the heap.
  }

  @Override
  public void run(Stage stage) throws Exception {
    stage.repeat(
        WARM_UP_ROUNDS,
        rounds,
        () -> {
          Object virtual =
              Executors.class.getMethod("newVirtualThreadPerTaskExecutor").invoke(null);
          stage.record(VIRTUAL, measure(stage.nextFolder(), (ExecutorService) virtual));
          stage.record(
              PLATFORM,
              measure(stage.nextFolder(), Executors.newFixedThreadPool(PLATFORM_THREADS)));
        });
  }

  private Phase measure(Path folder, ExecutorService threads) throws Exception {
    Options options = Options.defaults().withDurability(level);
    try (Store store = Store.open(folder.resolve("store"), options)) {
      MappedFile file = store.map(folder.resolve("counters"), (long) TASKS * COUNTER_BYTES);
      List<Callable<Object>> tasks =
          IntStream.range(0, TASKS)
              .mapToObj(task -> Executors.callable(() -> increment(store, file, task)))
              .toList();
      long start = System.nanoTime();
      for (Future<Object> result : threads.invokeAll(tasks)) {
        result.get();
      }
      Phase phase = new Phase().ran((long) TASKS * commitsEach, start);
      for (int task = 0; task < TASKS; task++) {
        long offset = (long) task * COUNTER_BYTES;
        Check.equal(commitsEach, store.read(file, memory -> memory.getLong(offset)), "a counter");
      }
      return phase;
    } finally {
      threads.shutdown();
    }
  }

  private void increment(Store store, MappedFile file, int task) {
    long offset = (long) task * COUNTER_BYTES;
    for (int i = 0; i < commitsEach; i++) {
      store.run(
          tx -> {
            Memory memory = tx.memory(file);
            memory.putLong(offset, memory.getLong(offset) + 1);
          });
    }
  }
}
