package io.libxac.cobtree;

import static io.libxac.cobtree.Model.key;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.CorruptStoreException;
import io.libxac.PlainFile;
import io.libxac.cobtree.Model.Phase;
import io.libxac.testing.Seeds;
import java.io.IOException;
import java.nio.BufferOverflowException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The serial tree on a plain file. */
class CobTreeTest {
  @TempDir Path directory;
  private Path path;
  private PlainFile memory;

  @BeforeEach
  void open() {
    path = directory.resolve("tree");
    memory = PlainFile.open(path, 0);
  }

  @AfterEach
  void close() {
    memory.close();
  }

  @ParameterizedTest
  @CsvSource({"1,3", "3,0", "8,512", "13,7", "1024,1"})
  void agreesWithTreeMap(int keySize, int valueSize) {
    Random random = new Random(Seeds.next("CobTreeTest.agrees"));
    Model model = new Model(random, keySize, valueSize);
    CobTree tree = CobTree.open(memory, keySize, valueSize);
    for (int round = 0; round < 20; round++) {
      Phase phase = Phase.values()[random.nextInt(Phase.values().length)];
      for (int step = random.nextInt(keySize > 100 ? 150 : 600); step > 0; step--) {
        model.step(tree, phase);
      }
      model.compare(tree);
    }
    while (model.size() > 0) {
      model.step(tree, Phase.REMOVING_FIRST);
    }
    model.compare(tree);
    assertThat(tree.header().leaves.height).isZero();
  }

  @Test
  void theIndexIsInVanEmdeBoasOrder() {
    Layout layout = Layout.undivided(Shape.of(1, 0).withBaseHeight(4));
    int[] segmentAt = new int[15];
    for (int segment = 1; segment < 16; segment++) {
      segmentAt[(int) (Index.separator(layout, segment) - layout.index(0))] = segment;
    }
    assertThat(segmentAt).containsExactly(8, 4, 12, 2, 1, 3, 6, 5, 7, 10, 9, 11, 14, 13, 15);
  }

  @Test
  void shrinksAndReusesItsFile() {
    CobTree tree = filled(4000);
    int height = tree.header().leaves.height;
    long size = memory.size();
    IntStream.range(0, 3920).forEach(i -> tree.remove(key(i)));
    assertThat(tree.header().leaves.height).isLessThanOrEqualTo(height - 4);
    IntStream.range(0, 3920).forEach(i -> tree.put(key(i), key(i)));
    assertThat(memory.size()).isEqualTo(size);
    close();
    open();
    assertThat(CobTree.open(memory).get(key(77))).isEqualTo(key(77));
    CobTree.open(memory).verify();
  }

  @Test
  void getsIntoABuffer() {
    CobTree tree = filled(10);
    ByteBuffer into = ByteBuffer.allocate(12).position(1);
    assertThat(tree.get(key(10), into)).isFalse();
    assertThat(tree.get(key(7), into)).isTrue();
    assertThat(into.getLong(1)).isEqualTo(7);
    assertThatThrownBy(() -> tree.get(key(7), into)).isInstanceOf(BufferOverflowException.class);
    assertThat(List.of(into.position(), into.limit())).containsExactly(9, 12);
  }

  @Test
  void aScanStopsWhenTold() {
    CobTree tree = filled(100);
    List<byte[]> seen = new ArrayList<>();
    tree.scan(key(50), null, (key, value) -> seen.add(key) && seen.size() < 2);
    assertThat(seen).containsExactly(key(50), key(51));
  }

  @Test
  void aVisitorMayGrowAndShrinkTheTree() {
    CobTree tree = filled(100);
    CobTree alias = CobTree.open(memory);
    List<Long> seen = new ArrayList<>();
    tree.scan(
        null,
        null,
        (key, value) -> {
          long number = ByteBuffer.wrap(value).getLong();
          if (number == 10) {
            IntStream.range(100, 1000).forEach(i -> alias.put(key(i), key(i)));
          }
          alias.remove(key(number + 1));
          alias.remove(key);
          Arrays.fill(key, (byte) -1);
          return seen.add(number);
        });
    assertThat(seen).isEqualTo(IntStream.range(0, 500).mapToObj(i -> 2L * i).toList());
    assertThat(tree.count()).isZero();
  }

  @Test
  void aScanNoticesAnotherThreadsChanges() {
    CobTree tree = filled(100);
    List<Long> seen = new ArrayList<>();
    tree.scan(
        null,
        null,
        (key, value) -> {
          long number = ByteBuffer.wrap(value).getLong();
          CompletableFuture.runAsync(() -> tree.remove(key(number + 1))).join();
          return seen.add(number);
        });
    assertThat(seen).isEqualTo(IntStream.range(0, 50).mapToObj(i -> 2L * i).toList());
  }

  @Test
  void wrongSizesChangeNothing() throws IOException {
    CobTree tree = filled(32);
    byte[] before = Files.readAllBytes(path);
    assertThatIllegalArgumentException()
        .isThrownBy(() -> tree.put(new byte[9], key(1)))
        .withMessageContaining("exactly 8 bytes, not 9");
    assertThatIllegalArgumentException().isThrownBy(() -> tree.put(key(99), new byte[7]));
    assertThatIllegalArgumentException().isThrownBy(() -> tree.remove(new byte[0]));
    assertThatIllegalArgumentException().isThrownBy(() -> tree.get(new byte[7]));
    assertThatIllegalArgumentException().isThrownBy(() -> CobTree.open(memory, 0, 8));
    assertThatIllegalArgumentException()
        .isThrownBy(() -> CobTree.open(memory, 8, 9))
        .withMessageContaining("values of 8");
    assertThat(path).hasBinaryContent(before);
  }

  @Test
  void anUnknownVersionAndAShortFileAreNamed() throws IOException {
    filled(100);
    byte[] half = Arrays.copyOf(Files.readAllBytes(path), (int) memory.size() / 2);
    try (PlainFile cut = PlainFile.open(Files.write(directory.resolve("cut"), half), 0)) {
      assertThatThrownBy(() -> CobTree.open(cut, 8, 8)).hasMessageContaining("its file has");
    }
    memory.putLong(Header.VERSION_AT, 3);
    assertThatThrownBy(() -> CobTree.open(memory, 8, 8)).hasMessageContaining("version 3");
  }

  @Test
  void verifyNamesEachKindOfDamage() {
    Layout layout = filled(200).header().leaves;
    long slots = layout.segment(1) + Layout.SLOTS_AT;
    assertDamage(Header.ROOT_AT, 1, "height");
    assertDamage(layout.segment(1), 33, "claims 33");
    assertDamage(layout.segment(1), 3, "only 3");
    assertDamage(slots, 32, "slot 32");
    assertDamage(slots, memory.getByte(slots + 1), "share a value");
    assertDamage(layout.key(1, 1) + 7, 0, "out of order");
    assertDamage(Index.separator(layout, 1) + 7, 0, "later segment");
    assertDamage(Index.separator(layout, 1), 1, "earlier segment");
  }

  private void assertDamage(long offset, int value, String message) {
    byte original = memory.getByte(offset);
    memory.putByte(offset, (byte) value);
    assertThatThrownBy(() -> CobTree.open(memory).verify())
        .isInstanceOf(CorruptStoreException.class)
        .hasMessageContaining(message);
    memory.putByte(offset, original);
  }

  @Test
  void damageGivesNoOtherExceptionAndNoLoop() throws IOException {
    Random random = new Random(Seeds.next("CobTreeTest.damage"));
    Header header = filled(150).header();
    byte[] sound = Files.readAllBytes(path);
    int noticed = 0;
    for (int round = 0; round < 1000; round++) {
      memory.putBytes(0, sound, 0, sound.length);
      for (int i = random.nextInt(6); i >= 0; i--) {
        memory.putByte(
            random.nextLong(header.leaves.segment(0), header.shape.baseEnd()),
            (byte) random.nextInt(-4, 40));
      }
      try {
        CobTree tree = CobTree.open(memory);
        tree.scan(null, null, (key, value) -> true);
        IntStream.range(0, 200).forEach(i -> tree.put(key(random.nextInt(300)), key(i)));
        IntStream.range(0, 300).forEach(i -> tree.remove(key(i)));
      } catch (CorruptStoreException e) {
        noticed++;
      }
    }
    assertThat(noticed).isPositive();
  }

  private CobTree filled(int entries) {
    CobTree tree = CobTree.open(memory, 8, 8);
    IntStream.range(0, entries).forEach(i -> tree.put(key(i), key(i)));
    return tree;
  }
}
