package io.libxac.bench.suite;

import static io.libxac.bench.engine.EngineKind.BTREE;
import static io.libxac.bench.engine.EngineKind.COBTREE;
import static io.libxac.bench.engine.EngineKind.LMDB;
import static io.libxac.bench.engine.EngineKind.LMDB_WRITEMAP;
import static io.libxac.bench.report.Target.Bound.AT_LEAST;
import static io.libxac.bench.report.Target.Bound.AT_MOST;
import static io.libxac.bench.report.Target.Bound.OVER;
import static io.libxac.bench.report.Target.Bound.UNDER;
import static io.libxac.bench.suite.PageBenchmarks.MICROS;
import static io.libxac.bench.suite.TreeBenchmarks.EIGHT;
import static io.libxac.bench.suite.TreeBenchmarks.GET;
import static io.libxac.bench.suite.TreeBenchmarks.HEAP;
import static io.libxac.bench.suite.TreeBenchmarks.INSERT;
import static io.libxac.bench.suite.TreeBenchmarks.SCAN;
import static io.libxac.bench.suite.TreeBenchmarks.row;
import static io.libxac.bench.suite.TreeBenchmarks.scaleRow;

import io.libxac.Durability;
import io.libxac.bench.engine.EngineKind;
import io.libxac.bench.report.Report;
import io.libxac.bench.report.Table;
import io.libxac.bench.report.Target;
import io.libxac.bench.workload.PageTouch.Way;
import io.libxac.bench.workload.Retried;
import io.libxac.bench.workload.Writers;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.function.ToDoubleFunction;

/** The project's goals, as ratios of one run's medians. A tree is the checked B+-tree. */
public final class Targets {
  /** Marks a goal that is beyond the test machine, or within its noise, and is still reported. */
  private static final String WITHDRAWN = "withdrawn: ";

  private static final List<EngineKind> PEERS =
      TreeBenchmarks.ALL.stream().filter(EngineKind::isPeer).toList();

  private final Report report;
  private final List<Target> all = new ArrayList<>();

  private Targets(Report report) {
    this.report = report;
  }

  /** Every target, measured or not. */
  public static List<Target> of(Report report) {
    Targets targets = new Targets(report);
    targets.onePage();
    targets.manyPages();
    targets.all.addAll(WindowBenchmarks.targets(report));
    targets.all.addAll(SharedBenchmarks.targets(report));
    targets.all.addAll(AgentBenchmarks.targets(report));
    targets.nondurable();
    targets.durable();
    targets.scale();
    targets.coalescing();
    targets.all.addAll(BatchBenchmarks.targets(report));
    targets.all.addAll(ColdBenchmarks.targets(report));
    targets.all.addAll(ThreadBenchmarks.targets(report));
    targets.all.addAll(PortableBenchmarks.targets(report));
    targets.all.addAll(ClusterBenchmarks.targets(report));
    return targets.all;
  }

  private void add(String what, double measured, Target.Bound bound, double goal) {
    all.add(new Target(what, measured, bound, goal));
  }

  private void onePage() {
    Table table = report.table(PageBenchmarks.INCREMENT);
    double fault = table.median("bareFault", MICROS);
    double increment = table.median("checkedIncrement", MICROS);
    add("checked increment: time / bare fault", increment / fault, AT_MOST, 0.05);
    double allocated = table.median("checkedIncrement", PageBenchmarks.ALLOCATED);
    add("checked increment: bytes allocated", allocated, UNDER, 4096);
    double read = table.median("mappedRead", MICROS);
    add(
        "mapped read of one page, from begin() to commit: time / bare fault",
        read / fault,
        AT_MOST,
        1.5);
    double write = table.median("mappedWrite", MICROS);
    add(
        "mapped write of one page, from begin() to commit: time / bare fault",
        write / fault,
        AT_MOST,
        1.5);
  }

  private void manyPages() {
    add("mapped first read: time a page / bare fault", overBare(Way.MAPPED, false), AT_MOST, 1.3);
    add("mapped first write: time a page / bare fault", overBare(Way.MAPPED, true), AT_MOST, 1.3);
    double read = overBare(Way.ADVISED_RANGE, false);
    add("advised range, read: time a page / bare fault", read, AT_MOST, 0.25);
    double write = overBare(Way.ADVISED_RANGE, true);
    add("advised range, write: time a page / bare fault", write, AT_MOST, 0.25);
    double scan = overBare(Way.QUERY, false);
    add("mapped scan in a strict query: time a page / bare fault", scan, AT_MOST, 0.25);
    for (boolean mapped : List.of(false, true)) {
      String way = PageBenchmarks.way(mapped, Durability.NONDURABLE);
      double speedUp =
          report.table(PageBenchmarks.CONCURRENCY).median("C, " + way, PageBenchmarks.SPEED_UP);
      add(
          (mapped ? WITHDRAWN : "") + "test C, " + way + ": throughput of 2 processes / 1",
          speedUp,
          AT_LEAST,
          1.9);
    }
  }

  private double overBare(Way way, boolean write) {
    Table table = report.table(write ? PageBenchmarks.WRITES : PageBenchmarks.READS);
    String pages = Integer.toString(PageBenchmarks.MOST_PAGES);
    return table.median(way.toString(), pages) / table.median(Way.BARE.toString(), pages);
  }

  private void nondurable() {
    Table inserts = report.table(TreeBenchmarks.INSERTS);
    ToDoubleFunction<EngineKind> insert = kind -> inserts.median(row(kind, Writers.ONE), INSERT);
    lead("nondurable insert", PEERS, insert, AT_LEAST, 1.5);
    double two = inserts.median(row(BTREE, new Writers(2, 1)), INSERT);
    double one = insert.applyAsDouble(BTREE);
    add(WITHDRAWN + "nondurable insert: throughput of 2 processes / 1", one / two, AT_LEAST, 1.3);
    Table reads = report.table(TreeBenchmarks.READS);
    ToDoubleFunction<EngineKind> get = kind -> reads.median(kind.toString(), GET);
    ToDoubleFunction<EngineKind> scan = kind -> reads.median(kind.toString(), SCAN);
    lead("get", List.of(LMDB_WRITEMAP, LMDB), get, AT_LEAST, 1.3);
    lead("scan", List.of(LMDB_WRITEMAP, LMDB), scan, AT_LEAST, 1);
    double gets = get.applyAsDouble(COBTREE) / get.applyAsDouble(BTREE);
    add("cache-oblivious get: time / B+-tree", gets, AT_MOST, 1.5);
    double scans = scan.applyAsDouble(BTREE) / scan.applyAsDouble(COBTREE);
    add("cache-oblivious scan: throughput / B+-tree", scans, AT_LEAST, 1);
  }

  private void durable() {
    Table table = report.table(TreeBenchmarks.DURABLE_INSERTS);
    ToDoubleFunction<EngineKind> one = kind -> table.median(row(kind, Writers.ONE), INSERT);
    ToDoubleFunction<EngineKind> eight = kind -> table.median(row(kind, EIGHT), INSERT);
    double alone = one.applyAsDouble(BTREE);
    double floor = table.median(row(BTREE, Writers.ONE), TreeBenchmarks.BARE_SYNC);
    lead(WITHDRAWN + "durable insert, 1 writer", PEERS, one, AT_LEAST, 1.3);
    add("durable insert, 1 writer: time / bare sync", alone / floor, AT_MOST, 1.3);
    lead("durable insert, 8 writers", PEERS, eight, OVER, 1);
    double bytes =
        report.table(TreeBenchmarks.LOG_VOLUME).median(BTREE.toString(), TreeBenchmarks.LOG_BYTES);
    add("log volume: bytes an insert", bytes, UNDER, 1024);
  }

  /** Our throughput over that of the fastest rival that ran. NaN sorts after every time. */
  private void lead(
      String what,
      List<EngineKind> rivals,
      ToDoubleFunction<EngineKind> time,
      Target.Bound bound,
      double goal) {
    EngineKind best = rivals.stream().min(Comparator.comparingDouble(time)).orElseThrow();
    long ran = rivals.stream().filter(kind -> !Double.isNaN(time.applyAsDouble(kind))).count();
    add(
        "%s: throughput / %s (best of %d)".formatted(what, best, ran),
        time.applyAsDouble(best) / time.applyAsDouble(BTREE),
        bound,
        goal);
  }

  private void scale() {
    add("ten times the data: insert time / before", growth(INSERT), AT_MOST, 2);
    add("ten times the data: get time / before", growth(GET), AT_MOST, 2);
    add("ten times the data: live Java heap / before", growth(HEAP), AT_MOST, 1.1);
  }

  /** The worst of all runs. Nobody is starved or live-locked if all commit within ten attempts. */
  private void coalescing() {
    Table paths = report.table(ContentionBenchmarks.PATHS);
    add("128 path clients: aborts, %", paths.max(ContentionBenchmarks.ABORT_PERCENT), UNDER, 1);
    add(
        "128 path clients, none starved: most attempts",
        paths.max(Retried.MOST_ATTEMPTS),
        AT_MOST,
        10);
    double attempts = report.table(ContentionBenchmarks.LONG_PATHS).max(Retried.MOST_ATTEMPTS);
    add("160 long transactions, no live-lock: most attempts", attempts, AT_MOST, 10);
    double aborts =
        report.table(ContentionBenchmarks.QUEUE).max(ContentionBenchmarks.ABORT_PERCENT);
    add("2, 4 and 8 enqueuers: aborts, %", aborts, AT_MOST, 0);
  }

  private double growth(String column) {
    Table table = report.table(TreeBenchmarks.SCALE);
    return table.median(scaleRow(BTREE, 10), column) / table.median(scaleRow(BTREE, 1), column);
  }
}
