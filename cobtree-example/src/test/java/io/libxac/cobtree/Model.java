package io.libxac.cobtree;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Iterator;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Random;
import java.util.TreeMap;

/** Applies random operations to a tree and to a TreeMap, and holds them to the same answers. */
final class Model {
  enum Phase {
    RANDOM,
    ASCENDING,
    DESCENDING,
    IN_ONE_GAP,
    REMOVING,
    REMOVING_FIRST,
    REMOVING_LAST;

    boolean removes() {
      return compareTo(REMOVING) >= 0;
    }
  }

  private final TreeMap<byte[], byte[]> expected = new TreeMap<>(Arrays::compareUnsigned);
  private final Random random;
  private final int keySize;
  private final int valueSize;
  private byte[] previous;

  Model(Random random, int keySize, int valueSize) {
    this.random = random;
    this.keySize = keySize;
    this.valueSize = valueSize;
  }

  static byte[] key(long number) {
    return ByteBuffer.allocate(Long.BYTES).putLong(number).array();
  }

  int size() {
    return expected.size();
  }

  void step(CobTree tree, Phase phase) {
    byte[] key = bytes(keySize);
    if (keySize > Long.BYTES) {
      Arrays.fill(key, 1, Long.BYTES, (byte) 0); // Many keys then share their first word.
    }
    if (!expected.isEmpty()) {
      byte[] existing = expected.ceilingKey(key);
      key =
          switch (phase) {
            case RANDOM -> existing != null && random.nextInt(8) == 0 ? existing : key;
            case ASCENDING -> adjacent(expected.lastKey(), 1);
            case DESCENDING -> adjacent(expected.firstKey(), -1);
            case IN_ONE_GAP -> previous == null ? key : adjacent(previous, 1);
            case REMOVING_LAST -> expected.lastKey();
            case REMOVING -> existing != null && random.nextInt(8) != 0 ? existing : key;
            case REMOVING_FIRST -> expected.firstKey();
          };
    }
    previous = key;
    assertThat(tree.get(key)).isEqualTo(expected.get(key));
    if (phase.removes()) {
      assertThat(tree.remove(key)).isEqualTo(expected.remove(key) != null);
    } else {
      byte[] value = bytes(valueSize);
      tree.put(key, value);
      expected.put(key, value);
    }
    if (random.nextInt(1 + expected.size() / 1000 * 50) == 0) {
      tree.verify();
    }
  }

  void compare(CobTree tree) {
    tree.verify();
    assertThat(tree.count()).isEqualTo(expected.size());
    compareScan(tree, null, null);
    compareScan(tree, bound(), null);
    compareScan(tree, null, bound());
    compareScan(tree, bound(), bound());
  }

  /** Shorter than a key, as long, or longer; and mostly right beside one. */
  private byte[] bound() {
    byte[] near = expected.ceilingKey(bytes(keySize));
    return Arrays.copyOf(near == null ? bytes(keySize) : near, keySize - 1 + random.nextInt(3));
  }

  private void compareScan(CobTree tree, byte[] from, byte[] to) {
    NavigableMap<byte[], byte[]> tail = from == null ? expected : expected.tailMap(from, true);
    Iterator<Map.Entry<byte[], byte[]>> entries =
        tail.entrySet().stream()
            .filter(entry -> to == null || Arrays.compareUnsigned(entry.getKey(), to) < 0)
            .iterator();
    tree.scan(
        from,
        to,
        (key, value) -> {
          Map.Entry<byte[], byte[]> entry = entries.next();
          assertThat(Arrays.equals(key, entry.getKey()) && Arrays.equals(value, entry.getValue()))
              .isTrue();
          return true;
        });
    assertThat(entries.hasNext()).isFalse();
  }

  private static byte[] adjacent(byte[] key, int step) {
    byte[] next = key.clone();
    for (int i = next.length - 1; i >= 0; i--) {
      next[i] += (byte) step;
      if (next[i] != (step > 0 ? 0 : -1)) {
        break;
      }
    }
    return next;
  }

  private byte[] bytes(int length) {
    byte[] bytes = new byte[length];
    random.nextBytes(bytes);
    return bytes;
  }
}
