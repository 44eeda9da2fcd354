package io.libxac.bench.batch;

import io.libxac.bench.harness.Check;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Random;
import java.util.stream.IntStream;

/**
 * Entries in some order. A key's <i>rank</i> is its place in key order. Its value has 100 bytes:
 * the rank, a filler, and a <i>generation</i> that an overwrite changes.
 */
@SuppressWarnings("ArrayRecordComponent") // Never compared, and read in timed loops.
record Dataset(byte[][] keys, int[] ranks) {
  static final int VALUE_BYTES = 100;

  private static final int GENERATION = VALUE_BYTES - Long.BYTES;

  static Dataset sorted(KeyShape shape, int count) {
    return new Dataset(shape.sortedKeys(count), IntStream.range(0, count).toArray());
  }

  /** Of a sorted set. The keys are copied, so that reading them in turn seldom misses the cache. */
  Dataset shuffled(long seed) {
    Random random = new Random(seed);
    int[] order = ranks.clone();
    for (int i = order.length - 1; i > 0; i--) {
      int other = random.nextInt(i + 1);
      int rank = order[other];
      order[other] = order[i];
      order[i] = rank;
    }
    return new Dataset(
        Arrays.stream(order).mapToObj(rank -> keys[rank].clone()).toArray(byte[][]::new), order);
  }

  int count() {
    return keys.length;
  }

  /** Gives a new buffer its filler. */
  static ByteBuffer filled(ByteBuffer value) {
    for (int i = 0; i < VALUE_BYTES; i++) {
      value.put(i, (byte) ('a' + i % 26));
    }
    return value;
  }

  /** Makes a filled buffer the value of the entry at an index. */
  ByteBuffer value(ByteBuffer filled, int index, long generation) {
    return filled.putLong(0, ranks[index]).putLong(GENERATION, generation);
  }

  /** Of a sorted set: what a walk gives that adds up each key's length and each value's rank. */
  long checksum() {
    return Arrays.stream(keys).mapToLong(key -> key.length).sum() + count() * (count() - 1L) / 2;
  }

  /** Of a sorted set: compares every byte that a side holds. */
  void check(Side side, long[] generations) {
    ByteBuffer expected = filled(ByteBuffer.allocate(VALUE_BYTES));
    int[] seen = {0};
    side.visit(
        (key, value) -> {
          int rank = seen[0]++;
          Check.that(rank < count() && key.equals(ByteBuffer.wrap(keys[rank])), "a wrong key");
          Check.that(value.equals(value(expected, rank, generations[rank])), "a wrong value");
        });
    Check.equal(count(), seen[0], "entries");
  }
}
