package io.libxac.bench.shared;

import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.Options;
import io.libxac.Shared;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.bench.harness.Check;
import io.libxac.bench.harness.Jit;
import io.libxac.bench.harness.Loop;
import io.libxac.bench.harness.Stage;
import io.libxac.bench.harness.Workload;
import io.libxac.bench.micro.Signals;
import java.io.Serializable;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.LongAdder;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import java.util.function.Function;
import java.util.function.LongBinaryOperator;

/** Threads look up and update random keys of one {@link HashTable}, reached in one way. */
public record Crowd(
    Way way, Durability level, int scale, List<Mix> mixes, int processes, int millis, int rounds)
    implements Workload {
  /** How the threads reach the table. */
  public enum Way {
    LOCK,
    SHARED,
    WINDOWS,
    CHECKED
  }

  /** So many threads, each of which makes one update in so many operations, or none for 0. */
  public record Mix(int threads, int updateEvery) implements Serializable {
    @Override
    public String toString() {
      return (updateEvery == 0
              ? "lookups"
              : updateEvery == 1 ? "updates" : "1 update in " + updateEvery)
          + ", "
          + threads
          + (threads == 1 ? " thread" : " threads");
    }
  }

  public static final String SIGNALS = "signals";

  private static final int MAX_WARM_UP_MILLIS = 10_000;
  private static final int QUIET_ROUNDS = 3;
  private static final int QUIET_MILLIS = 10;

  @Override
  public void run(Stage stage) throws Exception {
    HashTable table = new HashTable(scale);
    Path path = stage.nextFolder().resolve("table");
    try (FileChannel channel =
        FileChannel.open(
            path, StandardOpenOption.CREATE, StandardOpenOption.READ, StandardOpenOption.WRITE)) {
      ByteBuffer bare =
          channel
              .map(FileChannel.MapMode.READ_WRITE, 0, table.bytes)
              .order(ByteOrder.LITTLE_ENDIAN);
      if (stage.leads()) {
        table.fill(bare);
        channel.force(false);
      }
      if (way == Way.WINDOWS) {
        Signals.install(path.resolveSibling("signals" + stage.process()));
      }
      stage.barrier();
      LongAdder added = new LongAdder();
      if (way == Way.LOCK) {
        measure(stage, table, behindLock(table, bare), added);
      } else {
        try (Store store =
            Store.open(path.resolveSibling("store"), Options.defaults().withDurability(level))) {
          measure(stage, table, inStore(table, store, store.map(path, 0)), added);
        }
      }
      Files.writeString(path.resolveSibling("added" + stage.process()), added.toString());
      stage.barrier();
      long total = 0;
      for (int process = 0; process < processes; process++) {
        total += Long.parseLong(Files.readString(path.resolveSibling("added" + process)));
      }
      Check.equal(total, table.total(bare), "the sum of the counters");
    }
  }

  private static LongBinaryOperator behindLock(HashTable table, ByteBuffer bare) {
    ReentrantReadWriteLock locks = new ReentrantReadWriteLock();
    return (key, amount) -> {
      Lock lock = amount == 0 ? locks.readLock() : locks.writeLock();
      lock.lock();
      try {
        return table.add(bare, key, amount);
      } finally {
        lock.unlock();
      }
    };
  }

  private LongBinaryOperator inStore(HashTable table, Store store, MappedFile file) {
    if (way == Way.SHARED) {
      Shared<ByteBuffer> shared =
          store.share(file, buffer -> buffer.order(ByteOrder.LITTLE_ENDIAN));
      return (key, amount) ->
          amount == 0
              ? shared.query(buffer -> table.add(buffer, key, 0))
              : shared.update(buffer -> table.add(buffer, key, amount));
    }
    return (key, amount) -> {
      Function<Transaction, Long> body =
          way == Way.CHECKED
              ? tx -> table.add(tx.memory(file), key, amount)
              : tx -> table.add(tx.window(file).buffer(0, table.bytes), key, amount);
      return amount == 0 ? store.query(body) : store.update(body);
    };
  }

  private void measure(Stage stage, HashTable table, LongBinaryOperator add, LongAdder added)
      throws Exception {
    for (Mix mix : mixes) {
      Loop.Operation operation =
          number -> {
            int amount =
                mix.updateEvery > 0 && ThreadLocalRandom.current().nextInt(mix.updateEvery) == 0
                    ? 1
                    : 0;
            Check.that(
                add.applyAsLong(ThreadLocalRandom.current().nextInt(table.keys), amount) >= amount,
                "a counter is too low");
            if (amount != 0) {
              added.increment();
            }
          };
      List<Loop.Operation> threads = Collections.nCopies(mix.threads, operation);
      warmUp(stage, threads);
      stage.repeat(
          0,
          rounds,
          () -> {
            stage.barrier();
            long before = signals();
            stage.record(
                mix.toString(),
                Loop.lasting(millis, 16).run(threads).add(SIGNALS, signals() - before));
          });
    }
  }

  /**
   * Until the compiler is quiet. While it runs, each change of protection has to interrupt its
   * processor.
   */
  private void warmUp(Stage stage, List<Loop.Operation> threads) throws Exception {
    for (int round = 0, quiet = 0;
        quiet < QUIET_ROUNDS && round < MAX_WARM_UP_MILLIS / millis;
        round++) {
      long before = Jit.millis();
      Loop.lasting(millis, 16).run(threads);
      quiet = stage.anyone(Jit.millis() - before >= QUIET_MILLIS) ? 0 : quiet + 1;
    }
  }

  private long signals() {
    return way == Way.WINDOWS ? Signals.taken() : 0;
  }
}
