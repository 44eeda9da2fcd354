package io.libxac.bench.ycsb;

import io.libxac.Durability;
import io.libxac.bench.engine.Engine;
import io.libxac.bench.engine.EngineKind;
import io.libxac.bench.harness.Stage;
import io.libxac.bench.workload.EngineWorkload;
import java.util.ArrayList;
import java.util.List;

/** Loads a nondurable store, then runs each mix on it in turn. A phase is named after its mix. */
public record Ycsb(EngineKind engine, int records, int operations, int repeats)
    implements EngineWorkload {
  /** A phase's 99th percentile of reads, in microseconds, as YCSB measured it. */
  public static final String READ_P99 = "READ";

  /** The same for updates; zero if there were none. */
  public static final String UPDATE_P99 = "UPDATE";

  private static final int WARM_UP_RECORDS = 5_000;

  /** The proportions of YCSB's standard workloads. */
  public enum Mix {
    A(0.5, 0.5, 0),
    B(0.95, 0.05, 0),
    C(1, 0, 0),
    F(0.5, 0, 0.5);

    private final double reads;
    private final double updates;
    private final double readModifyWrites;

    Mix(double reads, double updates, double readModifyWrites) {
      this.reads = reads;
      this.updates = updates;
      this.readModifyWrites = readModifyWrites;
    }
  }

  @Override
  public void run(Stage stage) throws Exception {
    stage.warmingUp(true);
    int warmUpOperations = Math.min(operations, engine.warmUpEntries());
    pass(stage, engine, Math.min(records, WARM_UP_RECORDS), warmUpOperations, 1);
    stage.warmingUp(false);
    pass(stage, engine, records, operations, repeats);
  }

  static void pass(Stage stage, Engine.Opener opener, int count, int operations, int repeats)
      throws Exception {
    Engine engine =
        opener.open(
            new Engine.Setup(
                stage.nextFolder(),
                Durability.NONDURABLE,
                Records.VALUE_BYTES,
                count,
                false,
                false));
    try {
      Records records = new Records(engine.client());
      String recordCount = "recordcount=" + count;
      ClientRun.run(records, count, List.of(recordCount, "dotransactions=false"));
      for (int repeat = 0; repeat < repeats; repeat++) {
        for (Mix mix : Mix.values()) {
          List<String> properties = new ArrayList<>(List.of(recordCount));
          properties.add("requestdistribution=zipfian");
          properties.add("readproportion=" + mix.reads);
          properties.add("updateproportion=" + mix.updates);
          properties.add("readmodifywriteproportion=" + mix.readModifyWrites);
          stage.barrier();
          stage.record(mix.name(), ClientRun.run(records, operations, properties));
        }
      }
      records.audit(count);
    } finally {
      engine.syncAndClose();
    }
  }
}
