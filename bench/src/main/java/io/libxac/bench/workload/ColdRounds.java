package io.libxac.bench.workload;

import io.libxac.Durability;
import io.libxac.bench.engine.Engine;
import io.libxac.bench.engine.EngineKind;
import io.libxac.bench.harness.Loop;
import io.libxac.bench.harness.Phase;
import io.libxac.bench.harness.Stage;

/** Three rounds of the thesis's inserts, and as many gets, in a JVM that has not warmed up. */
public record ColdRounds(EngineKind engine, long count) implements EngineWorkload {
  public static final String INSERT = "insert";

  private static final int ROUNDS = 3;

  @Override
  public void run(Stage stage) throws Exception {
    Entries entries = new Entries(count, false);
    for (int round = 0; round < ROUNDS; round++) {
      Engine.Setup setup =
          new Engine.Setup(
              stage.nextFolder(), Durability.NONDURABLE, Entries.VALUE_BYTES, count, false, false);
      Engine writing = engine.open(setup);
      Phase inserts = Loop.times(count).run(new Inserter(writing.client(), entries, 0, 1));
      writing.syncAndClose();
      stage.record(INSERT, inserts.extendedToNow());

      Engine reading = engine.open(setup);
      Reads reads = new Reads(reading.client(), entries);
      stage.record(Inserts.GET, reads.gets(Loop.times(count)));
      reads.audit();
      reading.syncAndClose();
    }
  }
}
