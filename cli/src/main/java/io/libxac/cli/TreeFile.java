package io.libxac.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.libxac.btree.BTree;
import io.libxac.btree.BTreeMap;
import io.libxac.cobtree.CobTreeMap;
import java.util.List;
import java.util.Map;
import java.util.function.BiConsumer;
import java.util.function.BiPredicate;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** The methods that the commands need, of either kind of tree. */
record TreeFile(
    Function<byte[], byte @Nullable []> get,
    BiConsumer<byte[], byte[]> put,
    Predicate<byte[]> remove,
    Scanner scanner,
    Consumer<Iterable<Map.Entry<byte[], byte[]>>> load,
    Supplier<List<String>> names,
    Function<String, TreeFile> named) {
  private static final int MAX_NAME_BYTES = 511;

  interface Scanner {
    void scan(byte @Nullable [] from, byte @Nullable [] to, BiPredicate<byte[], byte[]> visitor);
  }

  boolean hasEntries() {
    boolean[] found = {false};
    scanner.scan(
        null,
        null,
        (key, value) -> {
          found[0] = true;
          return false;
        });
    return found[0];
  }

  /** Refuses a key that no tree takes, before a store or a file is created for it. */
  static byte[] checkKey(byte[] key) {
    if (key.length > BTree.MAX_KEY_BYTES) {
      throw new IllegalArgumentException(
          "the key has " + key.length + " bytes, and the limit is " + BTree.MAX_KEY_BYTES);
    }
    return key;
  }

  /** Likewise refuses a name that no map takes. */
  static String checkName(String name) {
    if (name.isEmpty()
        || name.getBytes(UTF_8).length > MAX_NAME_BYTES
        || name.chars().anyMatch(Character::isISOControl)) {
      throw new IllegalArgumentException(
          "a map's name must be 1 to " + MAX_NAME_BYTES + " bytes, with no control character");
    }
    return name;
  }

  static TreeFile of(BTreeMap map) {
    return new TreeFile(
        map::get,
        map::put,
        map::remove,
        map::scan,
        map::load,
        map::names,
        name -> of(map.named(name)));
  }

  static TreeFile of(CobTreeMap map) {
    return new TreeFile(
        map::get,
        map::put,
        map::remove,
        map::scan,
        entries -> entries.forEach(entry -> map.put(entry.getKey(), entry.getValue())),
        List::of,
        name -> {
          throw new IllegalArgumentException("a cache-oblivious B-tree has no named maps");
        });
  }
}
