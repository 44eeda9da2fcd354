package io.libxac.bench.workload;

import io.libxac.Access;
import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.Window;
import io.libxac.bench.harness.Check;
import io.libxac.bench.harness.Loop;
import io.libxac.bench.harness.Phase;
import io.libxac.bench.harness.Stage;
import io.libxac.bench.harness.Workload;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Path;

/**
 * The thesis's concurrency tests: one process, then two, increment ints on a page each. Mapped
 * access uses advice, as the thesis does. Each process takes a turn alone, since two JVMs do not
 * compile the same code equally well.
 */
public record SeparatePages(boolean mapped, Durability durability, int repeats, long millis)
    implements Workload {
  /** Names test C's loop on private memory: the speed-up that the machine itself gives. */
  public static final String NO_STORE = "C's loop with no store";

  private static final int WARM_UPS = 2;

  /** Test C's transactions take milliseconds, so a short stretch would be mostly its ragged end. */
  private static final int LONG_STRETCHES = 3;

  private static final int PAGE_BYTES = 4096;
  private static final int PAGE_INTS = PAGE_BYTES / Integer.BYTES;

  /** How many of the page's ints a transaction increments, and how often. */
  public enum Test {
    A(1, 1),
    B(PAGE_INTS, 1),
    C(PAGE_INTS, 1000);

    private final int ints;
    private final int passes;

    Test(int ints, int passes) {
      this.ints = ints;
      this.passes = passes;
    }
  }

  public static String phase(String test, int processes) {
    return test + " by " + processes;
  }

  @Override
  public int processes() {
    return 2;
  }

  @Override
  public void run(Stage stage) throws Exception {
    Options options = Options.defaults().withDurability(durability);
    stage.repeat(
        WARM_UPS,
        repeats,
        () -> {
          Path folder = stage.nextFolder();
          try (Store store = Store.open(folder.resolve("store"), options)) {
            MappedFile file = store.map(folder.resolve("pages.db"), 2 * PAGE_BYTES);
            for (Test test : Test.values()) {
              measure(stage, store, file, test);
            }
          }
          if (!mapped && durability == Durability.NONDURABLE) {
            ByteBuffer page = ByteBuffer.allocateDirect(PAGE_BYTES).order(ByteOrder.LITTLE_ENDIAN);
            long done = aloneThenBoth(stage, NO_STORE, 1, number -> increment(page, Test.C));
            int expected = (int) (done * Test.C.passes);
            Check.equal(expected, page.getInt(0), "the private counter");
          }
        });
  }

  private void measure(Stage stage, Store store, MappedFile file, Test test) throws Exception {
    long page = (long) stage.process() * PAGE_BYTES;
    store.run(tx -> tx.memory(file).fill(page, PAGE_BYTES, (byte) 0));
    Loop.Operation operation =
        number -> {
          try (Transaction tx = store.begin()) { // No retry: an abort here fails the benchmark.
            if (mapped) {
              Window window = tx.window(file);
              window.setPageAccess(page, PAGE_BYTES, Access.READ_WRITE);
              increment(window.buffer(page, PAGE_BYTES), test);
            } else {
              increment(tx.memory(file), page, test);
            }
            tx.commit();
          }
        };
    long done = aloneThenBoth(stage, test.name(), test == Test.C ? 1 : 16, operation);
    try (Transaction query = store.beginQuery()) {
      for (int index = 0; index < PAGE_INTS; index++) {
        int found = query.memory(file).getInt(page + (long) index * Integer.BYTES);
        Check.equal(index < test.ints ? (int) (done * test.passes) : 0, found, "a counter");
      }
    }
  }

  /** Returns the number of operations that this process ran. */
  private long aloneThenBoth(Stage stage, String test, int stride, Loop.Operation operation)
      throws Exception {
    long done = 0;
    long stretch = stride == 1 ? LONG_STRETCHES * millis : millis;
    for (int turn = 0; turn <= processes(); turn++) {
      boolean both = turn == processes();
      stage.barrier();
      if (both || stage.process() == turn) {
        Phase phase = Loop.lasting(both ? stretch : stretch / 2 + 1, stride).run(operation);
        stage.record(phase(test, both ? 2 : 1), phase);
        done += phase.operations();
      }
    }
    stage.barrier();
    return done;
  }

  private static void increment(Memory memory, long page, Test test) {
    for (int pass = 0; pass < test.passes; pass++) {
      for (int index = 0; index < test.ints; index++) {
        long offset = page + (long) index * Integer.BYTES;
        memory.putInt(offset, memory.getInt(offset) + 1);
      }
    }
  }

  private static void increment(ByteBuffer page, Test test) {
    for (int pass = 0; pass < test.passes; pass++) {
      for (int index = 0; index < test.ints; index++) {
        page.putInt(index * Integer.BYTES, page.getInt(index * Integer.BYTES) + 1);
      }
    }
  }
}
