package io.libxac.bench.suite;

import static io.libxac.bench.engine.EngineKind.BTREE;
import static io.libxac.bench.engine.EngineKind.LMDB_WRITEMAP;
import static io.libxac.bench.suite.TreeBenchmarks.GET;
import static io.libxac.bench.suite.TreeBenchmarks.INSERT;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.libxac.bench.engine.EngineKind;
import io.libxac.bench.harness.Launcher;
import io.libxac.bench.harness.Outcome;
import io.libxac.bench.harness.Phase;
import io.libxac.bench.harness.Scratch;
import io.libxac.bench.micro.FirstCommit;
import io.libxac.bench.report.Report;
import io.libxac.bench.report.Table;
import io.libxac.bench.report.Target;
import io.libxac.bench.windows.Contender;
import io.libxac.bench.workload.ColdRounds;
import io.libxac.bench.workload.Inserts;
import java.io.BufferedReader;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/** The first seconds of a JVM: the time to its first commit, and work with no warm-up. */
final class ColdBenchmarks {
  private static final String COLD = "cold";

  private ColdBenchmarks() {}

  static void cold(Run run) throws InterruptedException {
    int entries = run.plan.entries(250_000, 250_000);
    Table table =
        run.report.create(
            COLD,
            "Three rounds of %,d random nondurable inserts and as many gets, with no warm-up."
                .formatted(entries));
    List<EngineKind> engines = List.of(BTREE, LMDB_WRITEMAP);
    for (int round = 0; round < run.plan.rounds(1, 3); round++) {
      for (EngineKind engine : run.engines(engines, engines)) {
        Outcome outcome = run.launch("cold: " + engine, new ColdRounds(engine, entries));
        add(table, engine, INSERT, outcome.get(ColdRounds.INSERT));
        add(table, engine, GET, outcome.get(Inserts.GET));
      }
    }
  }

  private static void add(Table table, EngineKind engine, String column, List<Phase> rounds) {
    rounds.forEach(phase -> table.add(engine.toString(), column, phase.microsPerOperation()));
    if (!rounds.isEmpty()) {
      table.add(engine.toString(), "first round, " + column, rounds.get(0).microsPerOperation());
    }
  }

  static void start(Run run) throws InterruptedException {
    Table table =
        run.report.create("start", "Milliseconds from starting a JVM to its first durable commit.");
    for (Contender contender : WindowBenchmarks.builds(run)) {
      for (int round = 0; round < run.plan.rounds(5, 9); round++) {
        try (Scratch folder = Scratch.in(run.launcher.scratch())) {
          String path = folder.path().toString();
          table.add(contender.name(), "empty JVM", millisToFirstLine(contender));
          table.add(contender.name(), "new store", millisToFirstLine(contender, path));
          table.add(contender.name(), "closed store", millisToFirstLine(contender, path));
        } catch (IOException e) {
          run.fail("start: " + contender.name(), e);
        }
      }
    }
  }

  private static double millisToFirstLine(Contender contender, String... arguments)
      throws IOException, InterruptedException {
    List<String> command =
        new ArrayList<>(Launcher.java(List.of(), contender.jars(), FirstCommit.class));
    command.addAll(List.of(arguments));
    long start = System.nanoTime();
    Process program = new ProcessBuilder(command).redirectErrorStream(true).start();
    try (BufferedReader lines = program.inputReader(UTF_8)) {
      boolean done = lines.lines().anyMatch(FirstCommit.DONE::equals);
      double millis = (System.nanoTime() - start) / 1e6;
      if (program.waitFor() != 0 || !done) {
        throw new IOException("this failed: " + String.join(" ", command));
      }
      return millis;
    }
  }

  static List<Target> targets(Report report) {
    Table table = report.table(COLD);
    return Stream.of(INSERT, GET)
        .map(
            column ->
                new Target(
                    "no warm-up, " + column.replace(" us", "") + ": throughput / LMDB",
                    table.median(LMDB_WRITEMAP.toString(), column)
                        / table.median(BTREE.toString(), column),
                    Target.Bound.AT_LEAST,
                    1.2))
        .toList();
  }
}
