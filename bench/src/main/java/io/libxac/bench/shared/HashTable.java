package io.libxac.bench.shared;

import io.libxac.Memory;
import java.nio.ByteBuffer;
import java.util.stream.IntStream;

/**
 * Plain code: a chained hash table of counters in a buffer. It has 2 MiB of buckets and 62 MiB of
 * rows for each unit of scale.
 */
final class HashTable {
  private static final int ROW_BYTES = 48;

  final int keys;
  final int bytes;
  private final int buckets;

  HashTable(int scale) {
    buckets = scale << 19;
    bytes = scale << 26;
    keys = (bytes - buckets * 4) / ROW_BYTES;
  }

  private int bucket(long key) {
    return (int) ((((key * 0x9E3779B97F4A7C15L) >>> 32) * buckets) >>> 32) * 4;
  }

  void fill(ByteBuffer table) {
    for (int key = 0, at = buckets * 4; key < keys; key++, at += ROW_BYTES) {
      table.putLong(at, key).putInt(at + 8, table.getInt(bucket(key))).putInt(bucket(key), at);
    }
  }

  long total(ByteBuffer table) {
    return IntStream.range(0, keys)
        .mapToLong(key -> table.getLong(buckets * 4 + key * ROW_BYTES + 16))
        .sum();
  }

  /** Returns the key's counter, after adding to it unless the amount is 0. */
  long add(ByteBuffer table, long key, long amount) {
    int at = table.getInt(bucket(key));
    while (table.getLong(at) != key) {
      at = table.getInt(at + 8);
    }
    long count = table.getLong(at + 16) + amount;
    if (amount != 0) {
      table.putLong(at + 16, count);
    }
    return count;
  }

  /** The same, rewritten for checked access. */
  long add(Memory table, long key, long amount) {
    int at = table.getInt(bucket(key));
    while (table.getLong(at) != key) {
      at = table.getInt(at + 8);
    }
    long count = table.getLong(at + 16) + amount;
    if (amount != 0) {
      table.putLong(at + 16, count);
    }
    return count;
  }
}
