package io.libxac.btree;

import static io.libxac.btree.Fixtures.bytes;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;

import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.PlainFile;
import io.libxac.Store;
import io.libxac.testing.Seeds;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Random;
import java.util.TreeMap;
import java.util.function.BiPredicate;
import java.util.function.Consumer;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Random operations against a TreeMap, on each kind of memory. */
class BTreeModelTest {
  /** What the keys and values look like. */
  enum Shape {
    /** Few letters, zero among them: ties between heads, and keys that are prefixes of others. */
    SHORT,
    /** Long shared prefixes: long separators, and so a deep tree of few entries. */
    DEEP,
    /** Every size, around the edges of a leaf's limit and of whole pages too. */
    MIXED;

    byte[] key(Random random) {
      byte[] key =
          new byte
              [switch (this) {
                case SHORT -> random.nextInt(10);
                case DEEP -> BTree.MAX_KEY_BYTES - random.nextInt(400);
                case MIXED -> random.nextInt(1 + (1 << random.nextInt(11)));
              }];
      for (int i = this == DEEP ? 600 : Math.max(0, key.length - 9); i < key.length; i++) {
        key[i] = (byte) (random.nextInt(3) - 1);
      }
      return key;
    }

    byte[] value(Random random) {
      int[] edges = {0, 512, 2020, 4088, 8184};
      return bytes(
          random,
          this == MIXED
              ? Math.max(0, edges[random.nextInt(edges.length)] + random.nextInt(17) - 8)
              : random.nextInt(40));
    }
  }

  @TempDir Path folder;
  private final NavigableMap<byte[], byte[]> model = new TreeMap<>(Arrays::compareUnsigned);
  private final Random random = new Random(Seeds.next("BTreeModelTest"));

  /** One change in so many is a load or the removal of a range. */
  private int bulkEvery = Integer.MAX_VALUE;

  @ParameterizedTest
  @EnumSource
  void onAPlainFile(Shape shape) {
    try (PlainFile file = PlainFile.open(folder.resolve("tree"), 0)) {
      exercise(shape, 1500, 1, body -> body.accept(file));
      exercise(shape, shape == Shape.SHORT ? 40_000 : 8000, 500, body -> body.accept(file));
    }
  }

  @ParameterizedTest
  @EnumSource
  void withLoadsAndRemovalsOfRanges(Shape shape) {
    bulkEvery = 4;
    try (PlainFile file = PlainFile.open(folder.resolve("tree"), 0)) {
      exercise(shape, 500, 1, body -> body.accept(file));
    }
  }

  @ParameterizedTest
  @EnumSource
  void aCursorFollowsTheTreeThroughAnyChange(Shape shape) {
    bulkEvery = 20;
    try (PlainFile file = PlainFile.open(folder.resolve("tree"), 0)) {
      BTree tree = BTree.open(file);
      for (int round = 0; round < 20; round++) {
        while (model.size() < 300) {
          change(tree, shape, 100);
        }
        byte[] from = random.nextBoolean() ? null : someKey(shape, 50);
        byte[] to = random.nextBoolean() ? null : someKey(shape, 50);
        CursorModel cursor = new CursorModel(tree.cursor(from, to), range(from, to), random);
        for (int step = 0; step < 300; step++) {
          cursor.move(someKey(shape, 50));
          if (random.nextInt(3) == 0) {
            change(tree, shape, 60);
          } else if (cursor.key() != null && random.nextInt(8) == 0) {
            byte[] value = shape.value(random);
            model.put(cursor.key(), value);
            tree.put(cursor.key(), value);
          }
          cursor.read();
        }
        tree.verify();
      }
    }
  }

  @ParameterizedTest
  @EnumSource
  void onCheckedMemory(Shape shape) {
    try (Store store = Fixtures.open(folder)) {
      MappedFile file = store.map(folder.resolve("tree"), 0);
      exercise(shape, 1000, 1, body -> store.run(tx -> body.accept(tx.memory(file))));
    }
  }

  @ParameterizedTest
  @EnumSource
  void onAWindow(Shape shape) {
    try (Store store = Fixtures.open(folder)) {
      MappedFile file = store.map(folder.resolve("tree"), 0);
      exercise(shape, 300, 1, body -> store.run(tx -> body.accept(tx.window(file))));
    }
  }

  @Tag("soak")
  @ParameterizedTest
  @EnumSource
  void atLength(Shape shape) {
    try (PlainFile file = PlainFile.open(folder.resolve("tree"), 0)) {
      for (int round = 0; round < 40; round++) {
        bulkEvery = 1 << random.nextInt(6, 20);
        exercise(shape, 1 << random.nextInt(8, 17), 256, body -> body.accept(file));
      }
    }
  }

  /** Grows the tree for half of the steps, shrinks it for the rest, and then empties it. */
  private void exercise(Shape shape, int steps, int verifyEvery, Consumer<Consumer<Memory>> with) {
    for (int step = 0; step < steps || !model.isEmpty(); step++) {
      int putPercent = step < steps / 2 ? 70 : step < steps ? 25 : 0;
      boolean verify = step % verifyEvery == 0;
      with.accept(
          memory -> {
            BTree tree = BTree.open(memory);
            change(tree, shape, putPercent);
            look(tree, shape);
            if (verify) {
              tree.verify();
              assertEquals(model.size(), tree.count());
            }
          });
      if (step == steps / 2) {
        with.accept(memory -> compareScan(BTree.open(memory), null, null, Integer.MAX_VALUE));
      }
    }
    with.accept(
        memory -> {
          BTree.open(memory).verify();
          assertThat(BTree.open(memory).count()).isZero();
        });
  }

  private byte[] someKey(Shape shape, int presentPercent) {
    byte[] key = shape.key(random);
    if (model.isEmpty() || random.nextInt(100) >= presentPercent) {
      return key;
    }
    byte[] near = model.ceilingKey(key);
    return near == null ? model.lastKey() : near;
  }

  private void change(BTree tree, Shape shape, int putPercent) {
    if (random.nextInt(bulkEvery) == 0) {
      if (random.nextInt(100) < putPercent) {
        load(tree, shape);
      } else {
        removeRange(tree, shape);
      }
    } else if (random.nextInt(100) < putPercent) {
      byte[] key = someKey(shape, 15);
      byte[] value = shape.value(random);
      tree.put(key, value);
      model.put(key, value);
    } else {
      byte[] key = someKey(shape, putPercent > 50 ? 40 : 90);
      assertEquals(model.remove(key) != null, tree.remove(key));
    }
  }

  /** Mostly ascending keys. Half the time they are all above the tree's, so that leaves append. */
  private void load(BTree tree, Shape shape) {
    List<byte[]> keys = new ArrayList<>();
    for (int i = random.nextInt(shape == Shape.SHORT ? 600 : 40); i > 0; i--) {
      keys.add(shape.key(random));
    }
    keys.sort(Arrays::compareUnsigned);
    if (!keys.isEmpty() && random.nextBoolean()) {
      keys = keys.subList(keys.size() / 2, keys.size());
      tree.removeRange(keys.get(0), null);
      model.tailMap(keys.get(0), true).clear();
    }
    if (keys.size() > 2 && random.nextInt(4) == 0) {
      Collections.swap(keys, random.nextInt(keys.size()), random.nextInt(keys.size()));
    }
    List<Map.Entry<byte[], byte[]>> entries =
        keys.stream().map(key -> Map.entry(key, shape.value(random))).toList();
    tree.load(entries);
    entries.forEach(entry -> model.put(entry.getKey(), entry.getValue()));
  }

  private void removeRange(BTree tree, Shape shape) {
    byte[] from = random.nextInt(12) == 0 ? null : someKey(shape, 50);
    byte[] to =
        (from == null ? model : model.tailMap(from, true))
            .keySet().stream()
                .skip(random.nextInt(1 << random.nextInt(10)))
                .findFirst()
                .orElse(null);
    if (random.nextInt(4) == 0) {
      to = shape.key(random);
    }
    Map<byte[], byte[]> range = range(from, to);
    assertEquals(range.size(), tree.removeRange(from, to));
    range.clear();
  }

  private NavigableMap<byte[], byte[]> range(byte[] from, byte[] to) {
    NavigableMap<byte[], byte[]> range = from == null ? model : model.tailMap(from, true);
    if (to == null) {
      return range;
    }
    boolean backwards = from != null && Arrays.compareUnsigned(from, to) > 0;
    return range.headMap(backwards ? from : to, false);
  }

  private void look(BTree tree, Shape shape) {
    byte[] key = someKey(shape, 60);
    byte[] expected = model.get(key);
    assertArrayEquals(expected, tree.get(key));
    ByteBuffer into = ByteBuffer.allocate(expected == null ? 3 : expected.length + 3).position(2);
    assertEquals(expected != null, tree.get(key, into));
    assertEquals(1, into.remaining());
    if (expected != null) {
      assertArrayEquals(expected, Arrays.copyOfRange(into.array(), 2, into.position()));
    }
    compareScan(
        tree,
        random.nextInt(5) == 0 ? null : key,
        random.nextInt(5) == 0 ? null : someKey(shape, 50),
        1 + random.nextInt(12));
  }

  private void compareScan(BTree tree, byte[] from, byte[] to, int most) {
    NavigableMap<byte[], byte[]> range = range(from, to);
    compareScan(range, most, visitor -> tree.scan(from, to, visitor));
    compareScan(range.descendingMap(), most, visitor -> tree.scanReverse(from, to, visitor));
  }

  private static void compareScan(
      Map<byte[], byte[]> range, int most, Consumer<BiPredicate<byte[], byte[]>> scan) {
    Iterator<Map.Entry<byte[], byte[]>> expected = range.entrySet().iterator();
    int[] seen = {0};
    scan.accept(
        (key, value) -> {
          Map.Entry<byte[], byte[]> entry = expected.next();
          assertArrayEquals(entry.getKey(), key);
          assertArrayEquals(entry.getValue(), value);
          return ++seen[0] < most;
        });
    assertThat(seen[0] == most || (seen[0] < most && !expected.hasNext())).isTrue();
  }

  @ParameterizedTest
  @EnumSource
  void aVisitorMayChangeTheTreeAndTheArraysItIsGiven(Shape shape) {
    try (PlainFile file = PlainFile.open(folder.resolve("tree"), 0)) {
      BTree tree = BTree.open(file);
      for (int round = 0; round < 12; round++) {
        while (model.size() < 500) {
          change(tree, shape, 100);
        }
        boolean forward = round % 2 == 0;
        int putPercent = round / 2 * 10;
        NavigableMap<byte[], byte[]> order = forward ? model : model.descendingMap();
        byte[][] next = {order.firstKey()};
        BiPredicate<byte[], byte[]> visitor =
            (key, value) -> {
              assertArrayEquals(next[0], key);
              assertArrayEquals(model.get(key), value);
              for (int i = random.nextInt(4); i > 0; i--) {
                change(tree, shape, putPercent);
              }
              if (random.nextBoolean()) {
                assertEquals(model.remove(key) != null, tree.remove(key));
              }
              next[0] = order.higherKey(key);
              Arrays.fill(key, (byte) 7);
              return true;
            };
        if (forward) {
          tree.scan(null, null, visitor);
        } else {
          tree.scanReverse(null, null, visitor);
        }
        assertThat(next[0]).isNull();
        tree.verify();
      }
    }
  }
}
