package io.libxac.bench.engine;

import io.libxac.MappedFile;
import io.libxac.bench.windows.BufferMemory;
import io.libxac.btree.BTree;
import io.libxac.btree.BTreeMap;
import java.nio.ByteBuffer;
import java.util.function.BiPredicate;
import org.jspecify.annotations.Nullable;

/** The B+-tree: checked through its map, or its serial code over a window's buffer. */
final class BTreeEngine extends StoreEngine {
  private final BTreeMap map;
  private final @Nullable MappedFile windowed;

  BTreeEngine(Setup setup, boolean mapped) {
    super(setup);
    map = BTreeMap.open(store, path);
    windowed = mapped ? store.map(path, 0) : null;
  }

  @Override
  void put(byte[] key, byte[] value) {
    MappedFile file = windowed;
    if (file == null) {
      map.put(key, value);
    } else {
      store.run(tx -> BTree.open(new BufferMemory(tx.window(file))).put(key, value));
    }
  }

  @Override
  boolean get(byte[] key, ByteBuffer into) {
    MappedFile file = windowed;
    return file == null
        ? map.get(key, into)
        : store.query(tx -> BTree.open(new BufferMemory(tx.window(file))).get(key, into));
  }

  @Override
  void scan(BiPredicate<byte[], byte[]> visitor) {
    MappedFile file = windowed;
    if (file == null) {
      map.scan(null, null, visitor);
    } else {
      store.query(
          tx -> {
            BTree.open(new BufferMemory(tx.window(file))).scan(null, null, visitor);
            return true;
          });
    }
  }

  @Override
  public void verify() {
    map.verify();
  }
}
