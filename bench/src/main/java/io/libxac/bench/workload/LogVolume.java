package io.libxac.bench.workload;

import io.libxac.Durability;
import io.libxac.bench.engine.Engine;
import io.libxac.bench.engine.EngineKind;
import io.libxac.bench.harness.Check;
import io.libxac.bench.harness.Phase;
import io.libxac.bench.harness.Stage;

/**
 * How much the log grows with each random insert. DEFERRED writes the same records as DURABLE. The
 * few inserts during which a checkpoint shortens the log cannot be measured, and are left out.
 */
public record LogVolume(EngineKind engine, long entries) implements EngineWorkload {
  public static final String PHASE = "log";
  public static final String BYTES = "bytes";

  @Override
  public void run(Stage stage) throws Exception {
    Entries all = new Entries(entries, false);
    Engine open =
        engine.open(
            new Engine.Setup(
                stage.nextFolder(),
                Durability.DEFERRED,
                Entries.VALUE_BYTES,
                entries,
                false,
                false));
    Engine.Client client = open.client();
    Inserter inserter = new Inserter(client, all, 0, 1);
    long start = System.nanoTime();
    long measured = 0;
    long bytes = 0;
    long before = open.logBytes();
    for (long number = 0; number < entries; number++) {
      inserter.run(number);
      long after = open.logBytes();
      if (after > before) {
        measured++;
        bytes += after - before;
      }
      before = after;
    }
    Check.that(measured >= entries * 0.99, "the log did not grow with over 1% of the inserts");
    new Reads(client, all).audit();
    open.syncAndClose();
    stage.record(PHASE, new Phase().ran(measured, start).add(BYTES, bytes));
  }
}
