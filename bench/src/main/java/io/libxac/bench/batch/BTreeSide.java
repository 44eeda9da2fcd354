package io.libxac.bench.batch;

import io.libxac.Durability;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.btree.BTreeMap;
import io.libxac.btree.Cursor;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.AbstractList;
import java.util.Map;
import java.util.function.BiConsumer;

/** A {@link BTreeMap} in a store with the default options. */
final class BTreeSide implements Side {
  private final Store store;
  private final BTreeMap map;
  private final ByteBuffer value = Dataset.filled(ByteBuffer.allocate(Dataset.VALUE_BYTES));
  private final ByteBuffer found = ByteBuffer.allocate(Dataset.VALUE_BYTES);

  BTreeSide(Path folder, boolean durable) {
    Durability level = durable ? Durability.DURABLE : Durability.NONDURABLE;
    store = Store.open(folder.resolve("store"), Options.defaults().withDurability(level));
    map = BTreeMap.open(store, folder.resolve("tree.db"));
  }

  @Override
  public void put(Dataset data, int from, int to) {
    store.run(
        tx -> {
          for (int i = from; i < to; i++) {
            map.put(data.keys()[i], data.value(value, i, 0).array());
          }
        });
  }

  @Override
  public void overwrite(Dataset data, int index, long generation) {
    map.put(data.keys()[index], data.value(value, index, generation).array());
  }

  @Override
  public void load(Dataset data) {
    map.load(
        new AbstractList<Map.Entry<byte[], byte[]>>() {
          @Override
          public Map.Entry<byte[], byte[]> get(int i) {
            return Map.entry(data.keys()[i], data.value(value, i, 0).array());
          }

          @Override
          public int size() {
            return data.count();
          }
        });
  }

  @Override
  public long get(byte[] key) {
    return map.get(key, found.clear()) ? found.getLong(0) : -1;
  }

  @Override
  public long walk() {
    long sum = 0;
    try (Transaction query = store.beginQuery()) {
      Cursor cursor = map.cursor(query, null, null);
      while (cursor.next()) {
        sum += cursor.key().size() + Long.reverseBytes(cursor.value().getLong(0));
      }
    }
    return sum;
  }

  @Override
  public long scan() {
    long[] sum = {0};
    map.scan(
        null,
        null,
        (key, held) -> {
          sum[0] += key.length + ByteBuffer.wrap(held).getLong(0);
          return true;
        });
    return sum[0];
  }

  @Override
  public void visit(BiConsumer<ByteBuffer, ByteBuffer> visitor) {
    map.scan(
        null,
        null,
        (key, held) -> {
          visitor.accept(ByteBuffer.wrap(key), ByteBuffer.wrap(held));
          return true;
        });
  }

  @Override
  public void clear() {
    map.clear();
  }

  @Override
  public long logBytes() {
    return store.stats().logBytes();
  }

  @Override
  public void close() {
    store.close();
  }
}
