package io.libxac.bench.workload;

import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.bench.harness.Check;
import io.libxac.bench.harness.Loop;
import io.libxac.bench.harness.Phase;
import io.libxac.bench.harness.Stage;
import io.libxac.bench.harness.Workload;
import io.libxac.btree.CommitQueue;
import io.libxac.btree.LeasedMessage;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicLong;

/**
 * Workers in two processes lease jobs from one {@link CommitQueue}. A job's handler sleeps inside
 * the transaction that acknowledges it, so any conflict would run the handler again. It counts
 * itself in a line of a file, and each count must end as one.
 */
public record Consumers(Durability durability, int jobsEach, int repeats) implements Workload {
  public static final List<Integer> COUNTS = List.of(1, 8);
  public static final int HANDLER_MILLIS = 5;
  public static final String HANDLER_RUNS = "handler runs";

  private static final int LINE_BYTES = 64;
  private static final Duration TERM = Duration.ofMinutes(1);

  public static String phase(int workers) {
    return workers == 1 ? "1 worker" : workers + " workers";
  }

  @Override
  public int processes() {
    return 2;
  }

  @Override
  public void run(Stage stage) throws Exception {
    stage.repeat(
        1,
        repeats,
        () -> {
          for (int workers : COUNTS) {
            pass(stage, workers);
          }
        });
  }

  private void pass(Stage stage, int workers) throws Exception {
    Path folder = stage.nextFolder();
    int jobs = workers * jobsEach;
    Options options = Options.defaults().withDurability(durability);
    try (Store store = Store.open(folder.resolve("store"), options)) {
      CommitQueue queue = CommitQueue.open(store, folder.resolve("queue.db"));
      MappedFile done = store.map(folder.resolve("done.db"), (long) jobs * LINE_BYTES);
      if (stage.leads()) {
        store.run(
            tx -> {
              for (long job = 0; job < jobs; job++) {
                queue.enqueue(ByteBuffer.allocate(LINE_BYTES).putLong(job).array());
              }
            });
      }
      AtomicLong runs = new AtomicLong();
      Loop.Operation worker = number -> work(store, queue, done, runs);
      int mine = (workers + (stage.leads() ? 1 : 0)) / processes();
      stage.barrier();
      if (mine > 0) {
        Phase phase = Loop.times(jobsEach).run(Collections.nCopies(mine, worker));
        stage.record(phase(workers), phase.add(HANDLER_RUNS, runs.get()));
      }
      stage.barrier();
      queue.verify();
      Check.equal(0, queue.size(), "messages left");
      for (long job = 0; job < jobs; job++) {
        long line = job * LINE_BYTES;
        Check.equal(1, store.read(done, memory -> memory.getLong(line)), "commits of a job");
      }
    }
  }

  private static void work(Store store, CommitQueue queue, MappedFile done, AtomicLong runs)
      throws InterruptedException {
    LeasedMessage job = Objects.requireNonNull(queue.lease(TERM, TERM), "a job");
    long line = ByteBuffer.wrap(job.message()).getLong() * LINE_BYTES;
    store.runThrowing(
        tx -> {
          job.acknowledge();
          runs.incrementAndGet();
          Thread.sleep(HANDLER_MILLIS);
          Memory memory = tx.memory(done);
          memory.putLong(line, memory.getLong(line) + 1);
        });
  }
}
