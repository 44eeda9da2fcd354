package io.libxac.btree;

import static io.libxac.btree.Fixtures.key;
import static io.libxac.btree.Fixtures.number;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.ConflictException;
import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.PlainFile;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.testing.Seeds;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.LongConsumer;
import java.util.stream.LongStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Loads, and the removal of ranges: their cost in pages, their failures and their conflicts. */
class BulkTest {
  private static final int END = 4096;

  @TempDir Path folder;
  private Store store;
  private BTreeMap tree;
  private MappedFile file;

  @BeforeEach
  void open() {
    store = Fixtures.open(folder, Durability.DEFERRED);
    tree = BTreeMap.open(store, folder.resolve("tree"));
    file = store.map(folder.resolve("tree"), 0);
  }

  @AfterEach
  void verifyAndClose() {
    tree.verify();
    store.close();
  }

  /** The keys 0 to count - 1, all given in one array. Seven entries fill a leaf. */
  private static Iterable<Map.Entry<byte[], byte[]>> entries(long count, LongConsumer beforeEach) {
    ByteBuffer key = ByteBuffer.allocate(Long.BYTES);
    ByteBuffer value = ByteBuffer.allocate(512);
    return () ->
        LongStream.range(0, count)
            .peek(beforeEach)
            .mapToObj(i -> Map.entry(key.putLong(0, i).array(), value.putLong(0, ~i).array()))
            .iterator();
  }

  private int pages() {
    return store.read(file, memory -> memory.getInt(END));
  }

  @Test
  void aLoadFillsItsPagesAndRemovalWritesFewOfThem() {
    tree.load(entries(7000, i -> {}));
    int full = pages();
    assertThat(full).isBetween(1000, 1040);
    assertThat(number(tree.get(key(4321)))).isEqualTo(~4321L);
    try (Transaction before = store.beginQuery()) {
      long logged = store.stats().logBytes();
      assertThat(tree.removeRange(key(100), key(3500))).isEqualTo(3400);
      tree.verify();
      tree.asMap(Codec.BYTES, Codec.BYTES).clear();
      // Writing one word in each freed page would log 20 bytes for it.
      assertThat(store.stats().logBytes() - logged).isBetween(1L, 8L * full);
      assertThat(BTree.open(before.memory(file)).count()).isEqualTo(7000);
    }
    assertThat(tree.count()).isZero();
    tree.load(entries(6900, i -> {}));
    assertThat(pages()).isEqualTo(full);
  }

  @Test
  void aLoadThatFailsChangesNothing() {
    assertThatThrownBy(() -> tree.load(entries(100, i -> key(0)[(int) i / 10]++)))
        .isInstanceOf(ArrayIndexOutOfBoundsException.class);
    assertThat(tree.count()).isZero();
  }

  @Test
  void aSerialLoadThatFailsKeepsWhatCameBefore() {
    try (PlainFile plain = PlainFile.open(folder.resolve("plain"), 0)) {
      BTree serial = BTree.open(plain);
      Iterable<Map.Entry<byte[], byte[]>> entries =
          List.of(Map.entry(key(1), new byte[9000]), Map.entry(new byte[1025], key(2)));
      assertThatThrownBy(() -> serial.load(entries)).hasMessageContaining("a key of 1025 bytes");
      assertThat(serial.get(key(1))).hasSize(9000);
      serial.verify();
    }
  }

  @Test
  void aLoadRunsAgainAfterAConflictUnlessItsIteratorIsSpent() {
    boolean[] disturb = {true};
    Iterable<Map.Entry<byte[], byte[]>> entries =
        entries(
            100,
            i -> {
              if (i == 50 && disturb[0]) {
                disturb[0] = false;
                assertThat(Fixtures.inBackground(() -> tree.remove(key(0))))
                    .succeedsWithin(Duration.ofMinutes(1))
                    .isEqualTo(true);
              }
            });
    tree.put(key(0), key(0));
    tree.load(entries);
    assertThat(tree.count()).isEqualTo(100);
    disturb[0] = true;
    Iterator<Map.Entry<byte[], byte[]>> once = entries.iterator();
    assertThatThrownBy(() -> tree.load(() -> once)).hasMessageContaining("a second time");
  }

  @Test
  void aSpentIteratorIsRefusedWhenABodyAroundTheLoadRunsAgain() {
    Iterator<Map.Entry<byte[], byte[]>> once = entries(3, i -> {}).iterator();
    assertThatThrownBy(
            () ->
                store.run(
                    tx -> {
                      BTreeMap.open(store, file.path()).load(() -> once);
                      if (tree.count() == 3) {
                        assertThat(Fixtures.inBackground(() -> tree.named("a").count()))
                            .succeedsWithin(Duration.ofMinutes(1));
                      }
                    }))
        .hasMessageContaining("a second time");
    tree.load(Collections.emptyList());
    tree.load(Collections.emptyList());
    assertThat(tree.count()).isZero();
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 1 << 16})
  void aTreeWhoseCreationRolledBackIsNotCalledDamaged(int zeros) {
    Path path = store.map(folder.resolve("new"), zeros).path();
    BTreeMap gone;
    try (Transaction undone = store.begin()) {
      gone = undone.call(tx -> BTreeMap.open(store, path));
    }
    List<Runnable> calls =
        List.of(
            () -> gone.get(key(1)),
            () -> gone.put(key(1), key(1)),
            () -> gone.load(List.of(Map.entry(key(1), new byte[9000]))),
            () -> gone.scan(null, null, (key, value) -> true),
            () -> gone.named("a"),
            gone::names,
            gone::clear);
    for (Runnable call : calls) {
      assertThatThrownBy(call::run)
          .isInstanceOf(IllegalStateException.class)
          .hasMessageContaining("the file has no B+-tree");
    }
    try (Transaction early = store.beginQuery()) {
      BTreeMap.open(store, path).put(key(1), key(1));
      assertThatThrownBy(gone.cursor(early, null, null)::next)
          .hasMessageContaining("came after this snapshot");
    }
    assertThat(gone.count()).isOne();
  }

  /** Within a transaction, a map remembers the last leaf. Each step here outdates that. */
  @Test
  void putsInKeyOrderSurviveWhatOthersDoToTheEndOfTheTree() {
    BTreeMap other = BTreeMap.open(store, folder.resolve("tree"));
    Random random = new Random(Seeds.next("BulkTest"));
    TreeSet<Long> model = new TreeSet<>();
    store.run(
        tx -> {
          for (long next = 0; next < 60_000; next += 40) {
            long base = next;
            switch (random.nextInt(16)) {
              case 0 -> put(other, model, base + 2, 1900); // Often starts a leaf of its own.
              case 1 -> {
                other.removeRange(key(base - 900), null);
                model.tailSet(Math.max(base - 900, 0)).removeIf(any -> base >= 900);
              }
              case 2 -> other.remove(key(model.isEmpty() ? 0 : model.pollLast()));
              case 3 -> {
                try (Transaction undone = tx.beginNested()) {
                  LongStream.range(1, 30).forEach(i -> tree.put(key(base + i), new byte[500]));
                }
              }
              case 4 -> {
                List<Long> keys = LongStream.range(base + 2, base + 30).boxed().toList();
                other.load(keys.stream().map(i -> Map.entry(key(i), new byte[1900])).toList());
                model.addAll(keys);
              }
              default -> {}
            }
            put(tree, model, base + random.nextInt(40), 100);
          }
        });
    List<Long> keys = new ArrayList<>();
    tree.scan(null, null, (key, value) -> keys.add(number(key)));
    assertThat(keys).isEqualTo(List.copyOf(model));
  }

  private static void put(BTreeMap map, Set<Long> model, long key, int valueBytes) {
    map.put(key(key), new byte[valueBytes]);
    model.add(key);
  }

  @Test
  void aPutElsewhereDoesNotConflictWithPutsInKeyOrder() {
    tree.load(entries(100, i -> {}));
    try (Transaction append = store.begin();
        Transaction elsewhere = store.begin()) {
      append.run(tx -> tree.put(key(100), key(100)));
      elsewhere.run(tx -> tree.put(key(1), key(1)));
      append.commit();
      elsewhere.commit();
    }
    assertThat(tree.get(key(1))).isEqualTo(key(1));
  }

  /** The put's leaf and its parent are freed with no write to either. */
  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aPutIntoARangeConflictsWithItsRemoval(boolean putCommitsFirst) {
    tree.load(entries(3000, i -> {}));
    tree.remove(key(1500));
    try (Transaction put = store.begin();
        Transaction removal = store.begin()) {
      BTree.open(put.memory(file)).put(key(1500), new byte[512]);
      BTree.open(removal.memory(file)).removeRange(key(10), key(2990));
      (putCommitsFirst ? put : removal).commit();
      assertThatThrownBy((putCommitsFirst ? removal : put)::commit)
          .isInstanceOf(ConflictException.class);
    }
    assertThat(tree.count()).isEqualTo(putCommitsFirst ? 3000 : 20);
  }
}
