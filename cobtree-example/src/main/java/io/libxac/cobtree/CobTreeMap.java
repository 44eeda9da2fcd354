package io.libxac.cobtree;

import io.libxac.CorruptStoreException;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Store;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.function.BiPredicate;
import java.util.function.Function;
import java.util.function.LongConsumer;
import org.jspecify.annotations.Nullable;

/**
 * A {@link CobTree} in a file of a {@link Store}, for any number of threads and processes. Each
 * call is a transaction of its own, or joins the thread's current one on that store.
 *
 * <p>Thread-safe, and usable until the store is closed. The methods throw what those of {@link
 * CobTree} and the store's transactions do.
 */
public final class CobTreeMap {

  private final Function<Memory, Header> headers = this::header;
  private final Store store;
  private final MappedFile file;

  /** Only a hint, checked against the header at every use, so a race on it does no harm. */
  private Header header;

  private CobTreeMap(Store store, MappedFile file) {
    this.store = store;
    this.file = file;
    this.header = store.read(file, Header::read);
  }

  /**
   * Opens the tree in a file, or creates it if the file is missing, empty or up to 64 MiB of zeros.
   *
   * @throws IllegalArgumentException if a size is out of range, or is not that of the existing tree
   * @throws CorruptStoreException if the file holds anything else; it is left untouched
   */
  public static CobTreeMap open(Store store, Path path, int keySize, int valueSize) {
    CobTree.checkSizes(keySize, valueSize);
    MappedFile file = store.map(path, 0);
    try {
      if (store.read(file, CobTree::recognizes)) {
        store.read(file, memory -> CobTree.open(memory, keySize, valueSize));
      } else {
        store.run(tx -> CobTree.open(tx.memory(file), keySize, valueSize));
      }
    } catch (CorruptStoreException e) {
      throw new CorruptStoreException(path + ": " + e.getMessage());
    }
    return new CobTreeMap(store, file);
  }

  /**
   * Rewrites the tree in a file at its real size, as {@link Store#rewrite} does: nobody may have
   * the store open, and a crash leaves the old file or the new one. The disk needs room for both.
   *
   * @param progress is told how many entries have been copied so far
   * @throws CorruptStoreException if the file is damaged or holds no such tree; it is left
   *     untouched
   */
  public static void compact(Path storeDirectory, Path path, LongConsumer progress) {
    Store.rewrite(storeDirectory, path, (from, to) -> Compaction.copy(from, to, progress));
  }

  /** A copy of the key's value, or null if it is absent. */
  public byte @Nullable [] get(byte[] key) {
    return store.read(file, memory -> tree(memory).get(key));
  }

  /** As {@link CobTree#get(byte[], ByteBuffer)}. Allocates nothing. */
  public boolean get(byte[] key, ByteBuffer into) {
    return store.read(file, Lookup.of(headers, key, into));
  }

  /** Adds an entry or replaces its value. */
  public void put(byte[] key, byte[] value) {
    store.run(tx -> tree(tx.memory(file)).put(key, value));
  }

  /** Removes an entry, and says whether there was one. */
  public boolean remove(byte[] key) {
    return store.update(tx -> tree(tx.memory(file)).remove(key));
  }

  /**
   * As {@link CobTree#scan}, on one snapshot. On its own a scan is a query, so the visitor's writes
   * get {@link IllegalStateException}. Inside an update it may write, and runs again at each retry.
   */
  public void scan(
      byte @Nullable [] from, byte @Nullable [] to, BiPredicate<byte[], byte[]> visitor) {
    boolean joins = store.current() != null;
    store.read(
        file,
        memory -> {
          new Scan(memory, header(memory), joins, to, visitor).run(from);
          return true;
        });
  }

  /** The number of entries, in time proportional to it. */
  public long count() {
    return store.read(file, memory -> tree(memory).count());
  }

  /**
   * Checks the whole tree at one snapshot.
   *
   * @throws CorruptStoreException naming the first broken invariant
   */
  public void verify() {
    store.read(
        file,
        memory -> {
          tree(memory).verify();
          return true;
        });
  }

  private CobTree tree(Memory memory) {
    return new CobTree(memory, header(memory));
  }

  @SuppressWarnings("ReferenceEquality")
  private Header header(Memory memory) {
    Header known = header;
    Header current = known.current(memory);
    if (current != known) {
      header = current;
    }
    return current;
  }
}
