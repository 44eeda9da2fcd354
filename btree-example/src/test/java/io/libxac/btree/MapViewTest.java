package io.libxac.btree;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.common.collect.testing.ConcurrentNavigableMapTestSuiteBuilder;
import com.google.common.collect.testing.TestStringSortedMapGenerator;
import com.google.common.collect.testing.features.CollectionFeature;
import com.google.common.collect.testing.features.CollectionSize;
import com.google.common.collect.testing.features.MapFeature;
import io.libxac.Store;
import java.nio.file.Path;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.SortedMap;
import java.util.TreeMap;
import junit.framework.TestResult;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class MapViewTest {
  @TempDir Path folder;
  private Store store;
  private BTreeMap tree;

  @BeforeEach
  void open() {
    store = Fixtures.open(folder);
    tree = BTreeMap.open(store, folder.resolve("tree"));
  }

  @AfterEach
  void verifyAndClose() {
    tree.verify();
    store.close();
  }

  @Test
  void passesGuavasConcurrentNavigableMapSuite() {
    TestStringSortedMapGenerator generator =
        new TestStringSortedMapGenerator() {
          @Override
          protected SortedMap<String, String> create(Map.Entry<String, String>[] entries) {
            NavigableMap<String, String> map = tree.asConcurrentMap(Codec.STRING, Codec.STRING);
            store.run(
                tx -> {
                  map.clear();
                  for (Map.Entry<String, String> entry : entries) {
                    map.put(entry.getKey(), entry.getValue());
                  }
                });
            return map;
          }
        };
    TestResult result = new TestResult();
    ConcurrentNavigableMapTestSuiteBuilder.using(generator)
        .named("BTreeMap.asConcurrentMap")
        .withFeatures(
            CollectionSize.ANY,
            MapFeature.GENERAL_PURPOSE,
            CollectionFeature.SUPPORTS_ITERATOR_REMOVE,
            CollectionFeature.KNOWN_ORDER)
        .createTestSuite()
        .run(result);
    System.out.println("guava-testlib ran " + result.runCount() + " tests");
    assertThat(Collections.list(result.errors()).stream().limit(5).map(f -> f + f.trace()))
        .isEmpty();
    assertThat(Collections.list(result.failures()).stream().limit(5).map(f -> f + f.trace()))
        .isEmpty();
    assertThat(result.runCount()).isGreaterThan(10_000);
  }

  @Test
  void longsSortByValueAndMergesAreAtomic() throws Exception {
    NavigableMap<Long, Long> map = tree.asMap(Codec.LONG, Codec.LONG);
    List<Long> keys = List.of(Long.MIN_VALUE, -1L, 0L, 256L, Long.MAX_VALUE);
    Fixtures.inThreads(
        4,
        index -> {
          for (int i = 0; i < 500; i++) {
            map.merge(keys.get(i % keys.size()), 1L, Long::sum);
          }
        });
    assertThat(map.keySet()).containsExactlyElementsOf(keys);
    assertThat(map.values()).containsOnly(400L);
  }

  @Test
  void arraysAreComparedByContentAndMayBeAsLongAsAKeyCan() {
    NavigableMap<byte[], byte[]> map = tree.asMap(Codec.BYTES, Codec.BYTES);
    byte[] longest = new byte[BTree.MAX_KEY_BYTES];
    map.put(longest, new byte[] {1});
    map.put(new byte[] {-1}, new byte[] {2});
    assertThat(map.higherKey(longest)).containsExactly(-1);
    assertThat(map.headMap(longest, true).size()).isEqualTo(1);
    assertThat(map.containsValue(new byte[] {2})).isTrue();
    assertThat(map.replace(longest, new byte[] {1}, new byte[] {3})).isTrue();
    assertThat(map.remove(longest, new byte[] {3})).isTrue();
  }

  @Test
  void whatACodecCannotRepresentIsRefusedWhole() {
    NavigableMap<String, String> map = tree.asMap(Codec.STRING, Codec.STRING);
    String unpaired = "b" + Character.MIN_SURROGATE;
    assertThatThrownBy(() -> map.putAll(new TreeMap<>(Map.of("a", "", unpaired, ""))))
        .hasMessageContaining("unpaired surrogate");
    assertThat(map).isEmpty();
    map.put("😀", "�");
    assertThat(map).containsExactly(Map.entry("😀", "�"));
    tree.put(new byte[] {-1}, new byte[0]);
    assertThatThrownBy(map::lastKey).hasMessage("the bytes are not UTF-8");
    assertThatThrownBy(tree.asMap(Codec.LONG, Codec.BYTES)::lastKey)
        .hasMessage("a Long takes 8 bytes, not 1");
  }

  @Test
  void aPrefixViewHoldsTheKeysThatStartWithItsPrefix() {
    NavigableMap<String, Long> all = tree.asMap(Codec.STRING, Codec.LONG);
    List.of("a", "a/", "a/1", "a/😀", "a0").forEach(key -> all.put(key, 0L));
    NavigableMap<String, Long> part = tree.asPrefixMap(Codec.STRING, Codec.LONG, "a/");
    assertThat(part.descendingKeySet()).containsExactly("a/😀", "a/1", "a/");
    assertThat(part.get("a0")).isNull();
    assertThatThrownBy(() -> part.put("a0", 1L)).hasMessageContaining("outside the range");
    part.clear();
    assertThat(all.keySet()).containsExactly("a", "a0");
  }

  @Test
  void aShorterTupleIsAPrefixOnlyByWholeElements() {
    Codec<List<Object>> pairs = Codecs.tuple(Codec.STRING, Codecs.INT);
    for (String name : List.of("an", "ann", "ann\0", "anna")) {
      tree.asMap(pairs, Codec.STRING).putAll(Map.of(List.of(name, -1), "", List.of(name, 7), ""));
    }
    assertThat(tree.asPrefixMap(pairs, Codec.STRING, List.of("ann")).keySet())
        .containsExactly(List.of("ann", -1), List.of("ann", 7));
  }

  @Test
  void aKeyThatDoesNotEncodeBackToItsBytesIsVisitedOnceAndCanBeRemoved() {
    Codec<String> lossy = Codec.of(Codec.STRING::encode, bytes -> new String(bytes, UTF_8));
    NavigableMap<String, String> map = tree.asMap(lossy, Codec.STRING);
    for (byte key = -4; key < 0; key++) {
      tree.put(new byte[] {key}, new byte[0]);
    }
    assertThat(map.keySet().stream().limit(9).count()).isEqualTo(4);
    map.replaceAll((key, value) -> "set");
    assertThat(map.values()).containsExactly("set", "set", "set", "set");
    map.pollFirstEntry();
    map.pollLastEntry();
    assertThat(tree.count()).isEqualTo(2);
    map.keySet().removeIf(key -> true);
    assertThat(tree.count()).isZero();
    assertThatThrownBy(() -> Codecs.DOUBLE.decode(Codec.LONG.encode(Long.MAX_VALUE)))
        .hasMessage("the bytes are not a Double");
  }

  @Test
  void removalByValueSparesAnEntryThatChangesMeanwhile() {
    NavigableMap<String, Long> map = tree.asConcurrentMap(Codec.STRING, Codec.LONG);
    map.put("a", 0L);
    assertThat(map.values().removeIf(value -> map.put("a", value + 1) != null)).isFalse();
    assertThat(map.entrySet().removeIf(entry -> map.put("a", 2L) != null)).isFalse();
    assertThat(map).containsExactly(Map.entry("a", 2L));
    assertThat(map.entrySet().removeIf(entry -> entry.setValue(3L) == 2)).isTrue();

    NavigableMap<String, byte[]> arrays = tree.asMap(Codec.STRING, Codec.BYTES);
    arrays.putAll(Map.of("a", new byte[1], "b", new byte[1]));
    assertThat(arrays.values().remove(new byte[1])).isTrue();
    assertThat(arrays.keySet()).containsExactly("b");
  }

  @Test
  void clearsALongRange() {
    NavigableMap<Long, Long> map = tree.asMap(Codec.LONG, Codec.LONG);
    for (long i = 0; i < 1000; i++) {
      map.put(i, i);
    }
    map.subMap(1L, 999L).clear();
    assertThat(map.keySet()).containsExactly(0L, 999L);
  }

  @Test
  void aStreamSurvivesAChangeOfSize() {
    NavigableMap<Long, Long> map = tree.asMap(Codec.LONG, Codec.LONG);
    map.putAll(Map.of(1L, 1L, 2L, 2L, 3L, 3L));
    assertThat(map.values().stream().peek(value -> map.remove(3L)).toList())
        .containsExactly(1L, 2L);
  }
}
