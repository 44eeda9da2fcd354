package io.libxac.bench.suite;

import io.libxac.Durability;
import io.libxac.bench.harness.Outcome;
import io.libxac.bench.harness.Phase;
import io.libxac.bench.report.Table;
import io.libxac.bench.workload.Consumers;
import java.util.List;
import java.util.Locale;

/** How well a queue's leases share out work. */
final class LeaseBenchmarks {
  private static final String RATE = "jobs a second";

  private LeaseBenchmarks() {}

  static void leases(Run run) throws InterruptedException {
    Table table =
        run.report.create(
            "leases",
            "Workers in 2 processes lease jobs from a CommitQueue. A handler sleeps for %d ms in"
                    .formatted(Consumers.HANDLER_MILLIS)
                + " the transaction that acknowledges its job.");
    for (Durability level : List.of(Durability.DURABLE, Durability.NONDURABLE)) {
      String name = level.name().toLowerCase(Locale.ROOT);
      Consumers consumers =
          new Consumers(level, run.plan.entries(300, 1_000), run.plan.rounds(3, 3));
      Outcome outcome = run.launch("leases: " + name, consumers);
      for (int workers : Consumers.COUNTS) {
        String row = Consumers.phase(workers) + ", " + name;
        for (Phase phase : outcome.get(Consumers.phase(workers))) {
          double rate = phase.operations() / phase.seconds();
          table.add(row, RATE, rate);
          double alone = table.median(Consumers.phase(1) + ", " + name, RATE);
          table.add(row, "times one worker", rate / alone);
          table.add(row, "jobs", (double) phase.operations());
          table.add(row, Consumers.HANDLER_RUNS, (double) phase.figure(Consumers.HANDLER_RUNS));
        }
      }
    }
  }
}
