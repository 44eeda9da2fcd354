package io.libxac.btree.tree;

import io.libxac.CorruptStoreException;
import io.libxac.Memory;
import java.nio.BufferOverflowException;
import java.nio.ByteBuffer;
import java.util.Objects;
import java.util.function.BiPredicate;
import org.jspecify.annotations.Nullable;

/** The operations of the B+-tree. All its state is in the memory. */
public final class TreeOperations {
  public static final int MAX_KEY_BYTES = 1024;
  public static final int MAX_VALUE_BYTES = 256 << 20;

  private TreeOperations() {}

  /** Makes an empty tree in a memory of zeros. */
  public static void format(Memory memory) {
    PageAllocator.format(memory);
    NodeWriter.clear(memory, Layout.ROOT, 0);
  }

  public static byte @Nullable [] get(Memory memory, Root root, byte[] key) {
    checkKey(key);
    try {
      long cell = find(memory, root.find(memory), key);
      return cell == 0 ? null : value(memory, cell, Cell.lengths(memory, cell));
    } catch (IndexOutOfBoundsException e) {
      throw wildPointer(memory, e);
    }
  }

  public static boolean get(Memory memory, Root root, byte[] key, ByteBuffer into) {
    checkKey(key);
    int limit = into.limit();
    try {
      long cell = find(memory, root.find(memory), key);
      if (cell == 0) {
        return false;
      }
      int lengths = Cell.lengths(memory, cell);
      long payload = Cell.payload(cell, lengths);
      boolean large = Cell.isLarge(lengths);
      int length = large ? LargeValue.length(memory, payload) : Cell.payloadBytes(lengths);
      if (length > into.remaining()) {
        throw new BufferOverflowException();
      }
      into.limit(into.position() + length);
      if (large) {
        LargeValue.read(memory, payload, into);
      } else {
        memory.getBytes(payload, into);
      }
      return true;
    } catch (IndexOutOfBoundsException e) {
      throw wildPointer(memory, e);
    } finally {
      into.limit(limit);
    }
  }

  /**
   * The key's cell, or 0. The descent takes it for granted that the key has each branch's prefix.
   * It has reached the right leaf if the key is there, or belongs between two of its entries.
   */
  static long find(Memory memory, long root, byte[] key) {
    for (boolean careful = false; ; careful = true) {
      long node = root;
      long header = Node.header(memory, node);
      for (int level = Node.level(header); level > 0; level--) {
        int found = Search.find(memory, node, header, key);
        found = careful ? Search.withPrefix(memory, node, header, key, found) : found;
        node = Node.child(memory, node, Search.childOf(found));
        header = Node.enter(memory, node, level - 1);
      }
      int index = Search.index(memory, node, header, key);
      if (index >= 0) {
        return Node.cell(memory, node, header, index);
      } else if (careful || (~index > 0 && ~index < Node.count(header))) {
        return 0;
      }
    }
  }

  static byte[] value(Memory memory, long cell, int lengths) {
    long payload = Cell.payload(cell, lengths);
    if (Cell.isLarge(lengths)) {
      byte[] value = new byte[LargeValue.length(memory, payload)];
      LargeValue.read(memory, payload, ByteBuffer.wrap(value));
      return value;
    }
    byte[] value = new byte[Cell.payloadBytes(lengths)];
    memory.getBytes(payload, value, 0, value.length);
    return value;
  }

  public static void put(Memory memory, Root root, byte[] key, byte[] value) {
    int lengths = lengths(key, value);
    try {
      Inserter.store(memory, root.find(memory), key, value, lengths, Runnable::run);
    } catch (IndexOutOfBoundsException e) {
      throw wildPointer(memory, e);
    }
  }

  /** Checks an entry against the limits, and gives the lengths that its cell will have. */
  static int lengths(byte[] key, byte[] value) {
    checkKey(key);
    if (value.length > MAX_VALUE_BYTES) {
      throw new IllegalArgumentException(
          "a value of " + value.length + " bytes is past the limit of " + MAX_VALUE_BYTES);
    }
    boolean large =
        value.length > Node.MAX_ENTRY_BYTES
            || Node.leafEntryBytes(Cell.lengths(key.length, value.length, false))
                > Node.MAX_ENTRY_BYTES;
    return Cell.lengths(key.length, large ? LargeValue.REFERENCE_BYTES : value.length, large);
  }

  public static boolean remove(Memory memory, Root root, byte[] key) {
    checkKey(key);
    try {
      Trail trail = new Trail(memory, root.find(memory), key, true);
      long leaf = trail.node(0);
      long header = trail.header(0);
      int index = Search.index(memory, leaf, header, key);
      if (index < 0) {
        return false;
      }
      freeValue(memory, key, Node.cell(memory, leaf, header, index));
      NodeWriter.remove(memory, leaf, index);
      Merger.rebalance(memory, trail);
      return true;
    } catch (IndexOutOfBoundsException e) {
      throw wildPointer(memory, e);
    }
  }

  /** Removes {@code [from, to)}, and returns the number of entries that it held. */
  public static long removeRange(
      Memory memory, Root root, byte @Nullable [] from, byte @Nullable [] to) {
    try {
      return Pruner.remove(memory, root.find(memory), from, to);
    } catch (IndexOutOfBoundsException e) {
      throw wildPointer(memory, e);
    }
  }

  static void freeValue(Memory memory, byte[] key, long cell) {
    int lengths = Cell.lengths(memory, cell);
    if (Cell.isLarge(lengths)) {
      LargeValue.free(memory, key, Cell.payload(cell, lengths));
    }
  }

  /** Visits {@code [from, to)} in either direction. */
  public static void scan(
      Memory memory,
      Root root,
      byte @Nullable [] from,
      byte @Nullable [] to,
      boolean forward,
      BiPredicate<byte[], byte[]> visitor) {
    Objects.requireNonNull(visitor, "visitor");
    Position position = new Position(memory, root, from, to);
    boolean goesOn = true;
    while (goesOn && position.step(forward)) {
      goesOn = visitor.test(position.key(), position.value());
    }
  }

  /** Adds up the leaves' counts. A stored total would cost every insert one more written page. */
  public static long count(Memory memory, Root root) {
    try {
      Trail trail = new Trail(memory, root.find(memory), null, true);
      long count = 0;
      long leaves = 0;
      do {
        count += Node.count(trail.header(0));
        // In a damaged file, branches may share subtrees. Without this check, the walk could then
        // take almost for ever.
        if (Long.bitCount(++leaves) == 1 && Layout.offset(1) * leaves > memory.size()) {
          throw Layout.damaged(trail.root(), "leads to more leaves than the file has pages");
        }
      } while (trail.step(true));
      return count;
    } catch (IndexOutOfBoundsException e) {
      throw wildPointer(memory, e);
    }
  }

  public static void verify(Memory memory) {
    try {
      new Verifier(memory).run();
    } catch (IndexOutOfBoundsException e) {
      throw wildPointer(memory, e);
    }
  }

  private static void checkKey(byte[] key) {
    if (key.length > MAX_KEY_BYTES) {
      throw new IllegalArgumentException(
          "a key of " + key.length + " bytes is past the limit of " + MAX_KEY_BYTES);
    }
  }

  /** Memory checks every offset, so the tree need not know the file's size, which changes. */
  static CorruptStoreException wildPointer(Memory memory, IndexOutOfBoundsException cause) {
    Layout.checkCreated(memory);
    CorruptStoreException e =
        new CorruptStoreException("the B+-tree points outside its file: " + cause.getMessage());
    e.initCause(cause);
    return e;
  }
}
