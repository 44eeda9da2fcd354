package io.libxac.btree;

import java.util.Iterator;
import java.util.NoSuchElementException;
import java.util.Spliterator;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Steps through a view, one entry ahead of its caller. It holds no transaction open. */
final class ViewIterator<K, V, T> implements Iterator<T> {
  /** Not SIZED: a stream that trusted the size would fail when others change the map. */
  static final int CHARACTERISTICS =
      Spliterator.ORDERED | Spliterator.NONNULL | Spliterator.CONCURRENT;

  private final MapView<K, V> map;
  private final Function<ViewEntry<K, V>, T> part;
  private @Nullable ViewEntry<K, V> upcoming;
  private @Nullable ViewEntry<K, V> removable;

  ViewIterator(MapView<K, V> map, Function<ViewEntry<K, V>, T> part) {
    this.map = map;
    this.part = part;
    upcoming = map.after(null);
  }

  @Override
  public boolean hasNext() {
    return upcoming != null;
  }

  @Override
  public T next() {
    ViewEntry<K, V> entry = upcoming;
    if (entry == null) {
      throw new NoSuchElementException();
    }
    upcoming = map.after(entry);
    removable = entry;
    return part.apply(entry);
  }

  @Override
  public void remove() {
    if (removable == null) {
      throw new IllegalStateException("remove() must follow next()");
    }
    removable.remove();
    removable = null;
  }
}
