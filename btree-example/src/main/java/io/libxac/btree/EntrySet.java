package io.libxac.btree;

import java.util.AbstractSet;
import java.util.Collection;
import java.util.Iterator;
import java.util.Map;
import java.util.Spliterator;
import java.util.Spliterators;
import java.util.function.Predicate;

/** The entries of a {@link MapView}. Setting an entry's value writes through. */
final class EntrySet<K, V> extends AbstractSet<Map.Entry<K, V>> {
  private final MapView<K, V> map;

  EntrySet(MapView<K, V> map) {
    this.map = map;
  }

  @Override
  public Iterator<Map.Entry<K, V>> iterator() {
    return new ViewIterator<>(map, entry -> entry);
  }

  @Override
  public Spliterator<Map.Entry<K, V>> spliterator() {
    return Spliterators.spliteratorUnknownSize(
        iterator(), ViewIterator.CHARACTERISTICS | Spliterator.DISTINCT);
  }

  @Override
  public boolean contains(Object other) {
    return other instanceof Map.Entry<?, ?> entry
        && entry.getKey() != null
        && AtomicMap.same(map.get(entry.getKey()), entry.getValue());
  }

  @Override
  public boolean remove(Object other) {
    return other instanceof Map.Entry<?, ?> entry
        && entry.getKey() != null
        && map.remove(entry.getKey(), entry.getValue());
  }

  @Override
  public boolean removeIf(Predicate<? super Map.Entry<K, V>> filter) {
    return map.removeIf(filter);
  }

  @Override
  public boolean removeAll(Collection<?> others) {
    boolean removed = false;
    for (Object other : others) {
      removed |= remove(other);
    }
    return removed;
  }

  @Override
  public boolean retainAll(Collection<?> others) {
    return removeIf(Predicate.not(others::contains));
  }

  @Override
  public int size() {
    return map.size();
  }

  @Override
  public boolean isEmpty() {
    return map.isEmpty();
  }

  @Override
  public void clear() {
    map.clear();
  }
}
