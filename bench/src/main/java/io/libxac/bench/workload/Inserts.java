package io.libxac.bench.workload;

import io.libxac.Durability;
import io.libxac.bench.engine.EngineKind;
import io.libxac.bench.harness.Stage;
import java.nio.file.Path;
import java.util.List;

/**
 * The thesis's inserts, one transaction each, and then gets and scans of the result.
 *
 * @param teams each fills a store of its own, in turn, {@code repeats} times over
 * @param readMillis the length of each timed stretch of gets or scans; zero for none
 * @param weighHeap whether to collect garbage before the close, and record what is left
 */
public record Inserts(
    EngineKind engine,
    Durability durability,
    long entries,
    boolean sorted,
    List<Writers> teams,
    int repeats,
    long readMillis,
    boolean weighHeap)
    implements EngineWorkload {
  public static final String GET = "get";
  public static final String SCAN = "scan";
  public static final String HEAP_BYTES = "heap bytes";
  public static final String JIT_MILLIS = "JIT ms";

  private static final int MIN_ENTRIES_TO_SETTLE = 1_000;
  private static final long WARM_UP_NANOS = 20_000_000_000L;
  private static final int QUIET_ROUNDS = 2;
  private static final int READ_WARM_UP_MILLIS = 30;

  /** Names the phase of the inserts alone. */
  public static String open(Writers writers) {
    return "insert, " + writers;
  }

  /** Names the phase of the inserts with the closing checkpoint and sync. */
  public static String closed(Writers writers) {
    return "insert and close, " + writers;
  }

  @Override
  public void run(Stage stage) throws Exception {
    boolean durable = durability == Durability.DURABLE;
    warmUp(stage);
    for (int repeat = 0; repeat < repeats; repeat++) {
      if (durable) {
        Path folder = stage.nextFolder();
        if (stage.leads()) {
          stage.record(BareSync.PHASE, BareSync.measure(folder, Math.max(1, entries / 4)));
        }
      }
      for (Writers team : teams) {
        pass(durability, entries, team, readMillis).run(stage);
      }
    }
  }

  /** Fills separate stores until the compiler has little left to do, or the time is up. */
  private void warmUp(Stage stage) throws Exception {
    stage.warmingUp(true);
    Writers largest = teams.get(teams.size() - 1);
    long millis = Math.min(readMillis, READ_WARM_UP_MILLIS);
    long count = Math.min(entries, engine.warmUpEntries());
    long start = System.nanoTime();
    pass(durability, durability == Durability.DURABLE ? count / 4 : count, largest, millis)
        .run(stage);
    if (durability == Durability.DURABLE) {
      // DEFERRED runs the log's code often enough to have it compiled, with no wait for the disk.
      long many = Math.min(Math.min(30 * entries, 30_000), engine.warmUpEntries());
      pass(Durability.DEFERRED, many, largest, 0).run(stage);
    }
    int quiet = entries >= MIN_ENTRIES_TO_SETTLE ? 0 : QUIET_ROUNDS;
    while (quiet < QUIET_ROUNDS && !stage.anyone(System.nanoTime() - start > WARM_UP_NANOS)) {
      boolean compiling = false;
      for (Writers team : teams) {
        compiling |= pass(durability, count, team, millis).run(stage);
      }
      quiet = stage.anyone(compiling) ? 0 : quiet + 1;
    }
    stage.warmingUp(false);
  }

  private TreePass pass(Durability level, long count, Writers team, long millis) {
    long evenCount = Math.max(1, count / team.total()) * team.total();
    return new TreePass(engine, level, new Entries(evenCount, sorted), team, millis, weighHeap);
  }

  @Override
  public int processes() {
    return teams.stream().mapToInt(Writers::processes).max().orElseThrow();
  }
}
