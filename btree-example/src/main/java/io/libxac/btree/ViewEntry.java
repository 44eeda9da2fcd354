package io.libxac.btree;

import java.util.AbstractMap;
import java.util.Arrays;
import java.util.Objects;

/**
 * An entry of a {@link MapView}, with the bytes that it was read from. Encoding its key again might
 * give other bytes, if the codec loses something. Setting its value writes through.
 */
@SuppressWarnings("serial")
final class ViewEntry<K, V> extends AbstractMap.SimpleEntry<K, V> {
  final byte[] keyBytes;
  private final BTreeMap tree;
  private final Codec<V> values;
  private byte[] valueBytes;

  ViewEntry(BTreeMap tree, Codec<K> keys, Codec<V> values, byte[] keyBytes, byte[] valueBytes) {
    // A codec may hand the key's array on to the caller, who may change it.
    super(keys.decode(keyBytes.clone()), values.decode(valueBytes));
    this.tree = tree;
    this.values = values;
    this.keyBytes = keyBytes;
    this.valueBytes = valueBytes;
  }

  @Override
  public V setValue(V value) {
    byte[] encoded = values.encode(Objects.requireNonNull(value, "value"));
    tree.put(keyBytes, encoded);
    valueBytes = encoded;
    return super.setValue(value);
  }

  boolean remove() {
    return tree.remove(keyBytes);
  }

  /** Whether the tree still has this key with this value. */
  boolean isCurrent() {
    return Arrays.equals(tree.get(keyBytes), valueBytes);
  }
}
