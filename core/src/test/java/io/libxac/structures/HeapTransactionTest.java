package io.libxac.structures;

import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.ConflictException;
import io.libxac.Durability;
import io.libxac.Heap;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.testing.Child;
import io.libxac.testing.Seeds;
import java.nio.file.Path;
import java.util.Random;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The heap in transactions, checked and mapped. */
class HeapTransactionTest {
  private static final Options OPTIONS = Options.defaults().withDurability(Durability.NONDURABLE);
  private static final int NODES = 300;

  @TempDir Path directory;

  private static Memory reach(Transaction tx, MappedFile file, boolean mapped) {
    return mapped ? tx.window(file) : tx.memory(file);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void allocationsCommitAndRollBackWithTheirTransaction(boolean mapped) {
    Random random = new Random(Seeds.next("HeapTransactionTest.rollBack"));
    try (Store store = Store.open(directory.resolve("store"), OPTIONS)) {
      MappedFile file = store.map(directory.resolve("heap"), 0);
      store.run(tx -> Heap.open(reach(tx, file, mapped)));
      HeapModel committed = new HeapModel(random);
      for (int round = 0; round < 30; round++) {
        try (Transaction tx = store.begin()) {
          HeapModel pending = committed.copy();
          pending.mutate(reach(tx, file, mapped), 20, 0.6);
          if (random.nextBoolean()) {
            tx.commit();
            committed = pending;
          }
        }
        try (Transaction query = store.beginQuery()) {
          committed.check(reach(query, file, mapped));
        }
      }
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void overlappingAllocatorsSeldomConflict(boolean mapped)
      throws ExecutionException, InterruptedException {
    ExecutorService otherThread = Executors.newSingleThreadExecutor();
    try (Store store = Store.open(directory.resolve("store"), OPTIONS)) {
      MappedFile file = store.map(directory.resolve("heap"), 0);
      Runnable allocate = () -> store.run(tx -> Heap.open(reach(tx, file, mapped)).malloc(200));
      allocate.run();
      int conflicts = 0;
      for (int round = 0; round < 1000; round++) {
        try (Transaction tx = store.begin()) {
          Heap.open(reach(tx, file, mapped)).malloc(200);
          otherThread.submit(allocate).get();
          tx.commit();
        } catch (ConflictException e) {
          conflicts++;
        }
      }
      System.out.println("heap conflicts in 1000, mapped " + mapped + ": " + conflicts);
      assertThat(conflicts).isLessThan(30);
      store.run(tx -> Heap.open(tx.memory(file)).verify());
    } finally {
      otherThread.shutdown();
    }
  }

  @Test
  void twoProcessesBuildOneList() {
    try (Store store = Store.open(directory.resolve("store"), OPTIONS);
        Child checked = Child.start(Pusher.class, directory, false);
        Child mapped = Child.start(Pusher.class, directory, true)) {
      checked.await("ready");
      mapped.await("ready");
      checked.send("go");
      mapped.send("go");
      checked.succeed();
      mapped.succeed();
      MappedFile file = store.map(directory.resolve("heap"), 0);
      try (Transaction query = store.beginQuery()) {
        Memory memory = query.memory(file);
        Heap heap = Heap.open(memory);
        heap.verify();
        int nodes = 0;
        for (long node = heap.root("list"); node != 0; node = memory.getLong(node)) {
          assertThat(memory.getLong(node + 8)).isEqualTo(2 * NODES - nodes++);
        }
        assertThat(nodes).isEqualTo(2 * NODES);
      }
    }
  }

  /** Pushes nodes that each hold the length of the list. */
  static final class Pusher {
    public static void main(String[] arguments) throws Exception {
      Path directory = Path.of(arguments[0]);
      try (Store store = Store.open(directory.resolve("store"), OPTIONS)) {
        MappedFile file = store.map(directory.resolve("heap"), 0);
        System.out.println("ready");
        System.in.read();
        for (int i = 0; i < NODES; i++) {
          store.run(
              tx -> {
                Memory memory = reach(tx, file, Boolean.parseBoolean(arguments[1]));
                Heap heap = Heap.open(memory);
                long next = heap.root("list");
                long node = heap.malloc(16);
                memory.putLong(node, next);
                memory.putLong(node + 8, next == 0 ? 1 : memory.getLong(next + 8) + 1);
                heap.setRoot("list", node);
              });
        }
      }
    }
  }
}
