package io.libxac.cobtree;

import static io.libxac.cobtree.Model.key;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.CorruptStoreException;
import io.libxac.Memory;
import io.libxac.PlainFile;
import io.libxac.StoreFullException;
import io.libxac.cobtree.Model.Phase;
import io.libxac.testing.Seeds;
import java.lang.reflect.Proxy;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Trees of many arrays. Their arrays have two segments, so that few entries make them deep. */
class DividedTreeTest {
  private static final int TINY = 0x0101;

  @TempDir Path directory;
  private PlainFile memory;

  @BeforeEach
  void open() {
    memory = PlainFile.open(directory.resolve("tree"), 0);
  }

  @AfterEach
  void close() {
    memory.close();
  }

  static CobTree withTinyArrays(Memory memory, int keySize, int valueSize) {
    CobTree.open(memory, keySize, valueSize);
    memory.putInt(Header.HEIGHTS_AT, TINY);
    return CobTree.open(memory);
  }

  private CobTree filled(int entries) {
    CobTree tree = withTinyArrays(memory, 8, 8);
    IntStream.range(0, entries).forEach(i -> tree.put(key(i), key(i)));
    return tree;
  }

  @ParameterizedTest
  @CsvSource({"3,0,3000,2", "13,7,4000,2"})
  void agreesWithTreeMapAsLevelsComeAndGo(int keySize, int valueSize, int entries, int depth) {
    Random random = new Random(Seeds.next("DividedTreeTest.agrees"));
    Model model = new Model(random, keySize, valueSize);
    CobTree tree = withTinyArrays(memory, keySize, valueSize);
    for (int wave = entries > 10_000 ? 1 : 3; wave > 0; wave--) {
      while (model.size() < entries || tree.header().depth < depth) {
        stretch(model, tree, random, false, entries);
      }
      while (model.size() > 0) {
        stretch(model, tree, random, true, entries);
      }
      assertThat(memory.getLong(Header.VERSION_AT)).isOne();
      assertThat(tree.header().leaves.height).isZero();
    }
  }

  @Test
  @Tag("soak")
  void agreesWithTreeMapUnderThreeLevelsOfDirectories() {
    agreesWithTreeMapAsLevelsComeAndGo(8, 2, 80_000, 3);
  }

  /** Mostly goes the way that it is told. */
  private static void stretch(Model model, CobTree tree, Random random, boolean down, int entries) {
    boolean removing = down == (random.nextInt(8) > 0);
    Phase phase;
    do {
      phase = Phase.values()[random.nextInt(Phase.values().length)];
    } while (phase.removes() != removing);
    for (int step = random.nextInt(entries / 4); step >= 0; step--) {
      model.step(tree, phase);
    }
    model.compare(tree);
  }

  /** Lowering the bound makes the one array as oversized as those of earlier releases are. */
  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void anOversizedArrayIsDividedByItsFirstRebalance(boolean removing) {
    Model model = new Model(new Random(Seeds.next("DividedTreeTest.oversized")), 8, 8);
    CobTree tree = CobTree.open(memory, 8, 8);
    while (model.size() < 4000) {
      model.step(tree, Phase.RANDOM);
    }
    memory.putInt(Header.HEIGHTS_AT, TINY);
    assertThat(tree.header().isOversized()).isTrue();
    model.compare(tree);
    for (int i = 0; i < 40; i++) {
      model.step(tree, removing ? Phase.REMOVING_FIRST : Phase.ASCENDING);
    }
    assertThat(tree.header().depth).isEqualTo(2);
    for (Phase phase : List.of(Phase.REMOVING, Phase.IN_ONE_GAP, Phase.REMOVING_LAST)) {
      model.compare(tree);
      IntStream.range(0, 3000).forEach(i -> model.step(tree, phase));
    }
    while (model.size() > 0) {
      model.step(tree, Phase.REMOVING);
    }
    model.compare(tree);
    assertThat(tree.header().depth).isZero();
  }

  @Test
  void freedArraysAreUsedAgain() {
    CobTree tree = filled(5000);
    long size = memory.size();
    for (int i = 5000; i < 30_000; i++) {
      tree.remove(key(i - 5000));
      tree.put(key(i), key(i));
    }
    tree.verify();
    assertThat(memory.size()).isLessThan(size * 5 / 4);
  }

  @Test
  void aVisitorMaySplitAndMergeArrays() {
    CobTree tree = filled(100);
    List<Long> seen = new ArrayList<>();
    tree.scan(
        null,
        null,
        (key, value) -> {
          long number = ByteBuffer.wrap(value).getLong();
          if (number == 10) {
            IntStream.range(100, 5000).forEach(i -> tree.put(key(i), key(i)));
          }
          tree.remove(key(number + 1));
          if (number % 3 > 0) {
            tree.remove(key);
          }
          return seen.add(number);
        });
    assertThat(seen).isEqualTo(LongStream.range(0, 2500).mapToObj(i -> 2 * i).toList());
    tree.verify();
  }

  /** Every growth fails at its first try. */
  @Test
  void aFileThatCannotGrowLeavesTheTreeWhole() {
    withTinyArrays(memory, 8, 8);
    int[] growths = {0};
    Memory tight =
        (Memory)
            Proxy.newProxyInstance(
                Memory.class.getClassLoader(),
                new Class<?>[] {Memory.class},
                (proxy, method, arguments) -> {
                  if (method.getName().equals("grow") && growths[0]++ % 2 == 0) {
                    throw new StoreFullException("no room");
                  } else if (method.getName().equals("exclusively")) {
                    return ((Supplier<?>) arguments[0]).get();
                  }
                  return method.invoke(memory, arguments);
                });
    CobTree tree = CobTree.open(tight);
    for (int done = 0; done < 3000; ) {
      try {
        tree.put(key(done), key(done));
        done++;
      } catch (StoreFullException e) {
        CobTree.open(memory).verify();
        assertThat(tree.count()).isEqualTo(done);
      }
    }
    assertThat(growths[0]).isGreaterThan(20);
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 30, 50, 3000})
  void compactionPacksTheArraysThatAreLeft(int kept) {
    CobTree tree = filled(12_000);
    IntStream.range(0, 12_000)
        .filter(i -> i % 4 > 0 || i >= 4 * kept)
        .forEach(i -> tree.remove(key(i)));
    try (PlainFile copy = PlainFile.open(directory.resolve("copy"), 0)) {
      assertThat(Compaction.copy(memory, copy, entries -> {})).isLessThan(2500 + 30 * kept);
      CobTree packed = CobTree.open(copy);
      assertThat(packed.count()).isEqualTo(kept);
      for (int i = 0; i < kept; i++) {
        assertThat(packed.get(key(4 * i))).isEqualTo(key(4 * i));
        packed.put(key(4 * i + 1), key(i));
      }
      packed.verify();
    }
  }

  @Test
  void verifyNamesDamageToDirectories() {
    Header header = filled(500).header();
    int segment = header.top.firstSegment(header.root);
    long child = Segments.value(memory, header.top, segment, 1);
    assertDamage(child, 0, "used twice");
    assertDamage(child, -1, "leads to array -1");
    assertDamage(header.top.key(segment, 0), 1, "does not start with its separator");
    assertDamage(header.top.key(segment, 1), 1, "earlier segment");
    assertDamage(header.top.key(segment, 1) + 4, 1 << 24, "later segment");
    assertDamage(header.shape.allocator(), 1 << 20, "its file has");
    assertDamage(header.shape.allocator() + 4, 2, "used twice");
    assertDamage(Header.HEIGHTS_AT, 0x010109, "height");
  }

  private void assertDamage(long offset, int value, String message) {
    int original = memory.getInt(offset);
    memory.putInt(offset, value);
    assertThatThrownBy(() -> CobTree.open(memory).verify())
        .isInstanceOf(CorruptStoreException.class)
        .hasMessageContaining(message);
    memory.putInt(offset, original);
  }

  @Test
  void damageGivesNoOtherExceptionAndNoLoop() {
    Random random = new Random(Seeds.next("DividedTreeTest.damage"));
    filled(2000);
    byte[] sound = new byte[(int) memory.size()];
    memory.getBytes(0, sound, 0, sound.length);
    int noticed = 0;
    for (int round = 0; round < 200; round++) {
      memory.putBytes(0, sound, 0, sound.length);
      Header header = Header.read(memory);
      for (int i = random.nextInt(6); i >= 0; i--) {
        int array = random.nextBoolean() ? header.root : 1 + random.nextInt(header.root + 2);
        long offset = header.shape.block(array) + random.nextLong(header.shape.blockBytes());
        memory.putByte(offset, (byte) random.nextInt(-4, 40));
      }
      try {
        CobTree tree = CobTree.open(memory);
        tree.scan(null, null, (key, value) -> true);
        tree.count();
        IntStream.range(0, 200).forEach(i -> tree.put(key(2000 + i), key(i)));
        IntStream.range(0, 2200).forEach(i -> tree.remove(key(i)));
      } catch (CorruptStoreException e) {
        noticed++;
      }
    }
    assertThat(noticed).isPositive();
  }
}
