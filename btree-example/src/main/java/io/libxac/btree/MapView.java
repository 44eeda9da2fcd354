package io.libxac.btree;

import static java.util.Objects.requireNonNull;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.Comparator;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.NavigableSet;
import java.util.NoSuchElementException;
import java.util.Set;
import java.util.concurrent.ConcurrentNavigableMap;
import java.util.function.BiConsumer;
import java.util.function.BiPredicate;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** A range of a {@link BTreeMap}, in either direction, as a typed map. */
final class MapView<K, V> extends AtomicMap<K, V> implements ConcurrentNavigableMap<K, V> {
  private final Codec<K> keys;
  private final Codec<V> values;
  private final KeyRange range;
  private final boolean ascending;

  MapView(BTreeMap tree, Codec<K> keys, Codec<V> values, KeyRange range, boolean ascending) {
    super(tree);
    this.keys = requireNonNull(keys, "keys");
    this.values = requireNonNull(values, "values");
    this.range = range;
    this.ascending = ascending;
  }

  @SuppressWarnings("unchecked") // As in TreeMap, a key of another type fails to be cast.
  private byte[] encodeKey(Object key) {
    return keys.encode((K) requireNonNull(key, "key"));
  }

  private byte @Nullable [] find(byte[] key) {
    return range.contains(key) ? tree.get(key) : null;
  }

  private @Nullable V decodeValue(byte @Nullable [] value) {
    return value == null ? null : values.decode(value);
  }

  private void scan(BiPredicate<byte[], byte[]> visitor) {
    tree.scan(range.from(), range.to(), ascending, visitor);
  }

  @Override
  public @Nullable V get(Object key) {
    return decodeValue(find(encodeKey(key)));
  }

  @Override
  public boolean containsKey(Object key) {
    return find(encodeKey(key)) != null;
  }

  @Override
  public boolean containsValue(Object value) {
    return tree.query(() -> holds(value));
  }

  private boolean holds(Object value) {
    boolean[] found = {false};
    scan(
        (key, held) -> {
          found[0] = same(values.decode(held), value);
          return !found[0];
        });
    return found[0];
  }

  @Override
  public @Nullable V put(K key, V value) {
    byte[] encodedKey = encodeKey(key);
    byte[] encodedValue = values.encode(requireNonNull(value, "value"));
    if (!range.contains(encodedKey)) {
      throw new IllegalArgumentException("the key is outside the range of this view");
    }
    return tree.update(
        () -> {
          V old = decodeValue(tree.get(encodedKey));
          tree.put(encodedKey, encodedValue);
          return old;
        });
  }

  @Override
  public @Nullable V remove(Object key) {
    byte[] encoded = encodeKey(key);
    return tree.update(
        () -> {
          V old = decodeValue(find(encoded));
          if (old != null) {
            tree.remove(encoded);
          }
          return old;
        });
  }

  @Override
  public void clear() {
    tree.removeRange(range.from(), range.to());
  }

  @Override
  public int size() {
    long count = range.isAll() ? tree.count() : tree.query(this::countRange);
    return (int) Math.min(count, Integer.MAX_VALUE);
  }

  private long countRange() {
    long[] count = {0};
    scan((key, value) -> ++count[0] < Integer.MAX_VALUE);
    return count[0];
  }

  @Override
  public boolean isEmpty() {
    return firstEntry() == null;
  }

  @Override
  public void forEach(BiConsumer<? super K, ? super V> action) {
    requireNonNull(action, "action");
    scan(
        (key, value) -> {
          action.accept(keys.decode(key), values.decode(value));
          return true;
        });
  }

  /**
   * The nearest entry after a key in this view's order, or before it. With no key, it is the first
   * entry or the last.
   */
  private @Nullable ViewEntry<K, V> locate(
      byte @Nullable [] key, boolean inclusive, boolean after) {
    boolean upward = after == ascending;
    byte[] from = range.from();
    byte[] to = range.to();
    if (key != null) {
      byte[] bound = inclusive == upward ? key : KeyRange.successor(key);
      if (upward && (from == null || Arrays.compareUnsigned(bound, from) > 0)) {
        from = bound;
      } else if (!upward && (to == null || Arrays.compareUnsigned(bound, to) < 0)) {
        to = bound;
      }
    }
    List<ViewEntry<K, V>> found = new ArrayList<>(1);
    tree.scan(
        from,
        to,
        upward,
        (k, v) -> {
          found.add(new ViewEntry<>(tree, keys, values, k, v));
          return false;
        });
    return found.isEmpty() ? null : found.get(0);
  }

  private @Nullable Entry<K, V> nearest(byte @Nullable [] key, boolean inclusive, boolean after) {
    Entry<K, V> entry = locate(key, inclusive, after);
    return entry == null ? null : new SimpleImmutableEntry<>(entry);
  }

  /** The entry that follows another in this view's order, or with null the first. */
  @Nullable ViewEntry<K, V> after(@Nullable ViewEntry<K, V> entry) {
    return locate(entry == null ? null : entry.keyBytes, false, true);
  }

  /** Removes the entries that pass a test, but not one whose value has changed since the test. */
  boolean removeIf(Predicate<? super Entry<K, V>> test) {
    requireNonNull(test, "filter");
    boolean removed = false;
    for (Iterator<ViewEntry<K, V>> all = new ViewIterator<>(this, e -> e); all.hasNext(); ) {
      ViewEntry<K, V> entry = all.next();
      removed |= test.test(entry) && removeUnlessChanged(entry);
    }
    return removed;
  }

  /** Removes the first entry that has the value. */
  boolean removeValue(@Nullable Object value) {
    for (ViewEntry<K, V> entry = after(null); entry != null; entry = after(entry)) {
      if (same(entry.getValue(), value) && removeUnlessChanged(entry)) {
        return true;
      }
    }
    return false;
  }

  private boolean removeUnlessChanged(ViewEntry<K, V> entry) {
    return tree.update(() -> entry.isCurrent() && entry.remove());
  }

  @Override
  public @Nullable Entry<K, V> lowerEntry(K key) {
    return nearest(encodeKey(key), false, false);
  }

  @Override
  public @Nullable Entry<K, V> floorEntry(K key) {
    return nearest(encodeKey(key), true, false);
  }

  @Override
  public @Nullable Entry<K, V> ceilingEntry(K key) {
    return nearest(encodeKey(key), true, true);
  }

  @Override
  public @Nullable Entry<K, V> higherEntry(K key) {
    return nearest(encodeKey(key), false, true);
  }

  @Override
  public @Nullable Entry<K, V> firstEntry() {
    return nearest(null, true, true);
  }

  @Override
  public @Nullable Entry<K, V> lastEntry() {
    return nearest(null, true, false);
  }

  @Override
  public @Nullable Entry<K, V> pollFirstEntry() {
    return tree.update(() -> removed(locate(null, true, true)));
  }

  @Override
  public @Nullable Entry<K, V> pollLastEntry() {
    return tree.update(() -> removed(locate(null, true, false)));
  }

  private @Nullable Entry<K, V> removed(@Nullable ViewEntry<K, V> entry) {
    return entry != null && entry.remove() ? new SimpleImmutableEntry<>(entry) : null;
  }

  static <K> @Nullable K keyOf(@Nullable Entry<K, ?> entry) {
    return entry == null ? null : entry.getKey();
  }

  private K requireKey(@Nullable Entry<K, V> entry) {
    if (entry == null) {
      throw new NoSuchElementException("the map is empty");
    }
    return entry.getKey();
  }

  @Override
  public @Nullable K lowerKey(K key) {
    return keyOf(lowerEntry(key));
  }

  @Override
  public @Nullable K floorKey(K key) {
    return keyOf(floorEntry(key));
  }

  @Override
  public @Nullable K ceilingKey(K key) {
    return keyOf(ceilingEntry(key));
  }

  @Override
  public @Nullable K higherKey(K key) {
    return keyOf(higherEntry(key));
  }

  @Override
  public K firstKey() {
    return requireKey(firstEntry());
  }

  @Override
  public K lastKey() {
    return requireKey(lastEntry());
  }

  @Override
  public Comparator<K> comparator() {
    Comparator<K> order = (a, b) -> Arrays.compareUnsigned(encodeKey(a), encodeKey(b));
    return ascending ? order : order.reversed();
  }

  private MapView<K, V> over(KeyRange part) {
    return new MapView<>(tree, keys, values, part, ascending);
  }

  @Override
  public ConcurrentNavigableMap<K, V> descendingMap() {
    return new MapView<>(tree, keys, values, range, !ascending);
  }

  @Override
  public ConcurrentNavigableMap<K, V> subMap(
      K from, boolean fromInclusive, K to, boolean toInclusive) {
    return over(
        ascending
            ? range.narrow(encodeKey(from), fromInclusive, encodeKey(to), toInclusive)
            : range.narrow(encodeKey(to), toInclusive, encodeKey(from), fromInclusive));
  }

  @Override
  public ConcurrentNavigableMap<K, V> subMap(K from, K to) {
    return subMap(from, true, to, false);
  }

  @Override
  public ConcurrentNavigableMap<K, V> headMap(K to, boolean inclusive) {
    return over(range.narrow(encodeKey(to), inclusive, !ascending));
  }

  @Override
  public ConcurrentNavigableMap<K, V> headMap(K to) {
    return headMap(to, false);
  }

  @Override
  public ConcurrentNavigableMap<K, V> tailMap(K from, boolean inclusive) {
    return over(range.narrow(encodeKey(from), inclusive, ascending));
  }

  @Override
  public ConcurrentNavigableMap<K, V> tailMap(K from) {
    return tailMap(from, true);
  }

  @Override
  public NavigableSet<K> keySet() {
    return navigableKeySet();
  }

  @Override
  public NavigableSet<K> navigableKeySet() {
    return new KeySet<>(this);
  }

  @Override
  public NavigableSet<K> descendingKeySet() {
    return descendingMap().navigableKeySet();
  }

  @Override
  public Set<Map.Entry<K, V>> entrySet() {
    return new EntrySet<>(this);
  }

  @Override
  public Collection<V> values() {
    return new Values<>(this);
  }
}
