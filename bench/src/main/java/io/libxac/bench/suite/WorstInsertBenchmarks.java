package io.libxac.bench.suite;

import io.libxac.Durability;
import io.libxac.bench.engine.EngineKind;
import io.libxac.bench.harness.Phase;
import io.libxac.bench.report.Table;
import io.libxac.bench.workload.WorstInsert;
import java.util.List;
import java.util.Locale;

/** The slowest insert while a tree fills. The B+-tree shows the stalls that the store causes. */
final class WorstInsertBenchmarks {
  private WorstInsertBenchmarks() {}

  static void worstInsert(Run run) throws InterruptedException {
    int entries = run.plan.entries(1_000_000, 1_000_000);
    Table table =
        run.report.create(
            "worst-insert",
            "%,d inserts into an empty tree, one a transaction, with no warm-up."
                .formatted(entries));
    List<EngineKind> trees = List.of(EngineKind.COBTREE, EngineKind.BTREE);
    List<Durability> levels =
        run.plan.pick(
            List.of(Durability.NONDURABLE), List.of(Durability.NONDURABLE, Durability.DEFERRED));
    for (int round = run.plan.rounds(1, 3); round > 0; round--) {
      for (Durability level : levels) {
        for (WorstInsert.Order order : WorstInsert.Order.values()) {
          for (EngineKind engine : run.engines(trees, trees)) {
            String row = engine + ", " + order + ", " + level.name().toLowerCase(Locale.ROOT);
            WorstInsert inserts = new WorstInsert(engine, level, order, entries);
            for (Phase phase : run.launch(row, inserts).get(WorstInsert.INSERT)) {
              table.add(row, "worst ms", phase.latencyMicros(100) / 1e3);
              table.add(row, "p99.99 ms", phase.latencyMicros(99.99) / 1e3);
              table.add(row, "mean us", phase.microsPerOperation());
            }
          }
        }
      }
    }
  }
}
