package io.libxac.bench.workload;

import io.libxac.Durability;
import io.libxac.bench.engine.Engine;
import io.libxac.bench.harness.Jit;
import io.libxac.bench.harness.Loop;
import io.libxac.bench.harness.Phase;
import io.libxac.bench.harness.Stage;
import java.lang.management.ManagementFactory;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/**
 * Fills a new store, closes it, opens it again and reads it back.
 *
 * @param readMillis the length of each timed stretch of gets or scans; zero for none
 */
record TreePass(
    Engine.Opener opener,
    Durability durability,
    Entries entries,
    Writers writers,
    long readMillis,
    boolean weighHeap) {
  private static final int READ_REPEATS = 3;
  private static final int QUIET_MILLIS = 3;
  private static final double QUIET_SHARE = 0.03;

  /** Returns whether the compiler was busy for much of the time that the inserts took. */
  boolean run(Stage stage) throws Exception {
    Path folder = stage.nextFolder();
    boolean compiling = insert(stage, folder);
    stage.barrier();
    if (!stage.leads()) {
      for (int repeat = 0; repeat < READ_REPEATS; repeat++) {
        stage.barrier();
      }
      return compiling;
    }
    Engine engine = opener.open(setup(folder, false));
    Reads reads = new Reads(engine.client(), entries);
    reads.audit();
    engine.verify();
    for (int repeat = 0; repeat < READ_REPEATS; repeat++) {
      if (readMillis > 0) {
        stage.record(Inserts.GET, reads.gets(readMillis));
        stage.record(Inserts.SCAN, reads.scans(readMillis / 2));
      }
      stage.barrier();
    }
    engine.syncAndClose();
    return compiling;
  }

  private Engine.Setup setup(Path folder, boolean shared) {
    return new Engine.Setup(
        folder, durability, Entries.VALUE_BYTES, entries.count(), shared, entries.sorted());
  }

  /** The leader creates the store before the others open it. */
  private boolean insert(Stage stage, Path folder) throws Exception {
    if (stage.process() >= writers.processes()) {
      stage.barrier();
      stage.barrier();
      return false;
    }
    if (!stage.leads()) {
      stage.barrier();
    }
    Engine engine = opener.open(setup(folder, writers.total() > 1));
    List<Inserter> inserters = new ArrayList<>();
    for (int thread = 0; thread < writers.threads(); thread++) {
      int writer = stage.process() * writers.threads() + thread;
      inserters.add(new Inserter(engine.client(), entries, writer, writers.total()));
    }
    if (stage.leads()) {
      stage.barrier();
    }
    Jit.awaitIdle();
    stage.barrier();
    long jitMillis = Jit.millis();
    Phase inserts = Loop.times(entries.count() / writers.total()).run(inserters);
    inserts.add(Inserts.JIT_MILLIS, Jit.millis() - jitMillis);
    if (weighHeap) {
      ManagementFactory.getMemoryMXBean().gc();
      long usedBytes = ManagementFactory.getMemoryMXBean().getHeapMemoryUsage().getUsed();
      inserts.raise(Inserts.HEAP_BYTES, usedBytes);
    }
    engine.syncAndClose();
    stage.record(Inserts.closed(writers), inserts.extendedToNow());
    stage.record(Inserts.open(writers), inserts);
    return inserts.figure(Inserts.JIT_MILLIS)
        > QUIET_MILLIS + inserts.seconds() * 1000 * QUIET_SHARE;
  }
}
