package io.libxac.bench.suite;

import io.libxac.Durability;
import io.libxac.bench.harness.Outcome;
import io.libxac.bench.harness.Phase;
import io.libxac.bench.micro.OnePage;
import io.libxac.bench.report.Table;
import io.libxac.bench.workload.BareSync;
import io.libxac.bench.workload.PageTouch;
import io.libxac.bench.workload.PageTouch.Way;
import io.libxac.bench.workload.SeparatePages;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.stream.IntStream;
import org.apache.commons.math3.stat.regression.OLSMultipleLinearRegression;
import org.openjdk.jmh.profile.GCProfiler;
import org.openjdk.jmh.results.Result;
import org.openjdk.jmh.results.RunResult;
import org.openjdk.jmh.runner.Runner;
import org.openjdk.jmh.runner.RunnerException;
import org.openjdk.jmh.runner.options.OptionsBuilder;
import org.openjdk.jmh.runner.options.TimeValue;
import org.openjdk.jmh.runner.options.VerboseMode;

/** The benchmarks of raw pages: the floors, one page, many pages, and two processes. */
final class PageBenchmarks {
  static final String INCREMENT = "increment";
  static final String READS = "page-touch-read";
  static final String WRITES = "page-touch-write";
  static final String CONCURRENCY = "concurrency";
  static final String MICROS = "us";
  static final String ALLOCATED = "bytes allocated";
  static final String SPEED_UP = "speed-up";
  static final int MOST_PAGES = 1024;

  private PageBenchmarks() {}

  static void floors(Run run) throws InterruptedException {
    int syncs = run.plan.entries(500, 2000);
    Table table =
        run.report.create(
            "floors",
            "A 700-byte write to a pre-written file and fdatasync, %,d times; a SIGSEGV whose"
                    .formatted(syncs)
                + " handler opens the page with mprotect, and an mprotect that closes it again.");
    int rounds = run.plan.rounds(3, 3);
    run.launch("bare sync", new BareSync(syncs, rounds))
        .forEach((name, phase) -> table.add(name, MICROS, phase.microsPerOperation()));
    run.launch("bare fault", new PageTouch(List.of(Way.BARE), List.of(1), rounds, 100))
        .get(PageTouch.phase(Way.BARE, true, 1))
        .forEach(phase -> table.add("bare fault", MICROS, phase.microsPerOperation()));
  }

  static void increment(Run run) {
    Table table =
        run.report
            .create(
                INCREMENT,
                "JMH: one whole nondurable transaction on one page; a fork a run."
                    + " The mapped ones use begin(), so each takes a fault.")
            .withBars(MICROS);
    for (int round = 0; round < run.plan.rounds(2, 3); round++) {
      for (String name : List.of("bareFault", "checkedIncrement", "mappedRead", "mappedWrite")) {
        long start = System.nanoTime();
        try {
          RunResult result = jmh(run, name);
          table.add(name, MICROS, result.getPrimaryResult().getStatistics().getPercentile(50));
          Result<?> bytes = result.getSecondaryResults().get("gc.alloc.rate.norm");
          table.add(name, ALLOCATED, bytes == null ? Double.NaN : Math.rint(bytes.getScore()));
          run.progress(name, start);
        } catch (RunnerException e) {
          run.fail(name, e);
        }
      }
    }
  }

  private static RunResult jmh(Run run, String method) throws RunnerException {
    TimeValue iteration = TimeValue.milliseconds(run.plan.millis(100, 200));
    return new Runner(
            new OptionsBuilder()
                .include(OnePage.class.getName() + "." + method + "$")
                .forks(1)
                .jvmArgs(run.launcher.jvmFlags(List.of()).toArray(new String[0]))
                // While the compiler runs on the other core, every mprotect has to interrupt it.
                .warmupIterations(method.startsWith("mapped") ? 35 : 8)
                .warmupTime(iteration)
                .measurementIterations(3)
                .measurementTime(iteration)
                .addProfiler(GCProfiler.class)
                .shouldFailOnError(true)
                .verbosity(run.launcher.verbose() ? VerboseMode.NORMAL : VerboseMode.SILENT)
                .build())
        .runSingle();
  }

  static void pageTouch(Run run) throws InterruptedException {
    int step = run.plan.pick(2, 1);
    List<Integer> sizes =
        IntStream.iterate(1, n -> n <= MOST_PAGES, n -> n << step).boxed().toList();
    String caption =
        "Microseconds a page, for a nondurable transaction that %s n pages in order."
            + " Updates use begin() and the query is strict, so every page starts closed.";
    Table reads = run.report.create(READS, caption.formatted("reads")).withLines("us a page");
    Table writes = run.report.create(WRITES, caption.formatted("writes")).withLines("us a page");
    Table fits =
        run.report.create(
            "page-touch-fit",
            "Microseconds for R pages read and W written, as aR + bW + c: least squares of the"
                + " relative errors of the medians above.");
    List<Way> faulting =
        List.of(Way.BARE, Way.MAPPED, Way.ADVISED_PAGES, Way.ADVISED_RANGE, Way.QUERY);
    for (List<Way> ways : List.of(faulting, List.of(Way.CHECKED))) {
      PageTouch workload =
          new PageTouch(ways, sizes, run.plan.rounds(3, 5), run.plan.millis(15, 15));
      Outcome outcome = run.launch("page touch: " + ways, workload);
      for (Way way : ways) {
        for (int pages : sizes) {
          for (boolean write : List.of(false, true)) {
            for (Phase phase : outcome.get(PageTouch.phase(way, write, pages))) {
              double micros = phase.microsPerOperation() / pages;
              (write ? writes : reads).add(way.toString(), Integer.toString(pages), micros);
            }
          }
        }
        fit(way.toString(), sizes, reads, writes, fits);
      }
    }
  }

  /** Each equation is divided by its time, or the largest transactions would decide everything. */
  private static void fit(String way, List<Integer> sizes, Table reads, Table writes, Table fits) {
    List<double[]> equations = new ArrayList<>();
    for (int pages : sizes) {
      double read = reads.median(way, Integer.toString(pages)) * pages;
      double write = writes.median(way, Integer.toString(pages)) * pages;
      if (Double.isNaN(read + write)) {
        return;
      }
      equations.add(new double[] {pages / read, 0, 1 / read});
      equations.add(new double[] {0, pages / write, 1 / write});
    }
    OLSMultipleLinearRegression regression = new OLSMultipleLinearRegression();
    regression.setNoIntercept(true);
    regression.newSampleData(
        equations.stream().mapToDouble(equation -> 1).toArray(),
        equations.toArray(new double[0][]));
    double[] terms = regression.estimateRegressionParameters();
    fits.add(way, "a", terms[0]);
    fits.add(way, "b", terms[1]);
    fits.add(way, "c", terms[2]);
    double meanSquare = regression.calculateResidualSumOfSquares() / equations.size();
    fits.add(way, "rms error %", 100 * Math.sqrt(meanSquare));
  }

  static void concurrency(Run run) throws InterruptedException {
    Table table =
        run.report
            .create(
                CONCURRENCY,
                "One process, then two on a page each. A transaction increments one int (A), the"
                    + " page's 1,024 ints (B), or those 1,000 times (C). Elapsed time over all"
                    + " transactions.")
            .withBars(SPEED_UP);
    List<Durability> levels =
        run.plan.pick(
            List.of(Durability.NONDURABLE), List.of(Durability.NONDURABLE, Durability.DURABLE));
    for (Durability level : levels) {
      for (boolean mapped : List.of(false, true)) {
        String way = way(mapped, level);
        int rounds = level == Durability.DURABLE ? run.plan.rounds(3, 3) : run.plan.rounds(5, 7);
        Outcome outcome =
            run.launch(
                "tests A, B, C: " + way,
                new SeparatePages(mapped, level, rounds, run.plan.millis(80, 120)));
        for (SeparatePages.Test test : SeparatePages.Test.values()) {
          speedUps(table, test + ", " + way, outcome, test.name());
        }
        speedUps(table, SeparatePages.NO_STORE, outcome, SeparatePages.NO_STORE);
      }
    }
  }

  static String way(boolean mapped, Durability level) {
    return (mapped ? "mapped, " : "checked, ") + level.name().toLowerCase(Locale.ROOT);
  }

  private static void speedUps(Table table, String row, Outcome outcome, String test) {
    List<Phase> alone = outcome.get(SeparatePages.phase(test, 1));
    List<Phase> both = outcome.get(SeparatePages.phase(test, 2));
    for (int round = 0; round < both.size(); round++) {
      double first = alone.get(2 * round).microsPerOperation();
      double second = alone.get(2 * round + 1).microsPerOperation();
      double one = 2 / (1 / first + 1 / second);
      double two = both.get(round).microsPerOperation();
      table.add(row, SPEED_UP, one / two);
      table.add(row, "1 process us", one);
      table.add(row, "2 processes us", two);
    }
  }
}
