package io.libxac.btree;

import io.libxac.CorruptStoreException;
import io.libxac.Memory;
import io.libxac.btree.tree.Loader;
import io.libxac.btree.tree.NamedTree;
import io.libxac.btree.tree.Root;
import io.libxac.btree.tree.TreeOperations;
import java.nio.BufferOverflowException;
import java.nio.ByteBuffer;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.function.BiPredicate;
import org.jspecify.annotations.Nullable;

/**
 * A serial B+-tree of byte strings that takes up a whole {@link Memory}, and grows it. Keys sort as
 * unsigned bytes. {@link BTreeMap} is the same tree in transactions.
 *
 * <p>A tree is for one thread at a time and lives as long as its memory. It caches nothing, so
 * several may share a memory. A key or value past its limit gets {@link IllegalArgumentException}
 * before anything has changed, and a damaged page {@link CorruptStoreException}.
 */
public final class BTree {
  /** The longest key: 1,024 bytes. The shortest is empty. */
  public static final int MAX_KEY_BYTES = TreeOperations.MAX_KEY_BYTES;

  /** The longest value: 256 MiB. The shortest is empty. */
  public static final int MAX_VALUE_BYTES = TreeOperations.MAX_VALUE_BYTES;

  private final Memory memory;
  private final Root root;

  BTree(Memory memory, Root root) {
    this.memory = memory;
    this.root = root;
  }

  /**
   * Opens the tree in a memory, or creates one if the memory is empty or up to 64 MiB of zeros.
   *
   * @throws CorruptStoreException if it holds anything else, which is left untouched
   */
  public static BTree open(Memory memory) {
    FileKind.BTREE.open(memory, "the file", TreeOperations::format);
    return new BTree(memory, Root.UNNAMED);
  }

  /**
   * The tree of that name in the same memory, which is created if there is none.
   *
   * @see BTreeMap#named
   */
  public BTree named(String name) {
    NamedTree tree = new NamedTree(name);
    return memory.exclusively(
        () -> {
          tree.create(memory);
          return new BTree(memory, tree);
        });
  }

  /** The names of the memory's named trees, in the order of their code points. */
  public List<String> names() {
    return memory.exclusively(() -> NamedTree.names(memory));
  }

  /** Removes a named tree and all its entries, and says whether there was one. */
  public boolean drop(String name) {
    NamedTree tree = new NamedTree(name);
    return memory.exclusively(() -> tree.drop(memory));
  }

  /** A copy of the key's value, or null if the key is absent. */
  public byte @Nullable [] get(byte[] key) {
    return memory.<byte @Nullable []>exclusively(() -> TreeOperations.get(memory, root, key));
  }

  /**
   * Copies the key's value into the buffer at its position, and advances the position. Allocates
   * nothing.
   *
   * @return false, with the buffer unchanged, if the key is absent
   * @throws BufferOverflowException with the buffer unchanged, if the value does not fit
   */
  public boolean get(byte[] key, ByteBuffer into) {
    return Lookup.of(root, key, into).apply(memory);
  }

  /** Adds an entry, or replaces the key's value. */
  public void put(byte[] key, byte[] value) {
    memory.exclusively(
        () -> {
          TreeOperations.put(memory, root, key, value);
          return true;
        });
  }

  /** Removes the key's entry, and says whether there was one. */
  public boolean remove(byte[] key) {
    return memory.exclusively(() -> TreeOperations.remove(memory, root, key));
  }

  /**
   * Puts each entry in turn, and is several times as fast as {@link #put} while the keys ascend
   * from above the tree's highest. The arrays may be reused from one entry to the next. An iterator
   * that reads this tree may not find the entries that it has just given. If the iterator throws,
   * or an entry is past a limit, those before it stay.
   */
  public void load(Iterable<? extends Map.Entry<byte[], byte[]>> entries) {
    load(entries.iterator());
  }

  void load(Iterator<? extends Map.Entry<byte[], byte[]>> entries) {
    memory.exclusively(
        () -> {
          Loader.load(memory, root, entries);
          return true;
        });
  }

  /**
   * Removes the entries in {@code [from, to)}, and returns their number. A null bound is open. It
   * reads each page of the range, and writes few of them.
   */
  public long removeRange(byte @Nullable [] from, byte @Nullable [] to) {
    return memory.exclusively(() -> TreeOperations.removeRange(memory, root, from, to));
  }

  /** Removes every entry, as {@link #removeRange} does. */
  public void clear() {
    removeRange(null, null);
  }

  /** A cursor over {@code [from, to)}. A null bound is open. */
  public Cursor cursor(byte @Nullable [] from, byte @Nullable [] to) {
    return new Cursor(memory, root, from, to);
  }

  /** A cursor over the keys that start with a prefix. */
  public Cursor prefixCursor(byte[] prefix) {
    return cursor(prefix, KeyRange.endOf(prefix));
  }

  /**
   * Gives the visitor copies of the entries in {@code [from, to)}, lowest key first, until it
   * returns false. A null bound is open. The visitor may change the tree: each step goes to the
   * next key that there is by then.
   */
  public void scan(
      byte @Nullable [] from, byte @Nullable [] to, BiPredicate<byte[], byte[]> visitor) {
    TreeOperations.scan(memory, root, from, to, true, visitor);
  }

  /** Like {@link #scan}, over the same range {@code [from, to)}, highest key first. */
  public void scanReverse(
      byte @Nullable [] from, byte @Nullable [] to, BiPredicate<byte[], byte[]> visitor) {
    TreeOperations.scan(memory, root, from, to, false, visitor);
  }

  /** The number of entries. Reads one word of every leaf. */
  public long count() {
    return memory.exclusively(() -> TreeOperations.count(memory, root));
  }

  /**
   * Checks every tree in the memory.
   *
   * @throws CorruptStoreException naming the first broken invariant
   */
  public void verify() {
    FileKind.BTREE.verify(memory);
  }
}
