package io.libxac.bench.windows;

import static java.nio.ByteOrder.LITTLE_ENDIAN;

import io.libxac.Memory;
import io.libxac.bench.harness.Check;
import io.libxac.bench.harness.Loop;
import io.libxac.bench.harness.Phase;
import io.libxac.bench.harness.Stage;
import io.libxac.bench.harness.Workload;
import io.libxac.bench.micro.Signals;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/**
 * Updates that keep writing the same few pages, through a buffer and with checked access. The file
 * must end up as the same steps leave a private buffer.
 */
public record HotPages(Contender contender, Stretches stretches) implements Workload {
  /** Names the figure that counts the signals taken. */
  public static final String SIGNALS = "signals";

  private static final int BODY_BYTES = 16 * 1024;
  private static final int LENGTH_BYTES = BODY_BYTES + 4096;
  private static final int MESSAGE_BYTES = 64;

  /** The structures. */
  public enum Work {
    COUNTER("counter"),
    RING("ring buffer"),
    SKETCH("16 KiB sketch");

    private final String title;

    Work(String title) {
      this.title = title;
    }

    public String title(boolean checked) {
      return title + (checked ? ", checked" : ", window's buffer");
    }

    void step(Memory memory, long number) {
      switch (this) {
        case COUNTER -> memory.putLong(0, memory.getLong(0) + 1);
        case RING -> {
          long tail = memory.getLong(BODY_BYTES);
          for (int offset = 0; offset < MESSAGE_BYTES; offset += Long.BYTES) {
            memory.putLong(tail % BODY_BYTES + offset, number + offset);
          }
          memory.putLong(BODY_BYTES, tail + MESSAGE_BYTES);
        }
        case SKETCH -> {
          long cell = ((number * 0x9e3779b97f4a7c15L) >>> 32) % BODY_BYTES & -Integer.BYTES;
          memory.putInt(cell, memory.getInt(cell) + 1);
        }
      }
    }
  }

  @Override
  public List<String> classPath() {
    return contender.jars();
  }

  @Override
  public void run(Stage stage) throws Exception {
    Signals.install(stage.nextFolder());
    for (Work work : Work.values()) {
      measure(stage, work, false);
      if (!contender.isBare()) {
        measure(stage, work, true);
      }
    }
  }

  private void measure(Stage stage, Work work, boolean checked) throws Exception {
    Path file = Files.write(stage.nextFolder().resolve("hot.db"), new byte[LENGTH_BYTES]);
    ByteBuffer model = ByteBuffer.allocateDirect(LENGTH_BYTES).order(LITTLE_ENDIAN);
    try (Mapping mapping = contender.open(file)) {
      Loop.Operation operation =
          checked
              ? number -> mapping.checkedUpdate(memory -> work.step(memory, number))
              : number -> mapping.update(buffer -> work.step(new BufferMemory(buffer), number));
      stretches.repeat(
          stage,
          () -> {
            stage.barrier();
            long before = Signals.taken();
            Phase phase = stretches.time(operation);
            stage.record(work.title(checked), phase.add(SIGNALS, Signals.taken() - before));
            Memory expected = new BufferMemory(model);
            for (long number = 0; number < phase.operations(); number++) {
              work.step(expected, number);
            }
          });
    }
    Check.equal(-1, model.mismatch(ByteBuffer.wrap(Files.readAllBytes(file))), "first wrong byte");
  }
}
