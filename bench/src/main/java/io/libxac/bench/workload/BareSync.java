package io.libxac.bench.workload;

import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.WRITE;

import io.libxac.bench.harness.Check;
import io.libxac.bench.harness.Loop;
import io.libxac.bench.harness.Phase;
import io.libxac.bench.harness.Stage;
import io.libxac.bench.harness.Workload;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Path;

/** The floor under a durable commit: a small write to a pre-written file, and fdatasync. */
public record BareSync(long syncs, int repeats) implements Workload {
  public static final String PHASE = "bare sync";

  private static final int RECORD_BYTES = 700;
  private static final int PAGE_BYTES = 4096;

  @Override
  public void run(Stage stage) throws Exception {
    stage.repeat(
        1,
        repeats,
        () -> {
          stage.record(PHASE, measure(stage.nextFolder(), syncs));
        });
  }

  static Phase measure(Path folder, long syncs) throws Exception {
    try (FileChannel file = FileChannel.open(folder.resolve("log"), CREATE_NEW, WRITE)) {
      // Page by page: a large write gets large folios, and each sync would then write a whole one.
      ByteBuffer zeros = ByteBuffer.allocateDirect(PAGE_BYTES);
      while (file.position() < syncs * RECORD_BYTES) {
        file.write(zeros.clear());
      }
      file.force(true);
      ByteBuffer record = ByteBuffer.allocateDirect(RECORD_BYTES);
      return Loop.times(syncs)
          .run(
              number -> {
                int written = file.write(record.clear().putLong(0, ~number), number * RECORD_BYTES);
                Check.equal(RECORD_BYTES, written, "bytes written");
                file.force(false);
              });
    }
  }
}
