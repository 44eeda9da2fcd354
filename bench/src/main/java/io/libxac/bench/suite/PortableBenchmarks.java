package io.libxac.bench.suite;

import io.libxac.Durability;
import io.libxac.bench.engine.EngineKind;
import io.libxac.bench.harness.OnPlatform;
import io.libxac.bench.harness.Outcome;
import io.libxac.bench.harness.Phase;
import io.libxac.bench.harness.Workload;
import io.libxac.bench.report.Report;
import io.libxac.bench.report.Table;
import io.libxac.bench.report.Target;
import io.libxac.bench.workload.Inserts;
import io.libxac.bench.workload.Waking;
import io.libxac.bench.workload.Writers;
import java.util.List;

/** The same work on the portable platform and on the Linux one, in turns. */
final class PortableBenchmarks {
  private static final String TABLE = "portable";
  private static final String LINUX = "linux";
  private static final String PORTABLE = "portable";
  private static final String GET = "get us";
  private static final String INSERT = "nondurable insert us";
  private static final String DURABLE = "durable insert us";
  private static final String WAKE = "wake ms, median";
  private static final String SLOW_WAKE = "wake ms, p99";
  private static final String IDLE = "idle, % of a core";
  private static final String WAITING = "idle with a waiter, % of a core";

  private PortableBenchmarks() {}

  static void portable(Run run) throws InterruptedException {
    Table table =
        run.report.create(
            TABLE,
            "One writer or reader of a B+-tree with 8-byte keys and 512-byte values, one transaction"
                + " each; inserts include the closing checkpoint. A waiter is woken by another process.");
    for (int round = 0; round < run.plan.rounds(2, 5); round++) {
      for (String platform : List.of(LINUX, PORTABLE)) {
        Outcome fast =
            launch(
                run,
                platform,
                inserts(
                    Durability.NONDURABLE,
                    run.plan.entries(50_000, 250_000),
                    run.plan.millis(100, 150)));
        add(table, GET, platform, fast.get(Inserts.GET));
        add(table, INSERT, platform, fast.get(Inserts.closed(Writers.ONE)));
        Outcome durable = launch(run, platform, inserts(Durability.DURABLE, 900, 0));
        add(table, DURABLE, platform, durable.get(Inserts.closed(Writers.ONE)));
      }
    }
    for (String platform : List.of(LINUX, PORTABLE)) {
      Waking waking = new Waking(run.plan.pick(200, 1000), run.plan.pick(3000, 10_000));
      for (Phase phase : launch(run, platform, waking).get(Waking.PHASE)) {
        table.add(WAKE, platform, phase.figure(Waking.MEDIAN_NANOS) / 1e6);
        table.add(SLOW_WAKE, platform, phase.figure(Waking.P99_NANOS) / 1e6);
        table.add(IDLE, platform, phase.figure(Waking.IDLE_PER_MILLION) / 1e4);
        table.add(WAITING, platform, phase.figure(Waking.WAITING_PER_MILLION) / 1e4);
      }
    }
  }

  private static Workload inserts(Durability level, int entries, int readMillis) {
    return new Inserts(
        EngineKind.BTREE, level, entries, false, List.of(Writers.ONE), 3, readMillis, false);
  }

  private static Outcome launch(Run run, String platform, Workload workload)
      throws InterruptedException {
    return run.launch(
        platform + ": " + workload.getClass().getSimpleName(), new OnPlatform(platform, workload));
  }

  private static void add(Table table, String row, String platform, List<Phase> phases) {
    phases.forEach(phase -> table.add(row, platform, phase.microsPerOperation()));
  }

  static List<Target> targets(Report report) {
    Table table = report.table(TABLE);
    return List.of(
        ratio(table, GET, 1.2),
        ratio(table, INSERT, 1.5),
        ratio(table, DURABLE, 1.3),
        new Target(
            "portable: " + SLOW_WAKE, table.median(SLOW_WAKE, PORTABLE), Target.Bound.AT_MOST, 5),
        new Target("portable: " + IDLE, table.median(IDLE, PORTABLE), Target.Bound.UNDER, 1));
  }

  private static Target ratio(Table table, String row, double goal) {
    double ratio = table.median(row, PORTABLE) / table.median(row, LINUX);
    return new Target("portable: " + row + " / Linux", ratio, Target.Bound.AT_MOST, goal);
  }
}
