package io.libxac.bench.suite;

import java.util.EnumSet;
import java.util.Locale;

/** The benchmarks that can be named on the command line, in the order in which they all run. */
public enum Benchmark {
  FLOORS("a bare write and fdatasync; a bare SIGSEGV and mprotect"),
  INCREMENT("JMH: one-page transactions beside the bare fault, with bytes allocated"),
  PAGE_TOUCH("1 to 1,024 pages read or written, by each way of access"),
  CONCURRENCY("tests A, B and C: 1 and 2 processes on separate pages"),
  WINDOWS("plain ByteBuffer code in windows, beside release 0.1.0 and a bare mapping"),
  SHARED("one unchanged structure among many threads, beside a lock; MVStore and Lucene"),
  AGENT(
      "mapped code with the agent, beside checked access and Berkeley DB; its cost to other code"),
  TREE("random nondurable inserts, then gets and scans"),
  SORTED("nondurable inserts in key order"),
  DURABLE("durable inserts by 1 writer, and by 8 in 2 processes"),
  BATCHES("batches, loads, gets, cursors and scans beside LMDB, on two sets of keys"),
  LATENCY("the slowest of many durable overwrites, beside LMDB"),
  COLD("inserts and gets with no warm-up, beside LMDB"),
  START("from the start of a JVM to its first commit, beside release 0.1.0"),
  LOG_VOLUME("log bytes for each insert"),
  SCALE("inserts, gets and heap at ten times the data"),
  YCSB("YCSB's workloads A, B, C and F"),
  POLICIES("the five conflict policies under contention"),
  PATHS("128 clients of a path store, each in a subtree of its own"),
  LONG_PATHS("160 such clients that hold each transaction for a second"),
  QUEUE("2, 4 and 8 enqueuers on CommitQueue, and on a plain queue"),
  LEASES("8 workers that lease jobs from a CommitQueue, beside 1"),
  WORST_INSERT("the slowest of a million inserts into each tree"),
  VIRTUAL_THREADS("commits on 10,000 virtual threads, beside 64 platform threads"),
  PORTABLE("the portable platform beside the Linux one: gets, inserts, waking and idling"),
  CLUSTER("commits and queries on three nodes, beside bare Ratis"),
  FAILOVER("the time from the leader's death to the next commit");

  private final String description;

  Benchmark(String description) {
    this.description = description;
  }

  /**
   * Whether the quick set has it. Others measure the floors too, no target needs SORTED, and the
   * rest that it leaves out take up to two minutes each.
   */
  public boolean isQuick() {
    return !EnumSet.of(
            FLOORS,
            SORTED,
            WINDOWS,
            SHARED,
            AGENT,
            BATCHES,
            LATENCY,
            COLD,
            START,
            LEASES,
            WORST_INSERT,
            VIRTUAL_THREADS,
            PORTABLE,
            CLUSTER,
            FAILOVER)
        .contains(this);
  }

  public String description() {
    return description;
  }

  /** Measures, and adds its tables to the run's report. */
  public void run(Run run) throws InterruptedException {
    switch (this) {
      case FLOORS -> PageBenchmarks.floors(run);
      case INCREMENT -> PageBenchmarks.increment(run);
      case PAGE_TOUCH -> PageBenchmarks.pageTouch(run);
      case CONCURRENCY -> PageBenchmarks.concurrency(run);
      case WINDOWS -> WindowBenchmarks.windows(run);
      case SHARED -> SharedBenchmarks.shared(run);
      case AGENT -> AgentBenchmarks.agent(run);
      case TREE -> TreeBenchmarks.tree(run);
      case SORTED -> TreeBenchmarks.sorted(run);
      case DURABLE -> TreeBenchmarks.durable(run);
      case BATCHES -> BatchBenchmarks.batches(run);
      case LATENCY -> BatchBenchmarks.latency(run);
      case COLD -> ColdBenchmarks.cold(run);
      case START -> ColdBenchmarks.start(run);
      case LOG_VOLUME -> TreeBenchmarks.logVolume(run);
      case SCALE -> TreeBenchmarks.scale(run);
      case YCSB -> TreeBenchmarks.ycsb(run);
      case POLICIES -> ContentionBenchmarks.policies(run);
      case PATHS -> ContentionBenchmarks.paths(run);
      case LONG_PATHS -> ContentionBenchmarks.longPaths(run);
      case QUEUE -> ContentionBenchmarks.queue(run);
      case LEASES -> LeaseBenchmarks.leases(run);
      case WORST_INSERT -> WorstInsertBenchmarks.worstInsert(run);
      case VIRTUAL_THREADS -> ThreadBenchmarks.virtualThreads(run);
      case PORTABLE -> PortableBenchmarks.portable(run);
      case CLUSTER -> ClusterBenchmarks.cluster(run);
      case FAILOVER -> ClusterBenchmarks.failover(run);
    }
  }

  @Override
  public String toString() {
    return name().toLowerCase(Locale.ROOT).replace('_', '-');
  }
}
