package io.libxac.btree;

import static java.util.Objects.requireNonNull;

import java.util.AbstractMap;
import java.util.Map;
import java.util.Objects;
import java.util.function.BiFunction;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Makes each of a map's compound methods one transaction. */
abstract class AtomicMap<K, V> extends AbstractMap<K, V> {
  final BTreeMap tree;

  AtomicMap(BTreeMap tree) {
    this.tree = tree;
  }

  /** Arrays are compared by content, since every read makes a new one. */
  static boolean same(@Nullable Object held, @Nullable Object given) {
    return held != null && Objects.deepEquals(held, given);
  }

  @Override
  public void putAll(Map<? extends K, ? extends V> entries) {
    tree.update(
        () -> {
          super.putAll(entries);
          return true;
        });
  }

  @Override
  public @Nullable V getOrDefault(Object key, @Nullable V fallback) {
    V value = get(key);
    return value == null ? fallback : value;
  }

  @Override
  public @Nullable V putIfAbsent(K key, V value) {
    return tree.update(() -> super.putIfAbsent(key, value));
  }

  @Override
  public boolean remove(Object key, Object value) {
    return tree.update(() -> same(get(key), value) && remove(key) != null);
  }

  @Override
  public boolean replace(K key, V expected, V value) {
    requireNonNull(value, "value");
    return tree.update(() -> same(get(key), expected) && put(key, value) != null);
  }

  @Override
  public @Nullable V replace(K key, V value) {
    return tree.update(() -> super.replace(key, value));
  }

  @Override
  public void replaceAll(BiFunction<? super K, ? super V, ? extends V> function) {
    tree.update(
        () -> {
          super.replaceAll(function);
          return true;
        });
  }

  @Override
  public @Nullable V computeIfAbsent(K key, Function<? super K, ? extends V> function) {
    return tree.update(() -> super.computeIfAbsent(key, function));
  }

  @Override
  public @Nullable V computeIfPresent(
      K key, BiFunction<? super K, ? super V, ? extends V> function) {
    return tree.update(() -> super.computeIfPresent(key, function));
  }

  @Override
  public @Nullable V compute(K key, BiFunction<? super K, ? super V, ? extends V> function) {
    return tree.update(() -> super.compute(key, function));
  }

  @Override
  public @Nullable V merge(K key, V value, BiFunction<? super V, ? super V, ? extends V> function) {
    return tree.update(() -> super.merge(key, value, function));
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return tree.query(() -> super.equals(other));
  }

  @Override
  public int hashCode() {
    return tree.query(() -> super.hashCode());
  }

  @Override
  public String toString() {
    return tree.query(() -> super.toString());
  }
}
