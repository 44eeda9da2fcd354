package io.libxac.bench.batch;

import io.libxac.bench.engine.EngineKind;
import io.libxac.bench.harness.Check;
import io.libxac.bench.harness.Loop;
import io.libxac.bench.harness.Phase;
import io.libxac.bench.harness.Stage;
import io.libxac.bench.harness.Workload;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.FutureTask;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;

/**
 * Nondurable work of the kinds that programs mostly do. The two sides take turns at each kind, in
 * one JVM that has first done it all on small stores, and once at full size. Who goes first changes
 * with each round, because memory that a virtual machine has left idle is slow at its first touch.
 *
 * @param millis how long each turn at gets and overwrites lasts
 */
public record Batches(int entries, int rounds, int millis) implements Workload {
  /** The kinds of work, each with its goal as a multiple of LMDB's throughput. */
  public enum Work {
    SORTED("puts in key order, 1,000 to a transaction", 1.2),
    RANDOM("random puts, 1,000 to a transaction", 1.3),
    ALL_AT_ONCE("random puts, all in one transaction", 1.1),
    LOAD("bulk load, against MDB_APPEND", 1),
    GET("get", 1.3),
    GET_BESIDE_WRITER("get beside a writer", 1.5),
    CURSOR("cursor, an entry", 1.2),
    SCAN("scan, an entry, against LMDB's cursor", 0.8),
    OVERWRITE("overwrite, one to a transaction", 2.5),
    CLEAR("clear, an entry", Double.NaN);

    public final String title;

    /** NaN if there is none. */
    public final double goal;

    Work(String title, double goal) {
      this.title = title;
      this.goal = goal;
    }
  }

  private static final int BATCH = 1000;
  private static final int TURNS = 3;
  private static final int WARM_UP_ENTRIES = 40_000;
  private static final int WARM_UP_MILLIS = 30;
  private static final int CLOCK_STRIDE = 256;

  /** The name under which a side's work is recorded. */
  public static String phase(KeyShape shape, Work work, SideKind side) {
    return shape + " " + work + " " + side;
  }

  static List<String> flags() {
    List<String> flags = new ArrayList<>(EngineKind.LMDB_WRITEMAP.jvmFlags());
    flags.addAll(List.of("-Xms1g", "-Xmx1g")); // The keys are on the heap.
    return flags;
  }

  @Override
  public List<String> jvmFlags() {
    return flags();
  }

  @Override
  public void run(Stage stage) throws Exception {
    stage.warmingUp(true);
    for (KeyShape shape : KeyShape.values()) {
      Round round = new Round(stage, shape, Math.min(entries, WARM_UP_ENTRIES), WARM_UP_MILLIS);
      round.run();
      round.run();
    }
    new Round(stage, KeyShape.DIGITS, entries, WARM_UP_MILLIS).run();
    for (KeyShape shape : KeyShape.values()) {
      stage.repeat(0, rounds, new Round(stage, shape, entries, millis));
    }
  }

  private static final class Round implements Stage.Round {
    private final Stage stage;
    private final KeyShape shape;
    private final int count;
    private final Loop timed;
    private final Dataset sorted;
    private final Dataset inserted;
    private final Dataset asked;
    private final List<SideKind> order = new ArrayList<>(List.of(SideKind.values()));
    private long overwrites;

    Round(Stage stage, KeyShape shape, int count, int millis) {
      this.stage = stage;
      this.shape = shape;
      this.count = count;
      timed = Loop.lasting(millis, CLOCK_STRIDE);
      sorted = Dataset.sorted(shape, count);
      inserted = sorted.shuffled(1);
      asked = sorted.shuffled(2);
    }

    @Override
    public void run() throws Exception {
      fillAndDiscard(Work.SORTED, side -> putInBatches(side, sorted));
      fillAndDiscard(Work.ALL_AT_ONCE, side -> side.put(inserted, 0, count));
      fillAndDiscard(Work.LOAD, side -> side.load(sorted));
      Path folder = stage.nextFolder();
      try (Side ours = open(SideKind.BTREE, folder);
          Side theirs = open(SideKind.LMDB, folder)) {
        useRandomTrees(List.of(ours, theirs));
      }
      Collections.reverse(order);
    }

    private Side open(SideKind kind, Path folder) throws Exception {
      return kind.open(Files.createDirectory(folder.resolve(kind.name())), count, false);
    }

    private void fillAndDiscard(Work work, Consumer<Side> fill) throws Exception {
      for (SideKind kind : order) {
        try (Side side = open(kind, stage.nextFolder())) {
          time(work, kind, () -> fill.accept(side));
          sorted.check(side, new long[count]);
        }
      }
    }

    private void putInBatches(Side side, Dataset data) {
      for (int from = 0; from < count; from += BATCH) {
        side.put(data, from, Math.min(count, from + BATCH));
      }
    }

    private void useRandomTrees(List<Side> sides) throws Exception {
      long[][] generations = new long[sides.size()][count];
      long checksum = sorted.checksum();
      for (SideKind kind : order) {
        time(Work.RANDOM, kind, () -> putInBatches(sides.get(kind.ordinal()), inserted));
      }
      for (int turn = 0; turn < TURNS; turn++) {
        for (SideKind kind : order) {
          Side side = sides.get(kind.ordinal());
          record(Work.GET, kind, gets(side, turn));
          time(Work.CURSOR, kind, () -> Check.equal(checksum, side.walk(), "a cursor's sum"));
          time(Work.SCAN, kind, () -> Check.equal(checksum, side.scan(), "a scan's sum"));
        }
      }
      for (int turn = 0; turn < TURNS; turn++) {
        for (SideKind kind : order) {
          Side side = sides.get(kind.ordinal());
          long[] written = generations[kind.ordinal()];
          record(Work.OVERWRITE, kind, timed.run(number -> overwrite(side, written)));
          record(Work.GET_BESIDE_WRITER, kind, getsBesideWriter(side, turn, written));
        }
      }
      for (SideKind kind : order) {
        Side side = sides.get(kind.ordinal());
        sorted.check(side, generations[kind.ordinal()]);
        time(Work.CLEAR, kind, side::clear);
        Check.equal(0, side.walk(), "what a clear left");
      }
    }

    private Phase gets(Side side, int turn) throws Exception {
      long first = (long) turn * count / TURNS;
      return timed.run(
          number -> {
            int index = (int) ((first + number) % count);
            Check.equal(asked.ranks()[index], side.get(asked.keys()[index]), "a get's rank");
          });
    }

    private void overwrite(Side side, long[] generations) {
      int index = (int) (++overwrites % count);
      side.overwrite(inserted, index, overwrites);
      generations[inserted.ranks()[index]] = overwrites;
    }

    private Phase getsBesideWriter(Side side, int turn, long[] generations) throws Exception {
      AtomicBoolean done = new AtomicBoolean();
      FutureTask<Boolean> writer =
          new FutureTask<>(
              () -> {
                while (!done.get()) {
                  overwrite(side, generations);
                }
              },
              true);
      new Thread(writer, "writer").start();
      try {
        return gets(side, turn);
      } finally {
        done.set(true);
        writer.get();
      }
    }

    private void time(Work work, SideKind kind, Runnable overEveryEntry) {
      long start = System.nanoTime();
      overEveryEntry.run();
      record(work, kind, new Phase().ran(count, start));
    }

    private void record(Work work, SideKind kind, Phase phase) {
      stage.barrier(); // Keeps this sample apart from the last one of the same name.
      stage.record(phase(shape, work, kind), phase);
    }
  }
}
