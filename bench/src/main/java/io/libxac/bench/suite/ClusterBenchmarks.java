package io.libxac.bench.suite;

import static io.libxac.bench.cluster.Commits.BARE;
import static io.libxac.bench.cluster.Commits.OURS;
import static io.libxac.bench.report.Target.Bound.AT_LEAST;
import static io.libxac.bench.report.Target.Bound.AT_MOST;
import static io.libxac.bench.report.Target.Bound.UNDER;

import io.libxac.bench.cluster.Commits;
import io.libxac.bench.cluster.Commits.Load;
import io.libxac.bench.cluster.Failover;
import io.libxac.bench.harness.Outcome;
import io.libxac.bench.harness.Phase;
import io.libxac.bench.report.Report;
import io.libxac.bench.report.Table;
import io.libxac.bench.report.Target;
import java.util.ArrayList;
import java.util.List;

/** Three nodes on loopback, beside bare Ratis, with their targets. */
final class ClusterBenchmarks {
  private static final String COMMITS = "cluster";
  private static final String FAILOVER = "failover";
  private static final String MEDIAN = "median us";
  private static final String RATE = "commits/s";
  private static final String SECONDS = "seconds";

  private ClusterBenchmarks() {}

  private static String row(Load load, String side) {
    return load.title + ", " + side;
  }

  static void cluster(Run run) throws InterruptedException {
    Outcome outcome =
        run.launch(
            COMMITS,
            new Commits(run.plan.pick(6, 20), run.plan.rounds(8, 16), run.plan.millis(500, 1000)));
    Table commits =
        run.report.create(
            COMMITS,
            "Durable commits on three nodes, whose entries have %d bytes."
                .formatted(Commits.entryBytes()));
    for (Load load : Load.values()) {
      for (String side : List.of(OURS, BARE)) {
        for (Phase phase : outcome.get(Commits.phase(load, side))) {
          commits.add(row(load, side), MEDIAN, phase.latencyMicros(50));
          commits.add(row(load, side), "p99 us", phase.latencyMicros(99));
          commits.add(row(load, side), RATE, phase.operations() / phase.seconds());
        }
      }
    }
    Table queries = run.report.create("cluster-queries", "Queries of one word, from one thread.");
    for (String way :
        List.of(
            Commits.QUERY_ON_LEADER,
            Commits.QUERY_ON_FOLLOWER,
            Commits.QUERY_LOCALLY,
            Commits.QUERY_ALONE)) {
      outcome.get(way).forEach(phase -> queries.add(way, "mean us", phase.microsPerOperation()));
    }
  }

  static void failover(Run run) throws InterruptedException {
    Table table =
        run.report.create(FAILOVER, "From SIGKILL of the leader to the end of the next commit.");
    Outcome outcome = run.launch(FAILOVER, new Failover(run.plan.rounds(6, 30)));
    outcome.get(Failover.PHASE).forEach(kill -> table.add("3 nodes", SECONDS, kill.seconds()));
  }

  static List<Target> targets(Report report) {
    Table table = report.table(COMMITS);
    List<Target> targets = new ArrayList<>();
    for (Load load : Load.values()) {
      String column = load == Load.EVERYWHERE ? RATE : MEDIAN;
      double ratio = table.median(row(load, OURS), column) / table.median(row(load, BARE), column);
      targets.add(
          load == Load.EVERYWHERE
              ? new Target(load.title + ": throughput / bare Ratis", ratio, AT_LEAST, 0.8)
              : new Target(load.title + ": latency / bare Ratis", ratio, AT_MOST, 1.3));
    }
    double worst = report.table(FAILOVER).max(SECONDS);
    targets.add(new Target("leader's death to next commit, worst: seconds", worst, UNDER, 3));
    return targets;
  }
}
