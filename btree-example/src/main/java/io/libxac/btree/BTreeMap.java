package io.libxac.btree;

import io.libxac.CorruptStoreException;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.btree.tree.Inserter;
import io.libxac.btree.tree.Locator;
import io.libxac.btree.tree.NamedTree;
import io.libxac.btree.tree.Root;
import io.libxac.btree.tree.TreeOperations;
import java.nio.BufferOverflowException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.Set;
import java.util.WeakHashMap;
import java.util.concurrent.ConcurrentNavigableMap;
import java.util.concurrent.Executor;
import java.util.function.BiPredicate;
import java.util.function.LongConsumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A sorted map of byte strings in one file of a store: {@link BTree}, in transactions. Keys sort as
 * unsigned bytes.
 *
 * <p>Thread-safe, and usable until the store closes. Each call is a transaction of its own, or
 * joins the thread's current one. A key or value past {@link BTree}'s limits gets {@link
 * IllegalArgumentException}, and a damaged page {@link CorruptStoreException}.
 */
public final class BTreeMap {
  /** The iterators that loads have used. A retry with one of them would lose entries in silence. */
  private static final Set<Iterator<?>> LOADED =
      Collections.synchronizedSet(Collections.newSetFromMap(new WeakHashMap<>()));

  private final Store store;
  private final MappedFile file;
  private final Root root;

  /** Runs steps in a nested transaction, which undoes them if they fail. */
  private final Executor nested;

  /** Where the last put in key order went. Threads may race for this hint. */
  private @Nullable Inserter inserter;

  private BTreeMap(Store store, MappedFile file, Root root) {
    this.store = store;
    this.file = file;
    this.root = root;
    this.nested = steps -> store.run(tx -> steps.run());
  }

  /**
   * Opens the tree in a file, or creates one if the file is missing, empty or up to 64 MiB of
   * zeros. The creation joins the thread's transaction. If that rolls back, the result's calls get
   * {@link IllegalStateException}, and so they do at a snapshot from before the creation.
   *
   * @throws CorruptStoreException if the file holds anything else, which is left untouched
   */
  public static BTreeMap open(Store store, Path path) {
    return new BTreeMap(
        store,
        FileKind.BTREE.open(store, store.map(path, 0), TreeOperations::format),
        Root.UNNAMED);
  }

  /**
   * The map of that name in the same file, which is created if there is none. It shares no entry
   * with the file's other maps, or with the unnamed one that {@link #open} gives. Names do not
   * nest, so it does not matter which of a file's maps is asked.
   *
   * <p>While the file has no map of that name, after a {@link #drop} or because the transaction
   * that created it rolled back, the result's reads and writes get {@link IllegalStateException}.
   *
   * @param name 1 to 511 bytes of UTF-8, with no control character
   */
  public BTreeMap named(String name) {
    NamedTree tree = new NamedTree(name);
    if (!store.read(file, memory -> memory.exclusively(() -> tree.exists(memory)))) {
      store.run(tx -> tree(tx.memory(file)).named(name));
    }
    return new BTreeMap(store, file, tree);
  }

  /** The names of the file's named maps, in the order of their code points. */
  public List<String> names() {
    return store.read(file, memory -> tree(memory).names());
  }

  /** Removes a named map of the file and all its entries, and says whether there was one. */
  public boolean drop(String name) {
    return store.update(tx -> tree(tx.memory(file)).drop(name));
  }

  /**
   * Rewrites all the maps of a file at their real size, as {@link Store#rewrite} does: nobody may
   * have the store open, and a crash leaves the old file or the new one. The disk needs room for
   * both.
   *
   * @param progress is told how many entries have been copied so far
   * @throws CorruptStoreException if the file is damaged or holds no such tree; it is left
   *     untouched
   */
  public static void compact(Path storeDirectory, Path path, LongConsumer progress) {
    Store.rewrite(storeDirectory, path, (from, to) -> Compaction.copy(from, to, progress));
  }

  private BTree tree(Memory memory) {
    return new BTree(memory, root);
  }

  /** Makes several calls one update, and one operation that no other thread can come into. */
  <T extends @Nullable Object> T update(Supplier<T> calls) {
    return store.update(tx -> tx.memory(file).exclusively(calls));
  }

  /** As {@link #update}, for calls that only read. */
  <T extends @Nullable Object> T query(Supplier<T> calls) {
    return store.query(tx -> tx.memory(file).exclusively(calls));
  }

  /** A copy of the key's value, or null if the key is absent. */
  public byte @Nullable [] get(byte[] key) {
    return store.read(file, memory -> tree(memory).get(key));
  }

  /**
   * Copies the key's value into the buffer at its position, and advances the position. Allocates
   * nothing.
   *
   * @return false, with the buffer unchanged, if the key is absent
   * @throws BufferOverflowException with the buffer unchanged, if the value does not fit
   */
  public boolean get(byte[] key, ByteBuffer into) {
    return store.read(file, Lookup.of(root, key, into));
  }

  /** Adds an entry, or replaces the key's value. */
  @SuppressWarnings("ReferenceEquality")
  public void put(byte[] key, byte[] value) {
    Transaction joined = store.current();
    if (joined == null) {
      store.run(tx -> TreeOperations.put(tx.memory(file), root, key, value));
      return;
    }
    Memory memory = joined.memory(file);
    Inserter last = inserter;
    Inserter next = memory.exclusively(() -> Inserter.put(memory, root, key, value, last, nested));
    if (next != last) {
      inserter = next;
    }
  }

  /** Removes the key's entry, and says whether there was one. */
  public boolean remove(byte[] key) {
    return store.update(tx -> tree(tx.memory(file)).remove(key));
  }

  /**
   * Puts each entry in turn, all or nothing. It is several times as fast as {@link #put} while the
   * keys ascend from above the tree's highest. The arrays may be reused from one entry to the next.
   * An iterator that reads this tree may not find the entries that it has just given.
   *
   * @param entries must give all its entries again at each retry, of this call or of a body around
   *     it
   * @throws IllegalStateException if it gives an iterator that a load has already taken entries
   *     from
   */
  public void load(Iterable<? extends Map.Entry<byte[], byte[]>> entries) {
    store.run(
        tx -> {
          Iterator<? extends Map.Entry<byte[], byte[]>> iterator = entries.iterator();
          // Empty collections share one iterator.
          if (iterator.hasNext() ? !LOADED.add(iterator) : LOADED.contains(iterator)) {
            throw new IllegalStateException(
                "the entries cannot be iterated a second time, as a load must after a conflict;"
                    + " give it a collection, or an Iterable that starts afresh each time");
          }
          tree(tx.memory(file)).load(iterator);
        });
  }

  /**
   * Removes the entries in {@code [from, to)}, and returns their number. A null bound is open. It
   * reads each page of the range, and writes few of them.
   */
  public long removeRange(byte @Nullable [] from, byte @Nullable [] to) {
    return store.update(tx -> tree(tx.memory(file)).removeRange(from, to));
  }

  /** Removes every entry, as {@link #removeRange} does. */
  public void clear() {
    removeRange(null, null);
  }

  /** A cursor over {@code [from, to)} as a transaction sees it. A null bound is open. */
  public Cursor cursor(Transaction transaction, byte @Nullable [] from, byte @Nullable [] to) {
    return new Cursor(transaction.memory(file), root, from, to);
  }

  /** A cursor over the keys that start with a prefix, as a transaction sees them. */
  public Cursor prefixCursor(Transaction transaction, byte[] prefix) {
    return cursor(transaction, prefix, KeyRange.endOf(prefix));
  }

  /**
   * Gives the visitor copies of the entries in {@code [from, to)}, lowest key first, until it
   * returns false. A null bound is open.
   *
   * <p>On its own a scan is a query: it runs once, and the visitor's writes get {@link
   * IllegalStateException}. Inside an update the visitor may write, and runs again at each retry.
   */
  public void scan(
      byte @Nullable [] from, byte @Nullable [] to, BiPredicate<byte[], byte[]> visitor) {
    scan(from, to, true, visitor);
  }

  /** Like {@link #scan}, over the same range {@code [from, to)}, highest key first. */
  public void scanReverse(
      byte @Nullable [] from, byte @Nullable [] to, BiPredicate<byte[], byte[]> visitor) {
    scan(from, to, false, visitor);
  }

  void scan(
      byte @Nullable [] from,
      byte @Nullable [] to,
      boolean forward,
      BiPredicate<byte[], byte[]> visitor) {
    store.read(
        file,
        memory -> {
          TreeOperations.scan(memory, root, from, to, forward, visitor);
          return true;
        });
  }

  /**
   * The number of entries. Reads one word of every leaf, so in an update it depends on them all.
   */
  public long count() {
    return store.read(file, memory -> tree(memory).count());
  }

  /**
   * Says which keys a page of the file is for now, such as one of {@link
   * io.libxac.Stats#contendedPages}. Returns null for a page that is no node of a map: one that is
   * free, holds part of a large value, or records the file's names or free space.
   */
  public @Nullable PageKeys keysOf(long page) {
    return store.<@Nullable PageKeys>read(
        file,
        memory ->
            memory.<@Nullable PageKeys>exclusively(
                () -> Locator.locate(memory, page, PageKeys::new)));
  }

  /**
   * Checks every map in the file.
   *
   * @throws CorruptStoreException naming the first broken invariant
   */
  public void verify() {
    FileKind.BTREE.verify(store, file);
  }

  /**
   * A typed, thread-safe view, sorted by the encoded keys. It holds no nulls. Each method of the
   * map is atomic, {@code merge}, {@code compute} and {@code putAll} too; a function passed to one
   * may run more than once. An iterator takes a transaction for each step, reads one entry ahead,
   * and never throws {@link java.util.ConcurrentModificationException}. Iterate inside {@link
   * Store#query} to see one snapshot. {@code forEach} is a {@link #scan}, so its action may write
   * only inside an update. {@code size()} takes time in proportion to the size.
   */
  public <K, V> NavigableMap<K, V> asMap(Codec<K> keys, Codec<V> values) {
    return asConcurrentMap(keys, values);
  }

  /** The same view as {@link #asMap} gives, typed as a {@code ConcurrentNavigableMap}. */
  public <K, V> ConcurrentNavigableMap<K, V> asConcurrentMap(Codec<K> keys, Codec<V> values) {
    return new MapView<>(this, keys, values, KeyRange.ALL, true);
  }

  /**
   * The part of the {@linkplain #asMap typed view} whose encoded keys start with the encoding of a
   * prefix: the strings that start with a string, or the {@linkplain Codecs#tuple tuples} that
   * start with a shorter tuple. Keys keep their prefix, and putting one without it gets {@link
   * IllegalArgumentException}.
   */
  public <K, V> ConcurrentNavigableMap<K, V> asPrefixMap(Codec<K> keys, Codec<V> values, K prefix) {
    KeyRange range = KeyRange.startingWith(keys.encode(Objects.requireNonNull(prefix, "prefix")));
    return new MapView<>(this, keys, values, range, true);
  }
}
