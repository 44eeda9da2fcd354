package io.libxac.cobtree;

import static io.libxac.cobtree.Model.key;
import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.Durability;
import io.libxac.Options;
import io.libxac.PlainFile;
import io.libxac.Store;
import io.libxac.testing.Child;
import io.libxac.testing.Seeds;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The tree shared by real processes. */
class ProcessTest {
  private static final Options NONDURABLE =
      Options.defaults().withDurability(Durability.NONDURABLE);

  @TempDir Path directory;

  /** A worker's key for a step: all over the tree, and no other worker's. */
  private static long scattered(int worker, long step) {
    return ((long) worker << 32 | step) * 0x9E3779B97F4A7C15L;
  }

  @Test
  void killedWritersLoseNothingAcknowledged() {
    Random random = new Random(Seeds.next("ProcessTest.killed"));
    List<Long> acknowledged = new ArrayList<>();
    try (PlainFile file = PlainFile.open(directory.resolve("tree"), 0)) {
      DividedTreeTest.withTinyArrays(file, 8, 8); // So that the kills fall among splits.
    }
    for (int round = 0; round < 3; round++) {
      try (Child first = Child.start(Churner.class, directory, 2 * round);
          Child second = Child.start(Churner.class, directory, 2 * round + 1)) {
        for (Child child : List.of(first, second)) {
          child.await("done 0");
        }
        for (Child child : List.of(first, second)) {
          for (int steps = random.nextInt(50, 300); steps > 0; steps--) {
            child.await("done");
          }
          child.kill();
          assertThat(child.exitCode()).isEqualTo(Child.KILLED);
          acknowledged.add(child.output().stream().filter(s -> s.startsWith("done")).count());
        }
      }
    }
    try (Store store = Store.open(directory.resolve("store"))) {
      CobTreeMap map = CobTreeMap.open(store, directory.resolve("tree"), 8, 8);
      map.verify();
      for (int worker = 0; worker < acknowledged.size(); worker++) {
        long steps = acknowledged.get(worker);
        assertThat(keysOf(map, worker)).isIn(after(worker, steps), after(worker, steps + 1));
      }
    }
  }

  private static Set<Long> keysOf(CobTreeMap map, int worker) {
    Set<Long> keys = new HashSet<>();
    map.scan(
        null,
        null,
        (key, value) ->
            ByteBuffer.wrap(value).getLong() != worker || keys.add(ByteBuffer.wrap(key).getLong()));
    return keys;
  }

  private static Set<Long> after(int worker, long steps) {
    Set<Long> keys = new HashSet<>();
    for (long step = 0; step < steps; step++) {
      if (Churner.removes(step)) {
        keys.remove(scattered(worker, step - 2));
      } else {
        keys.add(scattered(worker, step));
      }
    }
    return keys;
  }

  /** Inserts twice and deletes once, durably, for ever. */
  static final class Churner {
    static boolean removes(long step) {
      return step % 3 == 2;
    }

    public static void main(String[] arguments) {
      Path directory = Path.of(arguments[0]);
      int worker = Integer.parseInt(arguments[1]);
      Store store = Store.open(directory.resolve("store"));
      CobTreeMap map = CobTreeMap.open(store, directory.resolve("tree"), 8, 8);
      for (long step = 0; ; step++) {
        if (removes(step)) {
          map.remove(key(scattered(worker, step - 2)));
        } else {
          map.put(key(scattered(worker, step)), key(worker));
        }
        System.out.println("done " + step);
      }
    }
  }

  /** The tree splits into about fifty arrays, with twice as many bytes as the Java heap holds. */
  @Test
  void splitsCommitOnASmallHeapWhileOthersInsert() {
    try (Store store = Store.open(directory.resolve("store"), NONDURABLE);
        Child child = Child.start(List.of("-Xmx16m"), Filler.class, directory)) {
      CobTreeMap map = CobTreeMap.open(store, directory.resolve("tree"), 8, Filler.VALUE_SIZE);
      child.await("started");
      AtomicBoolean stop = new AtomicBoolean();
      // It only replaces values, so every split is the child's, and is written under.
      CompletableFuture<Integer> hammer =
          CompletableFuture.supplyAsync(
              () -> {
                int puts = 0;
                for (; !stop.get(); puts++) {
                  map.put(key(scattered(1, puts % Filler.SHARED)), new byte[Filler.VALUE_SIZE]);
                }
                return puts;
              });
      try {
        child.succeed();
      } finally {
        stop.set(true);
      }
      assertThat(hammer.join()).isPositive();
      map.verify();
      assertThat(map.count()).isEqualTo(2 * Filler.ENTRIES_PER_THREAD + Filler.SHARED);
    }
  }

  /** Inserts from two threads. */
  static final class Filler {
    static final int VALUE_SIZE = 2700;
    static final int SHARED = 100;
    static final int ENTRIES_PER_THREAD = 7500;

    public static void main(String[] arguments) {
      Path directory = Path.of(arguments[0]);
      try (Store store = Store.open(directory.resolve("store"), NONDURABLE)) {
        CobTreeMap map = CobTreeMap.open(store, directory.resolve("tree"), 8, VALUE_SIZE);
        fill(map, 1, SHARED);
        System.out.println("started");
        CompletableFuture<Void> other =
            CompletableFuture.runAsync(() -> fill(map, 2, ENTRIES_PER_THREAD));
        fill(map, 3, ENTRIES_PER_THREAD);
        other.join();
      }
    }

    private static void fill(CobTreeMap map, int worker, int entries) {
      byte[] value = new byte[VALUE_SIZE];
      new Random(worker).nextBytes(value);
      for (int step = 0; step < entries; step++) {
        map.put(key(scattered(worker, step)), value);
      }
    }
  }
}
