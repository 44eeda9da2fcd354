package io.libxac.bench.windows;

import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.PlainFile;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.bench.harness.Check;
import io.libxac.bench.harness.Loop;
import io.libxac.bench.harness.Phase;
import io.libxac.bench.harness.Stage;
import io.libxac.bench.harness.Workload;
import io.libxac.btree.BTree;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import java.util.stream.LongStream;

/**
 * Random gets and then inserts, one to a transaction, in a B+-tree that starts with so many entries
 * of 8-byte keys and 100-byte values. Every entry is read back from the closed store's file.
 */
public record WindowTree(Contender contender, Way way, int entries, Stretches stretches)
    implements Workload {
  public static final String GET = "get";
  public static final String INSERT = "insert";

  private static final int VALUE_BYTES = 100;
  private static final int BATCH = 20_000;

  /** The memory that the tree is given. */
  public enum Way {
    CHECKED("checked"),
    METHODS("Window's own methods"),
    BUFFER("loads and stores in the window's buffer");

    private final String title;

    Way(String title) {
      this.title = title;
    }

    public String title(String operation) {
      return "B+-tree " + operation + ", " + title;
    }

    Memory of(Transaction tx, MappedFile file) {
      return switch (this) {
        case CHECKED -> tx.memory(file);
        case METHODS -> tx.window(file);
        case BUFFER -> new BufferMemory(tx.window(file));
      };
    }
  }

  private interface Runner {
    void run(Consumer<BTree> body);
  }

  @Override
  public List<String> classPath() {
    return contender.jars();
  }

  @Override
  public void run(Stage stage) throws Exception {
    contender.checkLoaded();
    Path path = stage.nextFolder().resolve("tree.db");
    long count;
    if (contender.isBare()) {
      try (PlainFile plain = PlainFile.open(path, 0)) {
        Runner direct = body -> body.accept(BTree.open(plain));
        count = measure(stage, direct, direct);
      }
    } else {
      try (Store store = Store.open(path.resolveSibling("store"), Contender.options())) {
        MappedFile file = store.map(path, 0);
        Runner query =
            body ->
                store.query(
                    tx -> {
                      body.accept(BTree.open(way.of(tx, file)));
                      return true;
                    });
        Runner update = body -> store.run(tx -> body.accept(BTree.open(way.of(tx, file))));
        count = measure(stage, query, update);
      }
    }
    try (PlainFile plain = PlainFile.open(path, 0)) {
      BTree tree = BTree.open(plain);
      tree.verify();
      Check.equal(count, tree.count(), "entries");
      LongStream.range(0, count).forEach(number -> get(tree, number));
    }
  }

  /** Returns the number of entries at the end. */
  private long measure(Stage stage, Runner query, Runner update) throws Exception {
    for (int first = 0; first < entries; first += BATCH) {
      long from = first;
      long to = Math.min(entries, from + BATCH);
      update.run(tree -> LongStream.range(from, to).forEach(number -> put(tree, number)));
    }
    SplittableRandom random = new SplittableRandom(0);
    Loop.Operation get = number -> query.run(tree -> get(tree, random.nextInt(entries)));
    stretches.repeat(
        stage,
        () -> {
          stage.barrier();
          stage.record(GET, stretches.time(get));
        });
    AtomicLong count = new AtomicLong(entries);
    if (way == Way.BUFFER) {
      stretches.settle(
          number -> {
            update.run(tree -> put(tree, count.get()));
            count.incrementAndGet();
          });
    }
    stretches.repeat(
        stage,
        () -> {
          stage.barrier();
          long first = count.get();
          Phase phase = stretches.time(number -> update.run(tree -> put(tree, first + number)));
          stage.record(INSERT, phase);
          count.addAndGet(phase.operations());
        });
    return count.get();
  }

  private static void put(BTree tree, long number) {
    tree.put(key(number), value(number));
  }

  private static void get(BTree tree, long number) {
    Check.that(Arrays.equals(value(number), tree.get(key(number))), "a value is wrong or missing");
  }

  private static byte[] key(long number) {
    return ByteBuffer.allocate(Long.BYTES).putLong(number * 0x9e3779b97f4a7c15L).array();
  }

  private static byte[] value(long number) {
    byte[] value = new byte[VALUE_BYTES];
    Arrays.fill(value, (byte) (number | 1));
    return ByteBuffer.wrap(value).putLong(number).array();
  }
}
