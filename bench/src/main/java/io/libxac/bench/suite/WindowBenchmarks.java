package io.libxac.bench.suite;

import io.libxac.bench.harness.Outcome;
import io.libxac.bench.harness.Phase;
import io.libxac.bench.harness.WithAgent;
import io.libxac.bench.harness.Workload;
import io.libxac.bench.report.Report;
import io.libxac.bench.report.Table;
import io.libxac.bench.report.Target;
import io.libxac.bench.windows.Contender;
import io.libxac.bench.windows.HotPages;
import io.libxac.bench.windows.IdleMemory;
import io.libxac.bench.windows.LargeScan;
import io.libxac.bench.windows.Stretches;
import io.libxac.bench.windows.TableSearch;
import io.libxac.bench.windows.WindowTree;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;

/** Unchanged code in windows, beside release 0.1.0 and a bare mapping, with its targets. */
final class WindowBenchmarks {
  private static final String TIMES = "windows";
  private static final String OTHER = "windows-other-writer";
  private static final String SIGNALS = "windows-signals";
  private static final String COPIES = "windows-copies";
  private static final String NOW = Contender.CURRENT.name();
  private static final String COPIED = "scan of 1 GiB";
  private static final String ONE_IDLE = "1 idle window";
  private static final String MANY_IDLE = "20 idle windows";

  /** What {@code --parts} can name. */
  enum Part {
    TABLE,
    HOT,
    TREE,
    MEMORY
  }

  private final Run run;
  private final Stretches stretches;
  private final Table times;
  private final Table other;
  private final Table signals;
  private final Table copies;

  private WindowBenchmarks(Run run) {
    this.run = run;
    stretches = new Stretches(run.plan.millis(80, 250));
    times =
        run.report.create(
            TIMES,
            "Microseconds for one nondurable transaction: in this build, in release 0.1.0, with the agent, and for"
                + " the same work on a bare mapping. The first eight rows search a 64 MiB table.");
    other = run.report.create(OTHER, "Commits a second by the other process in the rows above.");
    signals = run.report.create(SIGNALS, "Signals taken in 1,000 transactions, once warm.");
    copies = run.report.create(COPIES, "MiB of memory gained, apart from the file's own pages.");
  }

  /** This build and, if it can be had, the release. */
  static List<Contender> builds(Run run) throws InterruptedException {
    try {
      return List.of(Contender.CURRENT, Contender.release());
    } catch (IOException e) {
      run.say("The release's figures are left out: " + e.getMessage());
      return List.of(Contender.CURRENT);
    }
  }

  static void windows(Run run) throws InterruptedException {
    List<Contender> contenders = new ArrayList<>(builds(run));
    contenders.add(Contender.AGENT);
    contenders.add(Contender.BARE);
    WindowBenchmarks benchmarks = new WindowBenchmarks(run);
    for (Part part : run.plan.parts) {
      for (int round = 0; round < run.plan.rounds(1, 3); round++) {
        benchmarks.measure(part, contenders);
      }
    }
  }

  private void measure(Part part, List<Contender> contenders) throws InterruptedException {
    for (Contender contender : contenders) {
      switch (part) {
        case TABLE -> table(contender);
        case HOT -> hotPages(contender);
        case TREE -> {
          for (WindowTree.Way way : WindowTree.Way.values()) {
            tree(contender, way);
          }
        }
        case MEMORY -> scan(contender);
      }
    }
    if (part == Part.MEMORY) {
      idle(ONE_IDLE, 1);
      idle(MANY_IDLE, 20);
    }
  }

  private Outcome launch(Contender contender, String label, Workload workload)
      throws InterruptedException {
    return run.launch(
        label, contender.equals(Contender.AGENT) ? new WithAgent(workload) : workload);
  }

  private void time(String row, Contender contender, List<Phase> phases) {
    phases.forEach(phase -> times.add(row, contender.name(), phase.microsPerOperation()));
  }

  private void table(Contender contender) throws InterruptedException {
    Outcome outcome =
        launch(contender, "table: " + contender.name(), new TableSearch(contender, stretches));
    for (TableSearch.Work work : TableSearch.Work.values()) {
      time(work.title, contender, outcome.get(work.title));
      for (Phase phase : outcome.get(work.othersPhase())) {
        other.add(work.title, contender.name(), phase.operations() / phase.seconds());
      }
    }
  }

  private void hotPages(Contender contender) throws InterruptedException {
    Outcome outcome =
        launch(contender, "hot pages: " + contender.name(), new HotPages(contender, stretches));
    for (HotPages.Work work : HotPages.Work.values()) {
      String row = work.title(false);
      time(row, contender, outcome.get(row));
      time(work.title(true), contender, outcome.get(work.title(true)));
      for (Phase phase : outcome.get(row)) {
        double taken = 1000.0 * phase.figure(HotPages.SIGNALS) / phase.operations();
        signals.add(row, contender.name(), taken);
      }
    }
  }

  /** A bare mapping is the same for every way, so it runs once and stands in each way's rows. */
  private void tree(Contender contender, WindowTree.Way way) throws InterruptedException {
    if (contender.isBare() && way != WindowTree.Way.BUFFER) {
      return;
    }
    int entries = run.plan.entries(100_000, 100_000);
    Outcome outcome =
        launch(
            contender,
            way.title("gets and inserts") + ": " + contender.name(),
            new WindowTree(contender, way, entries, stretches));
    for (WindowTree.Way row :
        contender.isBare() ? List.of(WindowTree.Way.values()) : List.of(way)) {
      for (String operation : List.of(WindowTree.GET, WindowTree.INSERT)) {
        time(row.title(operation), contender, outcome.get(operation));
      }
    }
  }

  private void scan(Contender contender) throws InterruptedException {
    List<Phase> phases =
        launch(contender, "scan: " + contender.name(), new LargeScan(contender))
            .get(LargeScan.SCAN);
    time(LargeScan.SCAN, contender, phases);
    for (Phase phase : phases) {
      copies.add(COPIED, contender.name(), phase.figure(LargeScan.COPIED_KIB) / 1024.0);
    }
  }

  private void idle(String row, int threads) throws InterruptedException {
    for (Phase phase : run.launch(row, new IdleMemory(threads)).get(IdleMemory.HELD_KIB)) {
      copies.add(row, NOW, phase.figure(IdleMemory.HELD_KIB) / 1024.0);
    }
  }

  static List<Target> targets(Report report) {
    Table times = report.table(TIMES);
    List<Target> all = new ArrayList<>();
    for (TableSearch.Work work : TableSearch.Work.values()) {
      String row = work.title;
      double now = times.median(row, NOW);
      double bare = times.median(row, Contender.BARE.name());
      double release = times.median(row, Contender.RELEASE);
      all.add(
          switch (work) {
            case QUERY, X_QUERY -> atMost(row, "time / bare mapping", now / bare, 3);
            case QUERY_PACED, X_QUERY_PACED -> faster(times, row, 30);
            case UPDATE -> faster(times, row, 8);
            case QUERY_BUSY, UPDATE_BUSY, TWO_WRITERS ->
                atMost(row, "time / release", now / release, 1.2);
          });
    }
    for (HotPages.Work work : HotPages.Work.values()) {
      String row = work.title(false);
      all.add(overChecked(times, row, work.title(true), 10));
      all.add(atMost(row, "signals in 1,000", report.table(SIGNALS).median(row, NOW), 0));
    }
    for (WindowTree.Way way : List.of(WindowTree.Way.METHODS, WindowTree.Way.BUFFER)) {
      String checked = WindowTree.Way.CHECKED.title(WindowTree.GET);
      all.add(overChecked(times, way.title(WindowTree.GET), checked, 2));
      all.add(faster(times, way.title(WindowTree.INSERT), 4));
    }
    for (String row : times.rows()) {
      all.add(
          atMost(
              row,
              "time with the agent / without",
              times.median(row, Contender.AGENT.name()) / times.median(row, NOW),
              1.5));
    }
    // The JVM's own memory moves by a few MiB, so a hundredth of the file counts as no copy.
    double share = report.table(COPIES).median(COPIED, NOW) / (LargeScan.LENGTH_BYTES >> 20);
    all.add(atMost(COPIED, "memory gained / file", share, 0.01));
    all.add(atMost(ONE_IDLE, "MiB of copies", report.table(COPIES).median(ONE_IDLE, NOW), 10));
    all.add(atMost(MANY_IDLE, "MiB of copies", report.table(COPIES).median(MANY_IDLE, NOW), 128));
    return all;
  }

  private static Target atMost(String row, String what, double measured, double goal) {
    return new Target("windows, " + row + ": " + what, measured, Target.Bound.AT_MOST, goal);
  }

  private static Target overChecked(Table times, String row, String checked, double goal) {
    return atMost(row, "time / checked", times.median(row, NOW) / times.median(checked, NOW), goal);
  }

  private static Target faster(Table times, String row, double goal) {
    double gain = times.median(row, Contender.RELEASE) / times.median(row, NOW);
    return new Target(
        "windows, " + row + ": throughput / release", gain, Target.Bound.AT_LEAST, goal);
  }
}
