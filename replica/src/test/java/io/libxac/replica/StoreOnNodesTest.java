package io.libxac.replica;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.fail;

import io.libxac.ConflictException;
import io.libxac.CorruptStoreException;
import io.libxac.Fifo;
import io.libxac.Heap;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Store;
import io.libxac.StoreFullException;
import io.libxac.Transaction;
import io.libxac.XacException;
import io.libxac.btree.BTreeMap;
import io.libxac.btree.CommitQueue;
import io.libxac.btree.PathStore;
import io.libxac.cobtree.CobTreeMap;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The store's API on a healthy cluster. At the end, every file must be the same on every node. */
class StoreOnNodesTest {
  @TempDir static Path root;
  private static LocalCluster cluster;
  private static Store a;
  private static Store b;
  private static Store c;

  @BeforeAll
  static void start() {
    cluster = new LocalCluster(root, LocalCluster.PATIENT, "a", "b", "c");
    a = cluster.store("a");
    b = cluster.store("b");
    c = cluster.store("c");
  }

  @AfterAll
  static void compare() {
    try (LocalCluster all = cluster) {
      all.stopAndCompare(
          a.files().stream()
              .map(path -> path.getFileName().toString())
              .map(name -> name.startsWith("xac.file.") ? "dropped.db" : name)
              .toArray(String[]::new));
    }
  }

  private static byte[] bytes(String text) {
    return text.getBytes(UTF_8);
  }

  private static byte[] key(int number) {
    return ByteBuffer.allocate(8).putLong(number * 0x9E3779B97F4A7C15L).array();
  }

  private static long read(Store store, String name, long offset) {
    return store.read(store.map(Path.of(name), 0), memory -> memory.getLong(offset));
  }

  @Test
  void bothTreesWork() {
    BTreeMap tree = BTreeMap.open(a, Path.of("tree.db"));
    CobTreeMap cob = CobTreeMap.open(b, Path.of("cob.db"), 8, 8);
    for (int batch = 0; batch < 4; batch++) {
      int first = 500 * batch;
      a.run(
          tx -> IntStream.range(first, first + 500).forEach(i -> tree.put(key(i), new byte[100])));
      b.run(tx -> IntStream.range(first, first + 500).forEach(i -> cob.put(key(i), key(-i))));
    }
    BTreeMap treeThere = BTreeMap.open(c, Path.of("tree.db"));
    CobTreeMap cobThere = CobTreeMap.open(c, Path.of("cob.db"), 8, 8);
    assertThat(treeThere.remove(key(7))).isTrue();
    treeThere.verify();
    cobThere.verify();
    assertThat(tree.count()).isEqualTo(1999);
    assertThat(cobThere.get(key(1234))).isEqualTo(key(-1234));
  }

  @Test
  void theHeapAndThePathStoreWork() {
    MappedFile heap = a.map(Path.of("heap.db"), 0);
    a.run(
        tx -> {
          long block = Heap.open(tx.memory(heap)).malloc(100_000);
          tx.memory(heap).putLong(block, 42);
          Heap.open(tx.memory(heap)).setRoot("answer", block);
        });
    long found = b.read(b.map(Path.of("heap.db"), 0), m -> m.getLong(Heap.open(m).root("answer")));
    assertThat(found).isEqualTo(42);

    PathStore.open(b, Path.of("paths.db")).write("/vm/1/name", bytes("one"));
    assertThat(PathStore.open(c, Path.of("paths.db")).read("/vm/1/name")).isEqualTo(bytes("one"));
  }

  @Test
  void aSleeperWakesForACommitOnAnotherNode() throws Exception {
    CommitQueue here = CommitQueue.open(a, Path.of("queue.db"));
    CommitQueue there = CommitQueue.open(b, Path.of("queue.db"));
    CompletableFuture<Void> sent =
        CompletableFuture.runAsync(
            () -> {
              Fixtures.await("the taker sleeps", () -> !a.stats().liveTransactions().isEmpty());
              there.enqueue(new byte[10_000]);
            });
    assertThat(here.take(Fixtures.PATIENCE)).hasSize(10_000);
    sent.join();
    assertThat(there.size()).isZero();
  }

  @Test
  void windowsSeeAndMakeCommits() {
    for (int round = 0; round < 12; round++) {
      Store store = List.of(a, a, b, c).get(round % 4);
      MappedFile file = store.map(Path.of("window.db"), 10_001);
      int expected = round;
      int seen = store.query(tx -> tx.window(file).buffer(0, 10_001).get(10_000));
      assertThat(seen).isEqualTo(expected);
      store.run(
          tx -> {
            ByteBuffer buffer = tx.window(file).buffer(0, 10_001);
            buffer.put(10_000, (byte) (buffer.get(10_000) + 1));
          });
    }
  }

  @Test
  void onlyOverlappingLinesConflictAndTimestampsAgree() {
    MappedFile here = a.map(Path.of("lines.db"), 4096);
    MappedFile there = b.map(Path.of("lines.db"), 4096);
    try (Transaction first = a.begin();
        Transaction apart = b.begin();
        Transaction skewed = b.begin()) {
      first.memory(here).putLong(0, first.memory(here).getLong(128) + 1);
      apart.memory(there).putLong(64, 2);
      skewed.memory(there).putLong(128, skewed.memory(there).getLong(0) + 1);
      first.commit();
      apart.commit();
      assertThatThrownBy(skewed::commit).isInstanceOf(ConflictException.class);
      assertThat(apart.commitTimestamp()).isGreaterThan(first.commitTimestamp());
      try (Transaction query = c.beginQuery()) {
        query.commit();
        assertThat(query.commitTimestamp())
            .isEqualTo(apart.commitTimestamp())
            .isEqualTo(c.stats().lastCommitTimestamp());
      }
    }
    assertThat(read(c, "lines.db", 0) + read(c, "lines.db", 64)).isEqualTo(3);
  }

  @Test
  void additionsAppendsAndGrowthsCommute() {
    MappedFile here = a.map(Path.of("commute.db"), 8192);
    MappedFile there = b.map(Path.of("commute.db"), 8192);
    try (Transaction first = a.begin();
        Transaction second = b.begin();
        Transaction reader = b.begin()) {
      for (Memory memory : List.of(first.memory(here), second.memory(there))) {
        memory.addLong(8, 5);
        memory.grow(20_000);
      }
      Fifo.append(first.memory(here), 4096, bytes("first"));
      Fifo.append(second.memory(there), 4096, bytes("second"));
      reader.memory(there).putLong(1024, Fifo.count(reader.memory(there), 4096));
      second.commit();
      first.commit();
      assertThatThrownBy(reader::commit).isInstanceOf(ConflictException.class);
    }
    MappedFile file = c.map(Path.of("commute.db"), 0);
    assertThat(read(c, "commute.db", 8)).isEqualTo(10);
    byte[] head = c.update(tx -> Fifo.poll(tx.memory(file), 4096));
    assertThat(head).isEqualTo(bytes("second"));
  }

  @Test
  void anExclusiveUpdateIsRefusedBeforeItsBodyRuns() {
    MappedFile file = a.map(Path.of("exclusive.db"), 4096);
    assertThatThrownBy(() -> a.runExclusively(List.of(file), tx -> fail("the body ran")))
        .isInstanceOf(XacException.class)
        .hasMessageContaining("a node cannot run an exclusive update");
  }

  /** The other node commits while the first attempt runs, as if this node had been behind. */
  @Test
  void anAnswerThatRestsOnAStaleReadIsNotGiven() {
    MappedFile here = a.map(Path.of("stale.db"), 4096);
    MappedFile there = b.map(Path.of("stale.db"), 4096);
    for (boolean throwing : new boolean[] {false, true}) {
      long before = read(a, "stale.db", 0);
      long seen =
          a.update(
              tx -> {
                long value = tx.memory(here).getLong(0);
                if (value == before) {
                  b.run(other -> other.memory(there).addLong(0, 1));
                  if (throwing) {
                    throw new IllegalStateException("insufficient funds");
                  }
                }
                return value;
              });
      assertThat(seen).isEqualTo(before + 1);
    }
    AtomicInteger runs = new AtomicInteger();
    assertThatThrownBy(
            () ->
                a.run(
                    tx -> {
                      tx.memory(here).putLong(0, runs.incrementAndGet());
                      throw new IllegalStateException("a true answer");
                    }))
        .hasMessage("a true answer");
    assertThat(runs).hasValue(1);
  }

  @Test
  void aSlowUpdateCommitsBesideAFastWriterOnAnotherNode() {
    MappedFile here = a.map(Path.of("starve.db"), 4096);
    MappedFile there = b.map(Path.of("starve.db"), 4096);
    AtomicBoolean stop = new AtomicBoolean();
    AtomicInteger fast = new AtomicInteger();
    CompletableFuture<Void> rival =
        CompletableFuture.runAsync(
            () -> {
              while (!stop.get()) {
                b.run(tx -> tx.memory(there).addLong(0, 1));
                fast.incrementAndGet();
              }
            });
    AtomicInteger attempts = new AtomicInteger();
    try {
      a.run(
          tx -> {
            assertThat(attempts.incrementAndGet()).isLessThan(40);
            tx.memory(here).putLong(0, tx.memory(here).getLong(0) + 1_000_000);
            int before = fast.get();
            for (int waited = 0; waited < 300 && fast.get() < before + 2; waited++) {
              Fixtures.pause(1);
            }
          });
    } finally {
      stop.set(true);
    }
    rival.join();
    assertThat(read(c, "starve.db", 0)).isEqualTo(1_000_000 + fast.get());
  }

  @Test
  void aDroppedFileIsGoneEverywhereAndItsNameStartsAfresh() {
    MappedFile here = a.map(Path.of("dropped.db"), 8192);
    a.run(tx -> tx.memory(here).putLong(0, 7));
    try (Transaction late = a.begin()) {
      late.memory(here).putLong(0, 8);
      cluster.node("b").drop(Path.of("dropped.db"));
      assertThatThrownBy(late::commit)
          .isInstanceOf(XacException.class)
          .hasMessageContaining("dropped");
    }
    assertThatThrownBy(() -> a.query(tx -> tx.memory(here).size())).hasMessageContaining("dropped");
    assertThat(c.files()).noneMatch(path -> path.endsWith("dropped.db"));
    assertThatThrownBy(() -> cluster.node("c").drop(Path.of("dropped.db")))
        .hasMessageContaining("no file named dropped.db");

    MappedFile fresh = c.map(Path.of("dropped.db"), 100);
    assertThat(read(a, "dropped.db", 0)).isZero();
    assertThat(c.<Long>read(fresh, Memory::size)).isEqualTo(100);
  }

  @Test
  void anUpdatePastTheLimitIsRefusedWhole() {
    MappedFile file = b.map(Path.of("large.db"), 17 << 20);
    assertThatThrownBy(() -> b.run(tx -> tx.memory(file).fill(0, 17 << 20, (byte) 1)))
        .isInstanceOf(StoreFullException.class)
        .hasMessageContaining("16 MiB");
    assertThat(read(a, "large.db", 0)).isZero();
  }

  @Test
  void anAppendToADamagedQueueFailsAndStopsNoNode() {
    MappedFile file = a.map(Path.of("damaged.db"), 8192);
    a.run(tx -> tx.memory(file).putLong(4096, 3));
    assertThatThrownBy(
            () ->
                a.run(
                    tx -> {
                      tx.memory(file).putLong(0, 1);
                      Fifo.append(tx.memory(file), 4096, bytes("lost"));
                    }))
        .isInstanceOf(CorruptStoreException.class);
    assertThat(List.of(a, b, c)).allMatch(store -> read(store, "damaged.db", 0) == 0);
  }

  @Test
  void aPlainFileCanBeCopiedIn() throws Exception {
    byte[] contents = new byte[1_200_000];
    new Random(1).nextBytes(contents);
    Path source = Files.write(cluster.folder("a").resolve("old.db"), contents);
    assertThatThrownBy(() -> a.map(Path.of("old.db"), 0)).hasMessageContaining("Node.copyIn");

    cluster.node("a").copyIn(source, Path.of("copied.db"));
    MappedFile file = c.map(cluster.folder("c").resolve("copied.db"), 0);
    assertThat(c.<Integer>read(file, m -> m.compare(0, contents, 0, contents.length))).isZero();
    assertThatThrownBy(() -> cluster.node("b").copyIn(source, Path.of("copied.db")))
        .hasMessageContaining("already");
  }

  @Test
  void anInterruptStopsNothingAndIsKept() {
    for (Store store : List.of(a, b, c)) {
      Thread.currentThread().interrupt();
      MappedFile file = store.map(Path.of("interrupted.db"), 4096);
      store.run(tx -> tx.memory(file).addLong(0, 1));
      assertThat(Thread.interrupted()).isTrue();
    }
    assertThat(read(a, "interrupted.db", 0)).isEqualTo(3);
  }

  @Test
  void aToolMayReadANodesStoreButNotChangeIt() throws Exception {
    MappedFile mapped = a.map(Path.of("tool.db"), 4096);
    a.run(tx -> tx.memory(mapped).putLong(0, 5));
    try (Store tool = Store.attach(cluster.folder("a"))) {
      MappedFile file = tool.map(mapped.path(), 0);
      assertThat(tool.<Long>read(file, memory -> memory.getLong(0))).isEqualTo(5);
      assertThatThrownBy(() -> tool.run(tx -> tx.memory(file).putLong(0, 6)))
          .hasMessageContaining("node of a cluster");
      assertThatThrownBy(() -> tool.map(cluster.folder("a").resolve("new.db"), 0))
          .hasMessageContaining("node of a cluster");
      Path installing = Files.createFile(cluster.folder("a").resolve("xac.node/installing"));
      assertThatThrownBy(() -> tool.map(mapped.path(), 0)).hasMessageContaining("is copying");
      assertThatThrownBy(() -> tool.backup(root.resolve("torn")))
          .hasMessageContaining("is copying");
      Files.delete(installing);
    }
    assertThatThrownBy(() -> Store.drop(cluster.folder("a"), mapped.path()))
        .hasMessageContaining("node of a cluster");
    assertThatThrownBy(() -> BTreeMap.compact(cluster.folder("a"), mapped.path(), done -> {}))
        .hasMessageContaining("node of a cluster");
  }

  @Test
  void aFileIsNamedWithinTheNodesFolder() {
    for (String bad :
        List.of("../up.db", "sub/in.db", "xac.state", "xac.node/xac.state", ".", "")) {
      assertThatThrownBy(() -> a.map(Path.of(bad), 0)).isInstanceOf(IllegalArgumentException.class);
    }
    assertThatThrownBy(() -> a.map(root.resolve("outside.db"), 0))
        .hasMessageContaining("node's folder");
  }
}
