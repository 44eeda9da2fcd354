package io.libxac.bench.suite;

import io.libxac.Durability;
import io.libxac.bench.engine.EngineKind;
import io.libxac.bench.harness.Check;
import io.libxac.bench.harness.Launcher;
import io.libxac.bench.harness.Phase;
import io.libxac.bench.harness.WithAgent;
import io.libxac.bench.micro.OtherBuffers;
import io.libxac.bench.report.Report;
import io.libxac.bench.report.Table;
import io.libxac.bench.report.Target;
import io.libxac.bench.shared.Crowd;
import io.libxac.bench.shared.Crowd.Mix;
import io.libxac.bench.shared.Crowd.Way;
import io.libxac.bench.workload.Inserts;
import io.libxac.bench.workload.Writers;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.openjdk.jmh.results.RunResult;
import org.openjdk.jmh.runner.Runner;
import org.openjdk.jmh.runner.RunnerException;
import org.openjdk.jmh.runner.options.OptionsBuilder;
import org.openjdk.jmh.runner.options.TimeValue;
import org.openjdk.jmh.runner.options.VerboseMode;

/**
 * Mapped code with the agent, beside the same without it and beside checked access, with the
 * targets.
 */
final class AgentBenchmarks {
  private static final String TABLE = "agent";
  private static final String TREES = "agent-trees";
  private static final String OTHERS = "agent-others";
  private static final String WINDOWS = "windows, agent";
  private static final String SIGNALS = "signals in 1,000";
  private static final String CHECKED = "checked";
  private static final String WITH = "with";
  private static final String WITHOUT = "without";
  private static final String START = "start-up, ms";
  private static final String TWO = ", in each of 2 processes";
  private static final List<Mix> MIXES = List.of(new Mix(1, 10), new Mix(4, 10), new Mix(64, 10));
  private static final List<String> METHODS = List.of("sum", "chase", "checked");

  private AgentBenchmarks() {}

  static void agent(Run run) throws InterruptedException {
    int millis = run.plan.millis(200, 1000);
    int rounds = run.plan.rounds(5, 7);
    Table table =
        run.report.create(
            TABLE, "Microseconds for one operation on a hash table of 64 MiB, over all threads.");
    for (int processes = 1; processes <= 2; processes++) {
      String suffix = processes == 1 ? "" : TWO;
      List<Mix> mixes = processes == 1 ? MIXES : List.of(MIXES.get(0));
      for (Way way :
          processes == 1
              ? List.of(Way.WINDOWS, Way.CHECKED, Way.SHARED)
              : List.of(Way.WINDOWS, Way.CHECKED)) {
        Crowd crowd = new Crowd(way, Durability.NONDURABLE, 1, mixes, processes, millis, rounds);
        String column =
            way == Way.CHECKED ? CHECKED : way == Way.WINDOWS ? WINDOWS : "shared, agent";
        run.launch(column + suffix, way == Way.CHECKED ? crowd : new WithAgent(crowd))
            .forEach(
                (name, phase) -> {
                  table.add(name + suffix, column, phase.microsPerOperation());
                  if (way == Way.WINDOWS) {
                    table.add(
                        name + suffix,
                        SIGNALS,
                        1000.0 * phase.figure(Crowd.SIGNALS) / phase.operations());
                  }
                });
      }
    }
    trees(run);
    others(run);
  }

  private static void trees(Run run) throws InterruptedException {
    Table table =
        run.report.create(
            TREES, "Microseconds for one random insert. The mapped trees have the agent.");
    List<EngineKind> engines =
        List.of(
            EngineKind.BTREE,
            EngineKind.BTREE_MAPPED,
            EngineKind.COBTREE,
            EngineKind.COBTREE_MAPPED,
            EngineKind.BDB);
    for (EngineKind engine : run.engines(engines, engines)) {
      for (Durability level : List.of(Durability.NONDURABLE, Durability.DURABLE)) {
        Inserts inserts =
            new Inserts(
                engine,
                level,
                level == Durability.DURABLE ? 1000 : 50_000,
                false,
                List.of(Writers.ONE),
                3,
                0,
                false);
        for (Phase phase :
            run.launch(engine + ", " + level, engine.isMapped() ? new WithAgent(inserts) : inserts)
                .get(Inserts.closed(Writers.ONE))) {
          table.add(engine.toString(), level.toString(), phase.microsPerOperation());
        }
      }
    }
  }

  private static void others(Run run) throws InterruptedException {
    Table table =
        run.report.create(
            OTHERS, "JMH: microseconds for code that uses no window, with the agent and without.");
    for (int round = 0; round < run.plan.rounds(1, 5); round++) {
      for (String column : List.of(WITH, WITHOUT)) {
        List<String> flags =
            run.launcher.jvmFlags(column.equals(WITH) ? List.of(WithAgent.flag()) : List.of());
        try {
          TimeValue iteration = TimeValue.milliseconds(150);
          for (RunResult result :
              new Runner(
                      new OptionsBuilder()
                          .include(OtherBuffers.class.getName())
                          .forks(1)
                          .jvmArgs(flags.toArray(new String[0]))
                          .warmupIterations(16)
                          .warmupTime(iteration)
                          .measurementIterations(4)
                          .measurementTime(iteration)
                          .shouldFailOnError(true)
                          .verbosity(VerboseMode.SILENT)
                          .build())
                  .run()) {
            table.add(
                row(
                    result.getPrimaryResult().getLabel(),
                    Boolean.parseBoolean(result.getParams().getParam("besideWindows"))),
                column,
                result.getPrimaryResult().getStatistics().getPercentile(50));
          }
          long started = System.nanoTime();
          Check.equal(
              0,
              new ProcessBuilder(Launcher.java(flags, List.of(), Nothing.class)).start().waitFor(),
              "the exit status");
          table.add(START, column, (System.nanoTime() - started) / 1e6);
        } catch (RunnerException | IOException e) {
          run.fail(OTHERS, e);
        }
      }
    }
  }

  /** A program that only starts. */
  static final class Nothing {
    private Nothing() {}

    public static void main(String[] arguments) {}
  }

  private static String row(String method, boolean besideWindows) {
    return method + (besideWindows ? ", beside windows" : "");
  }

  private static Target atMost(String what, double measured, double goal) {
    return new Target("agent, " + what, measured, Target.Bound.AT_MOST, goal);
  }

  static List<Target> targets(Report report) {
    List<Target> targets = new ArrayList<>();
    Table table = report.table(TABLE);
    for (String row :
        Stream.concat(MIXES.stream().map(Mix::toString), Stream.of(MIXES.get(0) + TWO)).toList()) {
      targets.add(
          atMost(
              row + ": time / checked",
              table.median(row, WINDOWS) / table.median(row, CHECKED),
              1.5));
      targets.add(atMost(row + ": " + SIGNALS, table.median(row, SIGNALS), 0));
    }
    Table trees = report.table(TREES);
    targets.add(
        atMost(
            "B+-tree inserts: time / checked",
            trees.median(EngineKind.BTREE_MAPPED.toString(), "NONDURABLE")
                / trees.median(EngineKind.BTREE.toString(), "NONDURABLE"),
            2));
    Table others = report.table(OTHERS);
    for (String row :
        METHODS.stream()
            .flatMap(method -> Stream.of(row(method, false), row(method, true)))
            .toList()) {
      targets.add(
          atMost(
              row + ": time / without",
              others.median(row, WITH) / others.median(row, WITHOUT),
              1.05));
    }
    targets.add(
        atMost(
            "start-up: ms longer",
            others.median(START, WITH) - others.median(START, WITHOUT),
            300));
    return targets;
  }
}
