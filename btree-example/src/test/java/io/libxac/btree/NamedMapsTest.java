package io.libxac.btree;

import static io.libxac.btree.Fixtures.key;
import static io.libxac.btree.Fixtures.number;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.ConflictException;
import io.libxac.MappedFile;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.testing.Seeds;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Random;
import java.util.TreeMap;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class NamedMapsTest {
  private static final int VERSION = 8;
  private static final int END = 4096;

  @TempDir Path folder;
  private Store store;
  private BTreeMap tree;
  private MappedFile file;

  @BeforeEach
  void open() {
    store = Fixtures.open(folder);
    tree = BTreeMap.open(store, folder.resolve("tree"));
    file = store.map(folder.resolve("tree"), 0);
  }

  @AfterEach
  void verifyAndClose() {
    tree.verify();
    store.close();
  }

  private int word(int offset) {
    return store.read(file, memory -> memory.getInt(offset));
  }

  @Test
  void mapsKeepApartThroughRandomChangesAndAReopening() {
    Random random = new Random(Seeds.next("NamedMapsTest"));
    NavigableMap<String, NavigableMap<Long, String>> model = new TreeMap<>();
    tree.put(key(1), key(2));
    for (int step = 0; step < 3000; step++) {
      String name = "map é " + random.nextInt(5);
      long key = random.nextInt(300);
      int choice = random.nextInt(200);
      if (choice == 0) {
        assertThat(tree.drop(name)).isEqualTo(model.remove(name) != null);
        continue;
      }
      String value = Integer.toString(step).repeat(random.nextInt(10) == 0 ? 2000 : 100);
      for (NavigableMap<Long, String> map :
          List.of(
              tree.named(name).asMap(Codec.LONG, Codec.STRING),
              model.computeIfAbsent(name, absent -> new TreeMap<>()))) {
        if (choice < 4) {
          map.subMap(key, key + 100).clear();
        } else if (choice < 40) {
          map.remove(key);
        } else {
          map.put(key, value);
        }
      }
    }
    verifyAndClose();
    open();
    assertThat(tree.names()).containsExactlyElementsOf(model.keySet());
    model.forEach(
        (name, map) -> assertThat(tree.named(name).asMap(Codec.LONG, Codec.STRING)).isEqualTo(map));
    assertThat(tree.count()).isOne();
  }

  @Test
  void thousandsOfMapsFitAndDroppingThemFreesTheirPages() {
    for (int round = 0; round < 2; round++) {
      int before = word(END);
      store.run(
          tx -> {
            for (int i = 0; i < 2000; i++) {
              tree.named("map" + i).put(key(0), key(i));
            }
          });
      assertThat(word(END) - before).isLessThan(round == 0 ? 2100 : 10);
      assertThat(tree.names()).hasSize(2000).isSorted();
      assertThat(number(tree.named("map1234").get(key(0)))).isEqualTo(1234);
      store.run(tx -> tree.names().forEach(tree::drop));
      assertThat(tree.names()).isEmpty();
    }
  }

  @Test
  void creatingClearingAndDroppingRollBackWithTheirTransaction() {
    tree.named("cleared").put(key(1), key(1));
    tree.named("dropped").put(key(2), key(2));
    BTreeMap[] created = new BTreeMap[1];
    assertThatThrownBy(
            () ->
                store.run(
                    tx -> {
                      created[0] = tree.named("created");
                      tree.named("cleared").clear();
                      tree.drop("dropped");
                      assertThat(tree.names()).containsExactly("cleared", "created");
                      throw new ArithmeticException();
                    }))
        .isInstanceOf(ArithmeticException.class);
    assertThat(tree.names()).containsExactly("cleared", "dropped");
    assertThat(tree.named("cleared").count() + tree.named("dropped").count()).isEqualTo(2);
    assertThatThrownBy(created[0]::count).hasMessageContaining("no map named \"created\"");
  }

  @Test
  void aDroppedMapCannotReachTheOneThatGetsItsPages() {
    BTreeMap old = tree.named("old");
    old.put(key(1), key(1));
    store.run(
        tx -> {
          Cursor cursor = old.cursor(tx, null, null);
          cursor.next();
          tree.drop("old");
          tree.named("new").put(key(1), key(2));
          for (Runnable use :
              List.<Runnable>of(
                  cursor::next,
                  cursor::copyValue,
                  old::clear,
                  () -> old.get(key(1), ByteBuffer.allocate(8)),
                  () -> old.put(key(1), key(3)),
                  () -> old.load(List.of(Map.entry(key(1), key(3)))))) {
            assertThatIllegalStateException().isThrownBy(use::run).withMessageContaining("dropped");
          }
        });
    assertThat(number(tree.named("new").get(key(1)))).isEqualTo(2);
  }

  /** The leaves that one map gives up go to the other, and come to hold the very same keys. */
  @Test
  void aScanMayMoveItsEntriesToAnotherMap() {
    BTreeMap from = tree.named("from");
    BTreeMap to = tree.named("to");
    for (int i = 0; i < 200; i++) {
      from.put(key(i), new byte[2000]);
    }
    store.run(
        tx ->
            from.scan(
                null,
                null,
                (key, value) -> {
                  assertThat(from.remove(key)).isTrue();
                  to.put(key, value);
                  return true;
                }));
    assertThat(from.count()).isZero();
    assertThat(to.count()).isEqualTo(200);
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aPutConflictsWithTheDropOfItsMapButNotWithAPutInAnother(boolean putCommitsFirst) {
    tree.named("a");
    tree.named("b");
    try (Transaction put = store.begin();
        Transaction other = store.begin();
        Transaction drop = store.begin()) {
      BTree.open(put.memory(file)).named("a").put(key(1), key(1));
      BTree.open(other.memory(file)).named("b").put(key(1), key(1));
      BTree.open(drop.memory(file)).drop("a");
      other.commit();
      (putCommitsFirst ? put : drop).commit();
      assertThatThrownBy((putCommitsFirst ? drop : put)::commit)
          .isInstanceOf(ConflictException.class);
    }
  }

  @Test
  void onlyANamedMapRaisesTheFormatVersion() {
    tree.put(key(1), key(1));
    tree.clear();
    assertThat(tree.names()).isEmpty();
    assertThat(tree.drop("absent")).isFalse();
    for (String bad : List.of("", "a\nb", "é".repeat(256), "" + Character.MIN_SURROGATE)) {
      assertThatIllegalArgumentException().isThrownBy(() -> tree.named(bad));
    }
    assertThat(word(VERSION)).isEqualTo(2);
    tree.named("x".repeat(511));
    assertThat(word(VERSION)).isEqualTo(3);
  }
}
