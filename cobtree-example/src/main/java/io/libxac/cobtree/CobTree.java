package io.libxac.cobtree;

import io.libxac.CorruptStoreException;
import io.libxac.Memory;
import java.nio.BufferOverflowException;
import java.nio.ByteBuffer;
import java.util.function.BiPredicate;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * A serial cache-oblivious B-tree that fills one {@link Memory} and grows it as needed. It maps
 * keys of one fixed size, sorted as unsigned bytes, to values of another. It knows nothing of
 * transactions or locks; {@link CobTreeMap} is the thread-safe form.
 *
 * <p>A tree is for one thread at a time and lives as long as its memory. It is cheap to open, so
 * open one in each transaction. A key or value of the wrong size gets {@link
 * IllegalArgumentException} and changes nothing. Damage gets {@link CorruptStoreException} where it
 * is noticed.
 */
public final class CobTree {
  /** The largest key size in bytes. The smallest is one. */
  public static final int MAX_KEY_SIZE = 1024;

  /** The largest value size in bytes. The smallest is zero. */
  public static final int MAX_VALUE_SIZE = 65536;

  private static final long ABSENT = -1;
  private static final long MAX_BLANK_BYTES = 64 << 20;

  private final Memory memory;

  @SuppressWarnings("UnnecessaryLambda") // It is made once, so that a get allocates nothing.
  private final Function<Memory, Header> headers = same -> header();

  private Header header;

  CobTree(Memory memory, Header header) {
    this.memory = memory;
    this.header = header;
  }

  /**
   * Opens the tree in a memory, or creates it if the memory is empty or up to 64 MiB of zeros.
   *
   * @throws IllegalArgumentException if a size is out of range, or is not that of the existing tree
   * @throws CorruptStoreException if the memory holds anything else; it is left untouched
   */
  public static CobTree open(Memory memory, int keySize, int valueSize) {
    checkSizes(keySize, valueSize);
    CobTree tree = memory.exclusively(() -> openOrCreate(memory, keySize, valueSize));
    if (tree.keySize() != keySize || tree.valueSize() != valueSize) {
      throw new IllegalArgumentException(
          "the tree has keys of %d bytes and values of %d, not %d and %d"
              .formatted(tree.keySize(), tree.valueSize(), keySize, valueSize));
    }
    return tree;
  }

  /**
   * Opens an existing tree, whatever its sizes. Writes nothing.
   *
   * @throws CorruptStoreException if the memory holds no tree of a known format version
   */
  public static CobTree open(Memory memory) {
    return new CobTree(memory, Header.read(memory));
  }

  /** Whether the memory starts with this tree's magic number, whatever the format version. */
  public static boolean recognizes(Memory memory) {
    return Header.hasMagic(memory);
  }

  private static CobTree openOrCreate(Memory memory, int keySize, int valueSize) {
    if (!Header.hasMagic(memory) && isBlank(memory)) {
      Shape empty = Shape.of(keySize, valueSize);
      memory.grow(empty.baseEnd());
      Header.undivided(empty).write(memory);
    }
    return open(memory);
  }

  static void checkSizes(int keySize, int valueSize) {
    if (!Header.allows(keySize, valueSize)) {
      throw new IllegalArgumentException(
          "keys take 1 to %d bytes and values 0 to %d, not %d and %d"
              .formatted(MAX_KEY_SIZE, MAX_VALUE_SIZE, keySize, valueSize));
    }
  }

  private static boolean isBlank(Memory memory) {
    byte[] zeros = new byte[MAX_KEY_SIZE];
    long size = memory.size();
    if (size > MAX_BLANK_BYTES) {
      return false;
    }
    for (long offset = 0; offset < size; offset += zeros.length) {
      if (memory.compare(offset, zeros, 0, (int) Math.min(zeros.length, size - offset)) != 0) {
        return false;
      }
    }
    return true;
  }

  /** The length in bytes of every key. */
  public int keySize() {
    return header.shape.keySize();
  }

  /** The length in bytes of every value. */
  public int valueSize() {
    return header.shape.valueSize();
  }

  /** A copy of the key's value, or null if it is absent. */
  public byte @Nullable [] get(byte[] key) {
    return memory.<byte @Nullable []>exclusively(
        () -> {
          long offset = find(memory, header(), key);
          return offset == ABSENT ? null : Segments.readValue(memory, header.leaves, offset);
        });
  }

  /**
   * Puts the key's value at the buffer's position, and moves the position past it. Allocates
   * nothing.
   *
   * @return false, with the buffer unchanged, if the key is absent
   * @throws BufferOverflowException if the value does not fit; the buffer is unchanged
   */
  public boolean get(byte[] key, ByteBuffer into) {
    return Lookup.of(headers, key, into).apply(memory);
  }

  static boolean get(Memory memory, Header header, byte[] key, ByteBuffer into) {
    long offset = find(memory, header, key);
    if (offset == ABSENT) {
      return false;
    }
    if (into.remaining() < header.leaves.valueSize) {
      throw new BufferOverflowException();
    }
    int limit = into.limit();
    try {
      memory.getBytes(offset, into.limit(into.position() + header.leaves.valueSize));
    } finally {
      into.limit(limit);
    }
    return true;
  }

  private static long find(Memory memory, Header header, byte[] key) {
    Layout layout = header.leaves;
    checkLength("key", key, layout.keySize);
    try {
      int segment = Directories.segmentOf(memory, header, 0, key);
      Segments.prefetch(memory, layout, segment);
      int place = Segments.search(memory, layout, segment, key);
      return place < 0 ? ABSENT : Segments.value(memory, layout, segment, place);
    } catch (IndexOutOfBoundsException e) {
      throw Directories.outsideFile(e);
    }
  }

  /**
   * Adds an entry or replaces its value. However large the tree is, this moves no more than a few
   * megabytes.
   *
   * @throws io.libxac.StoreFullException if the memory cannot grow; the tree is unchanged
   */
  public void put(byte[] key, byte[] value) {
    memory.exclusively(
        () -> {
          insert(key, value);
          return true;
        });
  }

  private void insert(byte[] key, byte[] value) {
    checkLength("key", key, keySize());
    checkLength("value", value, valueSize());
    Scan.noteChange();
    try {
      new Update(memory, header()).put(key, value);
    } catch (IndexOutOfBoundsException e) {
      throw Directories.outsideFile(e);
    }
  }

  /** Removes an entry, and says whether there was one. */
  public boolean remove(byte[] key) {
    return memory.exclusively(() -> delete(key));
  }

  private boolean delete(byte[] key) {
    checkLength("key", key, keySize());
    Scan.noteChange();
    try {
      return new Update(memory, header()).remove(key);
    } catch (IndexOutOfBoundsException e) {
      throw Directories.outsideFile(e);
    }
  }

  /**
   * Gives the visitor copies of the entries in {@code [from, to)}, in order, until it returns
   * false. A null bound is open, and a bound may have any length. The visitor may change the tree:
   * each step goes to the next key that there is by then.
   */
  public void scan(
      byte @Nullable [] from, byte @Nullable [] to, BiPredicate<byte[], byte[]> visitor) {
    new Scan(memory, header, true, to, visitor).run(from);
  }

  /** The number of entries. It is summed over the segments, so that updates share no counter. */
  public long count() {
    return memory.exclusively(this::sumCounts);
  }

  private long sumCounts() {
    try {
      return new Census(memory, header()).entries;
    } catch (IndexOutOfBoundsException e) {
      throw Directories.outsideFile(e);
    }
  }

  /**
   * Checks the header, the order of all keys, the indexes and directories, and the fill of every
   * segment.
   *
   * @throws CorruptStoreException naming the first broken invariant
   */
  public void verify() {
    memory.exclusively(
        () -> {
          Verifier.verify(memory);
          return true;
        });
  }

  /**
   * Another object over the same memory may have resized the tree, or a rollback undone that. Call
   * this only inside {@link Memory#exclusively}, or it could put an old header in place of the one
   * that another thread's change is using.
   */
  Header header() {
    header = header.current(memory);
    return header;
  }

  private static void checkLength(String what, byte[] bytes, int size) {
    if (bytes.length != size) {
      throw new IllegalArgumentException(
          "a %s of this tree takes exactly %d bytes, not %d".formatted(what, size, bytes.length));
    }
  }
}
