package io.libxac.cobtree;

import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.Durability;
import io.libxac.Memory;
import io.libxac.Options;
import io.libxac.PlainFile;
import io.libxac.Store;
import io.libxac.testing.Intruder;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** A read is right, wherever in it another thread tries a change. Each value equals its key. */
class RacingReadsTest {
  /** The keys from here up stay, and those below come and go. */
  private static final int FIRST = 200;

  private static final int STAYING = 20;

  private final Intruder intruder = new Intruder();

  @TempDir Path folder;

  @AfterEach
  void close() {
    intruder.close();
  }

  private static byte[] key(int number) {
    return new byte[] {(byte) number};
  }

  enum Read {
    GET,
    GET_INTO_A_BUFFER,
    SCAN,
    COUNT,
    VERIFY;

    void check(CobTree tree) {
      switch (this) {
        case GET -> assertThat(tree.get(key(FIRST))).isEqualTo(key(FIRST));
        case GET_INTO_A_BUFFER -> {
          ByteBuffer found = ByteBuffer.allocate(1);
          assertThat(tree.get(key(FIRST), found)).isTrue();
          assertThat(found.array()).isEqualTo(key(FIRST));
        }
        case SCAN -> {
          List<byte[]> values = new ArrayList<>();
          tree.scan(key(FIRST), null, (key, value) -> values.add(value));
          assertThat(values).containsExactlyElementsOf(staying());
        }
        case COUNT -> assertThat(tree.count()).isIn((long) STAYING, (long) FIRST + STAYING);
        default -> tree.verify();
      }
    }
  }

  private static List<byte[]> staying() {
    return IntStream.range(FIRST, FIRST + STAYING).mapToObj(RacingReadsTest::key).toList();
  }

  private static void fill(CobTree tree) {
    IntStream.range(0, FIRST).forEach(number -> tree.put(key(number), key(number)));
  }

  private static void thin(CobTree tree) {
    IntStream.range(0, FIRST).forEach(number -> tree.remove(key(number)));
  }

  @ParameterizedTest
  @EnumSource
  void whileTheTreeIsResized(Read read) {
    try (PlainFile file = PlainFile.open(folder.resolve("tree"), 0)) {
      CobTree tree = CobTree.open(intruder.watch(Memory.class, file), 1, 1);
      CobTree other = CobTree.open(file);
      staying().forEach(key -> other.put(key, key));
      intruder.atEveryCall(() -> thin(other), () -> read.check(tree), () -> fill(other));
      intruder.atEveryCall(() -> fill(other), () -> read.check(tree), () -> thin(other));
    }
  }

  @Test
  void twoThreadsThatCreateATreeLoseNoEntry() {
    try (PlainFile file = PlainFile.open(folder.resolve("tree"), 4096)) {
      Memory memory = intruder.watch(Memory.class, file);
      intruder.atEveryCall(
          () -> file.fill(0, file.size(), (byte) 0),
          () -> assertThat(CobTree.open(memory, 1, 1).count()).isIn(0L, (long) FIRST),
          () -> fill(CobTree.open(file, 1, 1)));
    }
  }

  /** A put that joins a transaction is nested in it, and so has a memory of its own. */
  @Test
  void aScanSeesThePutsThatAnotherThreadMakesInItsTransaction() {
    Options options = Options.defaults().withDurability(Durability.NONDURABLE);
    try (Store store = Store.open(folder.resolve("store"), options)) {
      CobTreeMap map = CobTreeMap.open(store, folder.resolve("tree"), 1, 1);
      staying().forEach(key -> map.put(key, key));
      List<byte[]> values = new ArrayList<>();
      store.run(
          tx ->
              map.scan(
                  null,
                  null,
                  (key, value) -> {
                    for (int i = 0; i < FIRST / STAYING; i++) {
                      byte[] low = key(values.size() * FIRST / STAYING + i);
                      assertThat(intruder.tries(() -> tx.run(same -> map.put(low, low)))).isTrue();
                    }
                    return values.add(value);
                  }));
      assertThat(values).containsExactlyElementsOf(staying());
    }
  }
}
