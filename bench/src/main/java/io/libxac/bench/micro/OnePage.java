package io.libxac.bench.micro;

import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.bench.harness.Check;
import io.libxac.bench.harness.Scratch;
import java.io.IOException;
import java.nio.file.Path;
import java.util.concurrent.TimeUnit;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.OutputTimeUnit;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;

/**
 * Whole nondurable transactions on one page, beside a bare fault. Each takes the next of 16 pages
 * that are not neighbours, so that no touch finds its page left open by the one before. The mapped
 * ones use {@code begin()}, since {@code store.run} would keep the pages open.
 */
@BenchmarkMode(Mode.AverageTime)
@OutputTimeUnit(TimeUnit.MICROSECONDS)
public class OnePage {
  private static final int PAGE_BYTES = 4096;
  private static final int PAGES = 16;
  private static final int STRIDE_BYTES = 4 * PAGE_BYTES;
  private static final int LENGTH_BYTES = PAGES * STRIDE_BYTES;

  private static int offset(long touch) {
    return (int) (touch % PAGES) * STRIDE_BYTES + PAGE_BYTES;
  }

  /** Protected memory, and a count of the faults that it should have taken. */
  @State(Scope.Thread)
  public static class Bare {
    final BareFault memory = new BareFault(LENGTH_BYTES);
    long touches;

    @TearDown
    public void check() {
      Check.equal(touches, memory.faults(), "bare faults");
    }
  }

  /** A store of counters that start at one. */
  @State(Scope.Thread)
  @SuppressWarnings("NullAway.Init")
  public static class Counters {
    Scratch scratch;
    Store store;
    MappedFile file;
    long increments;
    long reads;
    long sumRead;
    long faultsDue;

    @Setup
    public void open() throws IOException {
      scratch = Scratch.in(Path.of(System.getProperty("java.io.tmpdir")));
      Signals.install(scratch.path());
      faultsDue = Signals.taken();
      Options options = Options.defaults().withDurability(Durability.NONDURABLE);
      store = Store.open(scratch.path().resolve("store"), options);
      file = store.map(scratch.path().resolve("counters.db"), LENGTH_BYTES);
      for (int page = 0; page < PAGES; page++) {
        int offset = offset(page);
        store.run(tx -> tx.memory(file).putLong(offset, 1));
      }
    }

    @TearDown
    public void check() {
      long total = 0;
      try (Transaction query = store.beginQuery()) {
        for (int page = 0; page < PAGES; page++) {
          total += query.memory(file).getLong(offset(page));
        }
      }
      store.close();
      scratch.close();
      Check.equal(PAGES + increments, total, "sum of the counters");
      Check.equal(reads, sumRead, "sum of the values read");
      Check.that(Signals.taken() >= faultsDue, "some first touches took no fault");
    }
  }

  /** SIGSEGV, mprotect, and another mprotect to close the page again. */
  @Benchmark
  public void bareFault(Bare bare) {
    int offset = offset(bare.touches++);
    bare.memory.buffer().putLong(offset, bare.touches);
    bare.memory.protect(offset, PAGE_BYTES);
  }

  @Benchmark
  public void checkedIncrement(Counters counters) {
    int offset = offset(counters.increments++);
    counters.store.run(
        tx -> {
          Memory memory = tx.memory(counters.file);
          memory.putLong(offset, memory.getLong(offset) + 1);
        });
  }

  @Benchmark
  public void mappedRead(Counters counters) {
    int offset = offset(counters.reads++);
    counters.faultsDue++;
    try (Transaction tx = counters.store.begin()) {
      counters.sumRead += tx.window(counters.file).buffer(offset, 8).getLong(0);
      tx.commit();
    }
  }

  /** A store with no load before it, so one fault. It writes what an increment would. */
  @Benchmark
  public void mappedWrite(Counters counters) {
    long value = counters.increments / PAGES + 2;
    int offset = offset(counters.increments++);
    counters.faultsDue++;
    try (Transaction tx = counters.store.begin()) {
      tx.window(counters.file).buffer(offset, 8).putLong(0, value);
      tx.commit();
    }
  }
}
