package io.libxac.bench.shared;

import io.libxac.bench.harness.Check;
import io.libxac.bench.harness.Loop;
import io.libxac.bench.harness.Phase;
import io.libxac.bench.harness.Stage;
import io.libxac.bench.harness.Workload;
import io.libxac.bench.micro.BareFault;
import java.nio.ByteBuffer;
import java.util.concurrent.ThreadLocalRandom;

/**
 * The floor under an update of a random row: a signal, a copy of the page, and two changes of
 * protection, in 64 MiB of resident memory.
 */
public record ResidentCopy(int millis, int rounds) implements Workload {
  public static final String NAME = "floor";
  private static final int BYTES = 64 << 20;
  private static final int PAGE_BYTES = 4096;

  @Override
  public void run(Stage stage) throws Exception {
    BareFault fault = new BareFault(BYTES);
    ByteBuffer memory = fault.buffer();
    byte[] twin = new byte[PAGE_BYTES];
    stage.repeat(
        1,
        rounds,
        () -> {
          stage.barrier();
          long before = fault.faults();
          Phase phase =
              Loop.lasting(millis, 16)
                  .run(
                      number -> {
                        int at =
                            ThreadLocalRandom.current().nextInt(BYTES / PAGE_BYTES) * PAGE_BYTES;
                        memory.put(at, (byte) number).get(at, twin);
                        fault.protect(at, PAGE_BYTES);
                      });
          Check.equal(phase.operations(), fault.faults() - before, "the signals");
          stage.record(NAME, phase);
        });
  }
}
