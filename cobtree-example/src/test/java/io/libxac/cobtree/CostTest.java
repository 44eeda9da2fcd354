package io.libxac.cobtree;

import static io.libxac.cobtree.Model.key;
import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.Memory;
import io.libxac.PlainFile;
import java.lang.reflect.Proxy;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.function.IntToLongFunction;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Counts what the tree's analysis bounds. It prints the tables of docs/cobtree.md. */
class CostTest {
  private static final int[] BLOCK_BYTES = {64, 4096, 65536};
  private static final int SEARCHES = 2000;

  /** Not a multiple of the key size, so that a copy's length tells what it moved. */
  private static final int VALUE_SIZE = 4;

  @TempDir Path directory;

  private static Memory spy(Memory memory, BiConsumer<String, Object[]> listener) {
    return (Memory)
        Proxy.newProxyInstance(
            Memory.class.getClassLoader(),
            new Class<?>[] {Memory.class},
            (proxy, method, arguments) -> {
              listener.accept(method.getName(), arguments);
              return method.invoke(memory, arguments);
            });
  }

  @Test
  void aSearchTouchesFewerBlocksThanABinarySearchAtEverySize() {
    try (PlainFile file = PlainFile.open(directory.resolve("tree"), 0)) {
      long[] keys = new Random(1).longs(1_000_000).toArray();
      CobTree tree = CobTree.open(file, 8, 0);
      LongStream.of(keys).forEach(number -> tree.put(key(number), new byte[0]));
      Header header = tree.header();
      int[] segments = segmentsInOrder(file, tree);
      List<Long> reads = new ArrayList<>();
      Memory spy = spy(file, (method, arguments) -> reads.add((Long) arguments[0]));
      double[] indexed = blocks(keys, reads, key -> search(spy, header, key));
      double[] binary = blocks(keys, reads, key -> binarySearch(spy, header.leaves, segments, key));
      for (int i = 0; i < BLOCK_BYTES.length; i++) {
        System.out.printf(
            "blocks of %d B: %.1f by the index, %.1f by binary search%n",
            BLOCK_BYTES[i], indexed[i], binary[i]);
        assertThat(indexed[i]).isLessThan(binary[i] * (i == 0 ? 0.8 : 0.45));
      }
    }
  }

  private static int[] segmentsInOrder(Memory memory, CobTree tree) {
    Set<Integer> segments = new LinkedHashSet<>();
    Header header = tree.header();
    tree.scan(
        null,
        null,
        (key, value) -> {
          segments.add(Directories.segmentOf(memory, header, 0, key));
          return true;
        });
    return segments.stream().mapToInt(segment -> segment).toArray();
  }

  private static void search(Memory memory, Header header, byte[] key) {
    int segment = Directories.segmentOf(memory, header, 0, key);
    assertThat(Segments.search(memory, header.leaves, segment, key)).isNotNegative();
  }

  /** Finds the segment by the segments' first keys, with no index. */
  private static void binarySearch(Memory memory, Layout layout, int[] segments, byte[] key) {
    int rank = 0;
    for (int left = segments.length; left > 1; left -= left / 2) {
      rank += left / 2 * Keys.atOrBefore(memory, layout.key(segments[rank + left / 2], 0), key);
    }
    assertThat(Segments.search(memory, layout, segments[rank], key)).isNotNegative();
  }

  /** Every read is of one aligned word or less, so it lies in one block. */
  private static double[] blocks(long[] keys, List<Long> reads, Consumer<byte[]> search) {
    double[] mean = new double[BLOCK_BYTES.length];
    for (int i = 0; i < SEARCHES; i++) {
      reads.clear();
      search.accept(key(keys[i * (keys.length / SEARCHES)]));
      for (int size = 0; size < mean.length; size++) {
        int blockBytes = BLOCK_BYTES[size];
        mean[size] += reads.stream().map(offset -> offset / blockBytes).distinct().count();
      }
    }
    for (int size = 0; size < mean.length; size++) {
      mean[size] /= SEARCHES;
    }
    return mean;
  }

  @ParameterizedTest
  @CsvSource({"random,2", "ascending,15", "descending,15", "one inner gap,60"})
  void movesPerInsertGrowPolylogarithmically(String order, double mostMoves) {
    double atN = valueMovesPerInsert(order, 5_000);
    double atTenN = valueMovesPerInsert(order, 50_000);
    assertThat(atTenN).isPositive().isLessThan(mostMoves).isLessThan(2.5 * atN);
  }

  /** The tree grows to eight arrays and more, and is then emptied in the same order. */
  @ParameterizedTest
  @ValueSource(strings = {"random", "ascending", "descending", "one inner gap"})
  void noUpdateMovesMoreThanTwoArrays(String order) {
    try (PlainFile file = PlainFile.open(directory.resolve("tree"), 0)) {
      long[] moved = {0};
      Memory spy =
          spy(
              file,
              (method, arguments) -> moved[0] += method.equals("copy") ? (Long) arguments[2] : 0);
      CobTree tree = CobTree.open(spy, Long.BYTES, 4096);
      long arrayBytes = tree.header().shape.blockBytes();
      long[] keys = IntStream.range(0, 2000).mapToLong(keys(order, 2000)).toArray();
      for (int i = 0; i < 2 * keys.length; i++) {
        moved[0] = 0;
        if (i < keys.length) {
          tree.put(key(keys[i]), new byte[4096]);
        } else {
          assertThat(tree.remove(key(keys[i - keys.length]))).isTrue();
        }
        assertThat(moved[0]).isLessThan(2 * arrayBytes);
      }
      assertThat(file.size()).isGreaterThan(8 * arrayBytes);
    }
  }

  private static IntToLongFunction keys(String order, int inserts) {
    Random random = new Random(1);
    return switch (order) {
      case "random" -> i -> random.nextLong();
      case "ascending" -> i -> i;
      case "descending" -> i -> inserts - i;
      default -> i -> i == 0 ? Long.MAX_VALUE : i;
    };
  }

  private double valueMovesPerInsert(String order, int inserts) {
    IntToLongFunction keys = keys(order, inserts);
    long[] keyAndValueMoves = new long[2];
    try (PlainFile file = PlainFile.open(directory.resolve("tree" + inserts), 0)) {
      Memory spy =
          spy(
              file,
              (method, arguments) -> {
                if (method.equals("copy")) {
                  long length = (Long) arguments[2];
                  keyAndValueMoves[0] += length / Long.BYTES;
                  keyAndValueMoves[1] += length == VALUE_SIZE ? 1 : 0;
                }
              });
      CobTree tree = CobTree.open(spy, Long.BYTES, VALUE_SIZE);
      for (int i = 0; i < inserts; i++) {
        tree.put(key(keys.applyAsLong(i)), new byte[VALUE_SIZE]);
      }
      CobTree.open(file).verify();
      assertThat(tree.count()).isEqualTo(inserts);
    }
    double valueMoves = (double) keyAndValueMoves[1] / inserts;
    System.out.printf(
        "%d inserts, %s: %.1f key moves and %.1f value moves each%n",
        inserts, order, (double) keyAndValueMoves[0] / inserts, valueMoves);
    return valueMoves;
  }
}
