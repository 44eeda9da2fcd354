package io.libxac.bench.suite;

import static io.libxac.Durability.DURABLE;
import static io.libxac.Durability.NONDURABLE;
import static io.libxac.bench.engine.EngineKind.BDB;
import static io.libxac.bench.engine.EngineKind.BTREE;
import static io.libxac.bench.engine.EngineKind.COBTREE;
import static io.libxac.bench.engine.EngineKind.LMDB_WRITEMAP;
import static io.libxac.bench.engine.EngineKind.ROCKSDB;

import io.libxac.bench.engine.EngineKind;
import io.libxac.bench.harness.Outcome;
import io.libxac.bench.harness.Phase;
import io.libxac.bench.report.Table;
import io.libxac.bench.workload.BareSync;
import io.libxac.bench.workload.Inserts;
import io.libxac.bench.workload.LogVolume;
import io.libxac.bench.workload.Writers;
import io.libxac.bench.ycsb.Ycsb;
import java.util.List;

/** The benchmarks of our trees beside their peers. */
final class TreeBenchmarks {
  static final String INSERTS = "insert";
  static final String READS = "read";
  static final String DURABLE_INSERTS = "durable-insert";
  static final String LOG_VOLUME = "log-volume";
  static final String SCALE = "scale";
  static final String INSERT = "insert us";
  static final String GET = "get us";
  static final String SCAN = "scan ns";
  static final String BARE_SYNC = "bare sync us";
  static final String LOG_BYTES = "bytes an insert";
  static final String HEAP = "heap MiB";
  static final Writers EIGHT = new Writers(2, 4);
  static final List<EngineKind> ALL = List.of(EngineKind.values());
  static final List<EngineKind> UNMAPPED = ALL.stream().filter(kind -> !kind.isMapped()).toList();

  /** These decide the nondurable targets, so they are repeated; the slower ones run once. */
  private static final List<EngineKind> CLOSE_RIVALS = List.of(BTREE, LMDB_WRITEMAP, COBTREE);

  private static final String INSERT_CAPTION =
      " 8-byte keys, 512-byte values, one transaction each. The first column is the elapsed time,"
          + " with the closing checkpoint and sync, over all inserts. Percentiles are in us.";

  private TreeBenchmarks() {}

  static String row(EngineKind engine, Writers writers) {
    return engine + ", " + (engine.isShareable() ? writers : writers.asThreads());
  }

  static void tree(Run run) throws InterruptedException {
    Table inserts =
        run.report.create(INSERTS, "Random nondurable inserts:" + INSERT_CAPTION).withBars(INSERT);
    Table reads =
        run.report
            .create(
                READS,
                "Random gets, one transaction each, and full scans (time an entry), of the stores"
                    + " that one writer filled above. Every value is read whole.")
            .withBars(GET, SCAN);
    for (int round = 0; round < run.plan.rounds(2, 3); round++) {
      for (EngineKind engine :
          run.engines(
              ALL.stream().filter(kind -> kind != EngineKind.COBTREE_MAPPED).toList(), ALL)) {
        for (int processes : run.plan.processes()) {
          boolean wanted =
              processes == 1
                  || engine == BTREE
                  || run.plan.processes != null
                  || (run.plan.full && (!engine.isPeer() || engine == LMDB_WRITEMAP));
          boolean repeated =
              run.plan.full
                  ? engine == BTREE || (processes == 1 && CLOSE_RIVALS.contains(engine))
                  : processes == 1 && (engine == BTREE || engine == LMDB_WRITEMAP);
          if (wanted && (repeated || round < run.plan.rounds(1, 1))) {
            tree(run, engine, new Writers(processes, 1), inserts, reads);
          }
        }
      }
    }
  }

  private static void tree(Run run, EngineKind engine, Writers writers, Table inserts, Table reads)
      throws InterruptedException {
    int entries =
        engine.isMapped()
            ? run.plan.entries(2_000, writers.total() == 1 ? 250_000 : 50_000)
            : run.plan.entries(50_000, 250_000);
    int repeats = CLOSE_RIVALS.contains(engine) ? run.plan.pick(3, 2) : 1;
    int millis = writers.total() == 1 ? run.plan.millis(40, 150) : 0;
    Writers team = engine.isShareable() ? writers : writers.asThreads();
    Outcome outcome =
        run.launch(
            "inserts: " + row(engine, team),
            new Inserts(engine, NONDURABLE, entries, false, List.of(team), repeats, millis, false));
    addInserts(inserts, row(engine, team), outcome, team);
    addReads(reads, engine.toString(), outcome);
    for (Phase phase : outcome.get(Inserts.GET)) {
      reads.add(engine.toString(), "get p50", phase.latencyMicros(50));
      reads.add(engine.toString(), "get p99", phase.latencyMicros(99));
    }
  }

  static void sorted(Run run) throws InterruptedException {
    Table table =
        run.report
            .create("sorted-insert", "Nondurable inserts in key order:" + INSERT_CAPTION)
            .withBars(INSERT);
    int entries = run.plan.entries(50_000, 250_000);
    List<Writers> one = List.of(Writers.ONE);
    for (int round = 0; round < run.plan.rounds(1, 1); round++) {
      for (EngineKind engine :
          run.engines(
              List.of(BTREE, LMDB_WRITEMAP),
              List.of(BTREE, COBTREE, LMDB_WRITEMAP, BDB, ROCKSDB))) {
        Inserts workload = new Inserts(engine, NONDURABLE, entries, true, one, 1, 0, false);
        Outcome outcome = run.launch("sorted inserts: " + engine, workload);
        addInserts(table, engine.toString(), outcome, Writers.ONE);
      }
    }
  }

  static void durable(Run run) throws InterruptedException {
    Table table =
        run.report
            .create(
                DURABLE_INSERTS,
                "Random durable inserts:"
                    + INSERT_CAPTION
                    + " JE and RocksDB cannot be shared by processes, so their writers are"
                    + " threads. The bare sync is measured in the same JVM, just before each run.")
            .withBars(INSERT);
    List<EngineKind> quick =
        UNMAPPED.stream().filter(kind -> kind != COBTREE && kind != LMDB_WRITEMAP).toList();
    for (int round = 0; round < run.plan.rounds(1, 3); round++) {
      for (EngineKind engine : run.engines(quick, ALL)) {
        boolean repeated = engine == BTREE || engine == BDB || engine == ROCKSDB;
        if (repeated || round < run.plan.rounds(1, 1)) {
          durable(run, engine, repeated ? run.plan.pick(3, 2) : 1, table);
        }
      }
    }
  }

  private static void durable(Run run, EngineKind engine, int repeats, Table table)
      throws InterruptedException {
    List<Writers> teams =
        run.plan.processes().stream()
            .map(count -> count == 1 ? Writers.ONE : new Writers(count, EIGHT.threads()))
            .map(team -> engine.isShareable() ? team : team.asThreads())
            .toList();
    int entries = run.plan.entries(1_000, 4_000);
    Outcome outcome =
        run.launch(
            "durable inserts: " + engine,
            new Inserts(engine, DURABLE, entries, false, teams, repeats, 0, false));
    for (Writers team : teams) {
      addInserts(table, row(engine, team), outcome, team);
      for (Phase floor : outcome.get(BareSync.PHASE)) {
        table.add(row(engine, team), BARE_SYNC, floor.microsPerOperation());
      }
    }
  }

  static void logVolume(Run run) throws InterruptedException {
    int entries = run.plan.entries(20_000, 100_000);
    Table table =
        run.report
            .create(LOG_VOLUME, "Growth of the log over %,d random inserts.".formatted(entries))
            .withBars(LOG_BYTES);
    for (EngineKind engine : run.engines(List.of(BTREE, BDB), List.of(BTREE, COBTREE, BDB))) {
      if (!engine.isPeer() || engine == BDB) {
        for (Phase phase :
            run.launch("log volume: " + engine, new LogVolume(engine, entries))
                .get(LogVolume.PHASE)) {
          double bytes = (double) phase.figure(LogVolume.BYTES) / phase.operations();
          table.add(engine.toString(), LOG_BYTES, bytes);
        }
      }
    }
  }

  static String scaleRow(EngineKind engine, int factor) {
    return engine + ", " + factor + "x";
  }

  static void scale(Run run) throws InterruptedException {
    Table table =
        run.report
            .create(
                SCALE,
                "Random nondurable inserts, gets and scans again, with ten times the data. The heap"
                    + " is what a collection leaves after the last insert, with the store open.")
            .withBars(INSERT, GET);
    int millis = run.plan.millis(80, 200);
    List<Writers> one = List.of(Writers.ONE);
    for (int round = 0; round < run.plan.rounds(1, 1); round++) {
      for (EngineKind engine : run.engines(List.of(BTREE), List.of(BTREE, LMDB_WRITEMAP))) {
        for (int factor : List.of(1, 10)) {
          long entries = (long) factor * run.plan.entries(50_000, 250_000);
          String row = scaleRow(engine, factor);
          Outcome outcome =
              run.launch(
                  "scale: " + row,
                  new Inserts(
                      engine, NONDURABLE, entries, false, one, factor == 1 ? 3 : 1, millis, true));
          addInserts(table, row, outcome, Writers.ONE);
          addReads(table, row, outcome);
          for (Phase phase : outcome.get(Inserts.open(Writers.ONE))) {
            table.add(row, HEAP, phase.figure(Inserts.HEAP_BYTES) / (double) (1 << 20));
          }
        }
      }
    }
  }

  static void ycsb(Run run) throws InterruptedException {
    int records = run.plan.entries(20_000, 50_000);
    String caption =
        "YCSB's own client, one thread, nondurable: %,d records of ten 100-byte fields, and as many"
            + " Zipfian operations in each run. A is 50%% updates, B 5%%, C none, F 50%%"
            + " read-modify-writes. Thousands of operations a second; A's percentiles in us.";
    Table table = run.report.create("ycsb", caption.formatted(records)).withBars("A", "C");
    for (EngineKind engine : run.engines(List.of(BTREE, LMDB_WRITEMAP), UNMAPPED)) {
      Outcome outcome =
          run.launch("YCSB: " + engine, new Ycsb(engine, records, records, run.plan.rounds(3, 3)));
      String row = engine.toString();
      outcome.forEach((mix, phase) -> table.add(row, mix, 1000 / phase.microsPerOperation()));
      for (Phase phase : outcome.get(Ycsb.Mix.A.name())) {
        table.add(row, "read p99", (double) phase.figure(Ycsb.READ_P99));
        table.add(row, "update p99", (double) phase.figure(Ycsb.UPDATE_P99));
      }
    }
  }

  private static void addInserts(Table table, String row, Outcome outcome, Writers writers) {
    for (Phase phase : outcome.get(Inserts.closed(writers))) {
      table.add(row, INSERT, phase.microsPerOperation());
    }
    for (Phase phase : outcome.get(Inserts.open(writers))) {
      table.add(row, "without close", phase.microsPerOperation());
      table.add(row, "p50", phase.latencyMicros(50));
      table.add(row, "p99", phase.latencyMicros(99));
      table.add(row, "p99.9", phase.latencyMicros(99.9));
      table.add(row, "max", phase.latencyMicros(100));
      table.add(row, "entries", (double) phase.operations());
      table.add(row, Inserts.JIT_MILLIS, (double) phase.figure(Inserts.JIT_MILLIS));
    }
  }

  private static void addReads(Table table, String row, Outcome outcome) {
    outcome.get(Inserts.GET).forEach(phase -> table.add(row, GET, phase.microsPerOperation()));
    for (Phase phase : outcome.get(Inserts.SCAN)) {
      table.add(row, SCAN, phase.microsPerOperation() * 1000);
    }
  }
}
