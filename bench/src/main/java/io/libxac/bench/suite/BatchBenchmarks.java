package io.libxac.bench.suite;

import static io.libxac.bench.batch.SideKind.BTREE;
import static io.libxac.bench.batch.SideKind.LMDB;
import static io.libxac.bench.report.Target.Bound.AT_LEAST;
import static io.libxac.bench.report.Target.Bound.AT_MOST;

import io.libxac.bench.batch.Batches;
import io.libxac.bench.batch.Batches.Work;
import io.libxac.bench.batch.DurableOverwrites;
import io.libxac.bench.batch.KeyShape;
import io.libxac.bench.batch.SideKind;
import io.libxac.bench.harness.Outcome;
import io.libxac.bench.harness.Phase;
import io.libxac.bench.report.Report;
import io.libxac.bench.report.Table;
import io.libxac.bench.report.Target;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;

/** The B+-tree beside LMDB on batches, loads, scans and long durable runs, with their targets. */
final class BatchBenchmarks {
  private static final String LATENCY = "latency";
  private static final String TAIL = "p99.9 ms";
  private static final String WORST = "worst ms";
  private static final int ENTRIES = 1_000_000;
  private static final int OVERWRITES = 40_000;

  private BatchBenchmarks() {}

  private static String tableName(KeyShape shape) {
    return "batches-" + shape;
  }

  private static String name(SideKind side) {
    return side.name().toLowerCase(Locale.ROOT);
  }

  private static String column(SideKind side) {
    return name(side) + " us";
  }

  private static String row(KeyShape shape, SideKind side) {
    return name(side) + ", " + shape;
  }

  static void batches(Run run) throws InterruptedException {
    int entries = run.plan.entries(ENTRIES, ENTRIES);
    Outcome outcome =
        run.launch(
            "batches", new Batches(entries, run.plan.rounds(1, 3), run.plan.millis(150, 500)));
    for (KeyShape shape : KeyShape.values()) {
      Table table =
          run.report.create(
              tableName(shape),
              "Nondurable work on %,d entries whose keys are %s and whose values have 100 bytes."
                  .formatted(entries, shape));
      for (Work work : Work.values()) {
        for (SideKind side : SideKind.values()) {
          for (Phase phase : outcome.get(Batches.phase(shape, work, side))) {
            table.add(work.title, column(side), phase.microsPerOperation());
          }
        }
      }
    }
  }

  static void latency(Run run) throws InterruptedException {
    int entries = run.plan.entries(ENTRIES, ENTRIES);
    int maxMillis = run.plan.millis(30_000, 60_000);
    Table table =
        run.report.create(
            LATENCY,
            "At least %,d durable overwrites, or %,d ms of them, one to a transaction, of %,d entries."
                .formatted(OVERWRITES, maxMillis, entries));
    Outcome outcome =
        run.launch(
            LATENCY, new DurableOverwrites(entries, OVERWRITES, run.plan.rounds(1, 3), maxMillis));
    for (KeyShape shape : KeyShape.values()) {
      for (SideKind side : SideKind.values()) {
        String row = row(shape, side);
        for (Phase phase : outcome.get(DurableOverwrites.phase(shape, side))) {
          table.add(row, WORST, phase.figure(DurableOverwrites.WORST_NANOS) / 1e6);
          table.add(row, TAIL, phase.figure(DurableOverwrites.TAIL_NANOS) / 1e6);
          table.add(row, "mean us", phase.figure(DurableOverwrites.MEAN_NANOS) / 1e3);
          table.add(row, "overwrites", (double) phase.operations());
          table.add(
              row,
              DurableOverwrites.CHECKPOINTS,
              (double) phase.figure(DurableOverwrites.CHECKPOINTS));
        }
      }
    }
  }

  static List<Target> targets(Report report) {
    List<Target> targets = new ArrayList<>();
    for (KeyShape shape : KeyShape.values()) {
      Table table = report.table(tableName(shape));
      for (Work work : Work.values()) {
        double lead =
            table.median(work.title, column(LMDB)) / table.median(work.title, column(BTREE));
        if (!Double.isNaN(work.goal)) {
          String what = shape + ", " + work.title + ": throughput / LMDB";
          targets.add(new Target(what, lead, AT_LEAST, work.goal));
        }
      }
      Table latency = report.table(LATENCY);
      String what = shape + ", durable overwrites: ";
      for (String column : List.of(TAIL, WORST)) {
        double ratio =
            latency.median(row(shape, BTREE), column) / latency.median(row(shape, LMDB), column);
        targets.add(new Target(what + column + " / LMDB", ratio, AT_MOST, 1));
      }
      double checkpoints = latency.median(row(shape, BTREE), DurableOverwrites.CHECKPOINTS);
      targets.add(
          new Target(
              what + "checkpoints in a run",
              checkpoints,
              AT_LEAST,
              DurableOverwrites.LEAST_CHECKPOINTS));
    }
    return targets;
  }
}
