package io.libxac.btree;

import static io.libxac.btree.Fixtures.key;
import static io.libxac.btree.Fixtures.number;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.sun.management.ThreadMXBean;
import io.libxac.ConflictException;
import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.testing.Child;
import io.libxac.testing.Seeds;
import java.lang.management.ManagementFactory;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class BTreeMapTest {
  private static final int KEPT_PER_WORKER = 150;

  @TempDir Path folder;
  private final Random random = new Random(Seeds.next("BTreeMapTest"));

  @Test
  void callsJoinTheThreadsTransaction() {
    try (Store store = Fixtures.open(folder)) {
      BTreeMap map = BTreeMap.open(store, folder.resolve("tree"));
      map.put(key(1), key(10));
      assertThatThrownBy(
              () ->
                  store.run(
                      tx -> {
                        map.remove(key(1));
                        map.put(key(2), new byte[100_000]);
                        assertThat(map.get(key(2))).hasSize(100_000);
                        throw new ArithmeticException();
                      }))
          .isInstanceOf(ArithmeticException.class);
      assertThat(map.get(key(1))).isEqualTo(key(10));
      assertThat(map.count()).isEqualTo(1);
      map.verify();
    }
  }

  @Test
  void aScanSeesOneSnapshotAndItsVisitorWritesOnlyInAnUpdate() {
    try (Store store = Fixtures.open(folder)) {
      BTreeMap map = BTreeMap.open(store, folder.resolve("tree"));
      for (int i = 0; i < 100; i++) {
        map.put(key(i), new byte[500]);
      }
      List<Long> seen = new ArrayList<>();
      map.scanReverse(
          key(10),
          key(90),
          (key, value) -> {
            if (seen.isEmpty()) {
              assertThat(Fixtures.inBackground(() -> map.remove(key(50))))
                  .succeedsWithin(Duration.ofMinutes(1));
            }
            assertThat(map.get(key(50))).isNotNull();
            return seen.add(number(key));
          });
      assertThat(seen).hasSize(80).startsWith(89L).endsWith(10L);
      assertThatThrownBy(() -> map.scan(null, null, (key, value) -> map.remove(key)))
          .isInstanceOf(IllegalStateException.class);
      assertThat(map.count()).isEqualTo(99);
      store.run(tx -> map.scan(key(10), null, (key, value) -> map.remove(key)));
      assertThat(map.count()).isEqualTo(10);
      map.verify();
    }
  }

  @Test
  void aGetIntoABufferAllocatesNothing() {
    assumeTrue(Store.supportsMappedAccess(), "asking the JVM for a failed access allocates");
    try (Store store = Fixtures.open(folder)) {
      BTreeMap map = BTreeMap.open(store, folder.resolve("tree"));
      byte[][] keys = new byte[200][];
      for (int i = 0; i < keys.length; i++) {
        keys[i] = key(i);
        map.put(keys[i], new byte[i % 10 == 0 ? 9000 : 512]);
      }
      ByteBuffer into = ByteBuffer.allocateDirect(9000);
      ThreadMXBean threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
      long least = Long.MAX_VALUE;
      for (int round = 0; round < 5; round++) {
        long before = threads.getCurrentThreadAllocatedBytes();
        for (byte[] key : keys) {
          map.get(key, into.clear());
        }
        least = Math.min(least, threads.getCurrentThreadAllocatedBytes() - before);
      }
      assertThat(least).isZero();
    }
  }

  @Test
  void anInsertLogsLessThanOneKibibyte() {
    try (Store store = Fixtures.open(folder, Durability.DEFERRED)) {
      BTreeMap map = BTreeMap.open(store, folder.resolve("tree"));
      long inserts = 0;
      long logBytes = 0;
      for (int batch = 0; batch < 100; batch++) {
        long before = store.stats().logBytes();
        for (int i = 0; i < 200; i++) {
          map.put(key(random.nextLong()), Fixtures.bytes(random, 512));
        }
        long logged = store.stats().logBytes() - before;
        if (logged > 0) { // Otherwise a checkpoint fell in the batch.
          logBytes += logged;
          inserts += 200;
        }
      }
      System.out.println(logBytes / inserts + " log bytes an insert");
      assertThat(logBytes / inserts).isBetween(520L, 1023L);
    }
  }

  /** Every pair overlaps from start to end, which is worse than two real processes can do. */
  @ParameterizedTest
  @CsvSource({"512, false", "512, true", "8, false"})
  void overlappingInsertsSeldomConflict(int valueBytes, boolean mapped) {
    try (Store store = Fixtures.open(folder)) {
      BTreeMap map = BTreeMap.open(store, folder.resolve("tree"));
      MappedFile file = store.map(folder.resolve("tree"), 0);
      byte[] value = new byte[valueBytes];
      for (int i = 0; i < 40_000; i++) {
        map.put(key(random.nextLong()), value);
      }
      int pairs = 1000;
      int aborts = 0;
      for (int i = 0; i < pairs; i++) {
        try (Transaction first = store.begin();
            Transaction second = store.begin()) {
          for (Transaction tx : List.of(first, second)) {
            BTree.open(mapped ? tx.window(file) : tx.memory(file))
                .put(key(random.nextLong()), value);
          }
          first.commit();
          second.commit();
        } catch (ConflictException e) {
          aborts++;
        }
      }
      System.out.println(aborts + " aborts in " + 2 * pairs + " inserts");
      assertThat(aborts).isLessThan(2 * pairs / 50);
      map.verify();
    }
  }

  @Test
  void workersKilledAtRandomLoseNothingAcknowledged() {
    List<Child> running = new ArrayList<>();
    List<Long> acknowledged = new ArrayList<>();
    int workers = 7;
    try {
      for (int id = 0; id < workers || !running.isEmpty(); id++) {
        if (id < workers) {
          running.add(Child.start(Worker.class, folder, id));
        }
        if (running.size() == 3 || id >= workers) {
          Child victim = running.get(0);
          victim.await("done " + (KEPT_PER_WORKER + random.nextInt(300)));
          victim.kill();
          running.remove(0);
          assertThat(victim.exitCode()).as("%s", victim.output()).isEqualTo(Child.KILLED);
          acknowledged.add(victim.output().stream().filter(s -> s.startsWith("done")).count());
        }
      }
    } finally {
      running.forEach(Child::close);
    }
    try (Store store = Fixtures.open(folder, Durability.DURABLE)) {
      BTreeMap map = BTreeMap.open(store, folder.resolve("tree"));
      map.verify();
      for (int id = 0; id < workers; id++) {
        long steps = number(map.get(new byte[] {(byte) id}));
        assertThat(steps).isBetween(acknowledged.get(id), acknowledged.get(id) + 1);
        for (long step = steps - KEPT_PER_WORKER; step < steps; step++) {
          assertThat(map.get(Worker.keyOf(id, step))).isEqualTo(Worker.valueOf(step));
        }
      }
      assertThat(map.count()).isEqualTo(workers * (KEPT_PER_WORKER + 1L));
    }
  }

  /** Each step adds an entry, removes an old one and counts itself, all in one transaction. */
  static final class Worker {
    static byte[] keyOf(int id, long step) {
      return key(((long) id << 40 | step) * 0x9E3779B97F4A7C15L);
    }

    static byte[] valueOf(long step) {
      return Fixtures.bytes(new Random(step), step % 9 == 0 ? 9000 : 600);
    }

    public static void main(String[] arguments) {
      Path folder = Path.of(arguments[0]);
      int id = Integer.parseInt(arguments[1]);
      Store store = Fixtures.open(folder, Durability.DURABLE);
      BTreeMap map = BTreeMap.open(store, folder.resolve("tree"));
      for (long next = 0; ; next++) {
        long step = next;
        store.run(
            tx -> {
              map.put(keyOf(id, step), valueOf(step));
              if (step >= KEPT_PER_WORKER && !map.remove(keyOf(id, step - KEPT_PER_WORKER))) {
                throw new AssertionError("an entry is lost");
              }
              map.put(new byte[] {(byte) id}, key(step + 1));
            });
        System.out.println("done " + step);
      }
    }
  }
}
