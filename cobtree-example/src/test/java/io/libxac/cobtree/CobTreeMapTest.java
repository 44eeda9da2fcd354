package io.libxac.cobtree;

import static io.libxac.cobtree.Model.key;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.sun.management.ThreadMXBean;
import io.libxac.ConflictException;
import io.libxac.CorruptStoreException;
import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.cobtree.Model.Phase;
import io.libxac.testing.Seeds;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The tree in transactions, within one process. */
class CobTreeMapTest {
  @TempDir Path directory;
  private Store store;
  private Path path;

  @BeforeEach
  void open() {
    Options options = Options.defaults().withDurability(Durability.NONDURABLE);
    store = Store.open(directory.resolve("store"), options);
    path = directory.resolve("tree");
  }

  @AfterEach
  void close() {
    store.close();
  }

  private static Memory reach(Transaction tx, MappedFile file, boolean mapped) {
    return mapped ? tx.window(file) : tx.memory(file);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void agreesWithTreeMap(boolean mapped) {
    Random random = new Random(Seeds.next("CobTreeMapTest.agrees"));
    Model model = new Model(random, 9, 100);
    MappedFile file = store.map(path, 0);
    store.run(tx -> DividedTreeTest.withTinyArrays(tx.memory(file), 9, 100));
    for (Phase phase : Phase.values()) {
      for (int batch = 0; batch < 60; batch++) {
        store.run(
            tx -> {
              CobTree tree = CobTree.open(reach(tx, file, mapped), 9, 100);
              for (int step = random.nextInt(12); step >= 0; step--) {
                model.step(tree, phase);
              }
            });
      }
      try (Transaction query = store.beginQuery()) {
        model.compare(CobTree.open(reach(query, file, !mapped)));
      }
    }
  }

  @Test
  void callsJoinATransactionAndRollBackWithIt() {
    MappedFile file = store.map(path, 0);
    store.run(tx -> DividedTreeTest.withTinyArrays(tx.memory(file), 8, 8));
    CobTreeMap map = CobTreeMap.open(store, path, 8, 8);
    map.put(key(-1), key(1));
    assertThatThrownBy(
            () ->
                store.run(
                    tx -> {
                      IntStream.range(0, 1000).forEach(i -> map.put(key(i), key(i)));
                      IntStream.range(501, 1000).forEach(i -> map.remove(key(i)));
                      throw new IllegalStateException("left: " + map.count());
                    }))
        .hasMessage("left: 502");
    assertThatThrownBy(() -> map.scan(null, null, (key, value) -> map.remove(key)))
        .isInstanceOf(IllegalStateException.class);
    assertThat(map.count()).isEqualTo(1);
    assertThat(map.get(key(-1))).isEqualTo(key(1));
    assertThat(map.get(key(0))).isNull();
    map.verify();
  }

  @Test
  void aQueryKeepsItsSnapshotAcrossRebuilds() {
    CobTreeMap map = CobTreeMap.open(store, path, 8, 8);
    IntStream.range(0, 100).forEach(i -> map.put(key(i), key(i)));
    try (Transaction query = store.beginQuery()) {
      IntStream.range(0, 7000).forEach(i -> map.put(key(i), key(-i)));
      CobTree old = CobTree.open(query.memory(store.map(path, 0)));
      old.verify();
      assertThat(old.count()).isEqualTo(100);
      assertThat(old.get(key(99))).isEqualTo(key(99));
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void independentInsertsSeldomConflict(boolean mapped) {
    Random random = new Random(Seeds.next("CobTreeMapTest.conflicts"));
    CobTreeMap map = CobTreeMap.open(store, path, 8, 8);
    MappedFile file = store.map(path, 0);
    store.run(tx -> random.longs(120_000).forEach(number -> map.put(key(number), key(0))));
    int conflicts = 0;
    for (int round = 0; round < 1000; round++) {
      try (Transaction tx = store.begin()) {
        CobTree.open(reach(tx, file, mapped)).put(key(random.nextLong()), key(1));
        map.put(key(random.nextLong()), key(2));
        tx.commit();
      } catch (ConflictException e) {
        conflicts++;
      }
    }
    assertThat(conflicts).isLessThan(20);
    assertThat(map.count()).isEqualTo(122_000 - conflicts);
  }

  @Test
  void getIntoABufferAllocatesNothing() {
    assumeTrue(Store.supportsMappedAccess(), "asking the JVM for a failed access allocates");
    CobTreeMap map = CobTreeMap.open(store, path, 8, 8);
    store.run(tx -> IntStream.range(0, 10_000).forEach(i -> map.put(key(i), key(i))));
    ThreadMXBean threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
    byte[] key = key(777);
    ByteBuffer into = ByteBuffer.allocateDirect(8);
    for (int i = 0; i < 200; i++) { // The JDK makes a class at a method handle's 128th call.
      map.get(key, into.clear());
    }
    long before = threads.getCurrentThreadAllocatedBytes();
    for (int i = 0; i < 10_000; i++) {
      map.get(key, into.clear());
    }
    long allocatedBytes = threads.getCurrentThreadAllocatedBytes() - before;
    assertThat(allocatedBytes).isLessThan(10_000); // Any object at all takes 16 bytes.
    assertThat(into.getLong(0)).isEqualTo(777);
  }

  @Test
  void anotherKindOfFileIsNamedAndLeftUntouched() throws IOException {
    byte[] lateData = new byte[5000];
    lateData[4999] = 1;
    for (byte[] content : new byte[][] {{'h', 'i'}, lateData}) {
      Path other = Files.write(directory.resolve("other" + content.length), content);
      assertThatThrownBy(() -> CobTreeMap.open(store, other, 8, 8))
          .isInstanceOf(CorruptStoreException.class)
          .hasMessageContaining(other + ": not a cache-oblivious B-tree");
      store.checkpoint();
      assertThat(other).hasBinaryContent(content);
    }
  }
}
