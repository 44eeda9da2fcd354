package io.libxac.bench.suite;

import static io.libxac.bench.workload.VirtualCommits.PLATFORM;
import static io.libxac.bench.workload.VirtualCommits.VIRTUAL;

import io.libxac.Durability;
import io.libxac.bench.harness.Outcome;
import io.libxac.bench.report.Report;
import io.libxac.bench.report.Table;
import io.libxac.bench.report.Target;
import io.libxac.bench.workload.VirtualCommits;
import java.util.ArrayList;
import java.util.List;

/** Commits on virtual threads beside the same on platform threads, with their targets. */
final class ThreadBenchmarks {
  private static final String TABLE = "virtual-threads";
  private static final List<Integer> COMMITS_EACH = List.of(1, 10);
  private static final int FIRST_JDK = 21;

  private ThreadBenchmarks() {}

  private static String row(Durability level, int commitsEach) {
    return level + ", " + commitsEach + " to a task";
  }

  static void virtualThreads(Run run) throws InterruptedException {
    if (Runtime.version().feature() < FIRST_JDK) {
      run.say(TABLE + " is left out: set JAVA_HOME to JDK " + FIRST_JDK + " or later.");
      return;
    }
    Table table =
        run.report.create(
            TABLE, "Commits of 10,000 tasks, on a virtual thread each or on 64 platform threads.");
    for (Durability level : Durability.values()) {
      for (int each : COMMITS_EACH) {
        String row = row(level, each);
        Outcome outcome = run.launch(row, new VirtualCommits(level, each, run.plan.rounds(5, 9)));
        for (String column : List.of(VIRTUAL, PLATFORM)) {
          outcome.get(column).forEach(phase -> table.add(row, column, phase.microsPerOperation()));
        }
      }
    }
  }

  static List<Target> targets(Report report) {
    Table table = report.table(TABLE);
    List<Target> targets = new ArrayList<>();
    for (Durability level : Durability.values()) {
      for (int each : COMMITS_EACH) {
        String row = row(level, each);
        double lead = table.median(row, PLATFORM) / table.median(row, VIRTUAL);
        String what = "virtual threads, " + row + ": throughput / platform threads";
        targets.add(new Target(what, lead, Target.Bound.AT_LEAST, 1));
      }
    }
    return targets;
  }
}
