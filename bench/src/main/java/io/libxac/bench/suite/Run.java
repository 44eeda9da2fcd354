package io.libxac.bench.suite;

import io.libxac.bench.engine.EngineKind;
import io.libxac.bench.harness.Launcher;
import io.libxac.bench.harness.Outcome;
import io.libxac.bench.harness.Workload;
import io.libxac.bench.report.Report;
import java.io.IOException;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Set;

/** One invocation's plan, launcher and report. A measurement that fails does not stop the rest. */
public final class Run {
  final Plan plan;
  final Launcher launcher;
  final Report report;
  private final Set<EngineKind> missing = new HashSet<>();
  private int failures;
  private volatile boolean abandoned;

  public Run(Plan plan, Launcher launcher, Report report) {
    this.plan = plan;
    this.launcher = launcher;
    this.report = report;
  }

  public int failures() {
    return failures;
  }

  /** Ends the JVMs that this run has started, and with them the run. For a shutdown hook. */
  public void abandon() {
    abandoned = true;
    for (ProcessHandle worker : ProcessHandle.current().children().toList()) {
      worker.destroyForcibly();
      worker.onExit().join();
    }
  }

  /** The chosen engines, without those that are not installed. */
  List<EngineKind> engines(List<EngineKind> quick, List<EngineKind> full) {
    List<EngineKind> chosen = plan.engines(quick, full);
    for (EngineKind engine : chosen) {
      if (!engine.isInstalled() && missing.add(engine)) {
        say(engine + " is left out: install Debian's libdb5.3-java, then build again.");
      }
    }
    return chosen.stream().filter(EngineKind::isInstalled).distinct().toList();
  }

  /** Runs a workload. The outcome is empty if it failed. */
  Outcome launch(String label, Workload workload) throws InterruptedException {
    long start = System.nanoTime();
    try {
      Outcome outcome = launcher.run(workload);
      progress(label, start);
      return outcome;
    } catch (IOException e) {
      fail(label, e);
      return new Outcome();
    }
  }

  void progress(String label, long startNanos) {
    System.err.printf(Locale.ROOT, "%6.1f s  %s%n", (System.nanoTime() - startNanos) / 1e9, label);
  }

  void fail(String label, Exception cause) {
    if (abandoned) {
      System.exit(1); // Blocks until the shutdown under way is over.
    }
    failures++;
    say("FAILED, and left out of the figures: " + label);
    cause.printStackTrace(System.err);
  }

  void say(String line) {
    System.out.println(line);
    report.note(line);
  }
}
