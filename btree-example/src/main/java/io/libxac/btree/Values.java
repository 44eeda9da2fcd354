package io.libxac.btree;

import java.util.AbstractCollection;
import java.util.Collection;
import java.util.Iterator;
import java.util.Map;
import java.util.Objects;
import java.util.Spliterator;
import java.util.Spliterators;
import java.util.function.Predicate;

/** The values of a {@link MapView}. */
final class Values<K, V> extends AbstractCollection<V> {
  private final MapView<K, V> map;

  Values(MapView<K, V> map) {
    this.map = map;
  }

  @Override
  public Iterator<V> iterator() {
    return new ViewIterator<>(map, Map.Entry::getValue);
  }

  @Override
  public Spliterator<V> spliterator() {
    return Spliterators.spliteratorUnknownSize(iterator(), ViewIterator.CHARACTERISTICS);
  }

  @Override
  public boolean contains(Object value) {
    return map.containsValue(value);
  }

  @Override
  public boolean remove(Object value) {
    return map.removeValue(value);
  }

  @Override
  public boolean removeIf(Predicate<? super V> filter) {
    Objects.requireNonNull(filter, "filter");
    return map.removeIf(entry -> filter.test(entry.getValue()));
  }

  @Override
  public boolean removeAll(Collection<?> others) {
    return removeIf(others::contains);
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
