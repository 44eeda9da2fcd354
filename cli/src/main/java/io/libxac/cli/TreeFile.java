package io.libxac.cli;

import io.libxac.btree.BTree;
import io.libxac.btree.BTreeMap;
import io.libxac.cobtree.CobTreeMap;
import java.util.Map;
import java.util.function.BiConsumer;
import java.util.function.BiPredicate;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** The methods that both kinds of tree have. */
record TreeFile(
    Function<byte[], byte @Nullable []> get,
    BiConsumer<byte[], byte[]> put,
    Predicate<byte[]> remove,
    Scanner scanner,
    Consumer<Iterable<Map.Entry<byte[], byte[]>>> load) {

  interface Scanner {
    void scan(byte @Nullable [] from, byte @Nullable [] to, BiPredicate<byte[], byte[]> visitor);
  }

  /** Refuses a key that no tree takes, before a store or a file is created for it. */
  static byte[] checkKey(byte[] key) {
    if (key.length > BTree.MAX_KEY_BYTES) {
      throw new IllegalArgumentException(
          "the key has " + key.length + " bytes, and the limit is " + BTree.MAX_KEY_BYTES);
    }
    return key;
  }

  static TreeFile of(BTreeMap map) {
    return new TreeFile(map::get, map::put, map::remove, map::scan, map::load);
  }

  static TreeFile of(CobTreeMap map) {
    return new TreeFile(
        map::get,
        map::put,
        map::remove,
        map::scan,
        entries -> entries.forEach(entry -> map.put(entry.getKey(), entry.getValue())));
  }
}
