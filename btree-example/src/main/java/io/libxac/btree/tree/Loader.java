package io.libxac.btree.tree;

import static io.libxac.btree.tree.Layout.PAGE_BYTES;

import io.libxac.Memory;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.Iterator;
import java.util.Map;

/**
 * Adds many entries. While their keys ascend it lays them out as a leaf, in an array. A full leaf
 * whose keys are above all in the tree is written whole. Any other entries are put one by one.
 */
public final class Loader {
  private static final int MAX_ENTRIES = Node.CAPACITY_BYTES / Node.leafEntryBytes(0);

  private final Memory memory;
  private final Root root;
  private final byte[] page = new byte[PAGE_BYTES];
  private final ByteBuffer words = ByteBuffer.wrap(page).order(ByteOrder.LITTLE_ENDIAN);

  /** Where each waiting entry's cell starts in the page. */
  private final int[] places = new int[MAX_ENTRIES];

  private int count;
  private int low = PAGE_BYTES;

  private Loader(Memory memory, Root root) {
    this.memory = memory;
    this.root = root;
  }

  /** If the iterator throws, or an entry is refused, the entries before that are in the tree. */
  public static void load(
      Memory memory, Root root, Iterator<? extends Map.Entry<byte[], byte[]>> entries) {
    Loader loader = new Loader(memory, root);
    try {
      while (entries.hasNext()) {
        Map.Entry<byte[], byte[]> entry = entries.next();
        loader.add(entry.getKey(), entry.getValue());
      }
    } catch (RuntimeException e) {
      try {
        loader.flush(false);
      } catch (RuntimeException again) {
        e.addSuppressed(again);
      }
      throw e;
    }
    loader.flush(false);
  }

  private void add(byte[] key, byte[] value) {
    int lengths = TreeOperations.lengths(key, value);
    int bytes = Cell.bytes(lengths);
    if (count > 0) {
      int last = low + Cell.HEADER_BYTES;
      if (Arrays.compareUnsigned(key, 0, key.length, page, last, last + keyBytes(low)) <= 0) {
        flush(false);
      } else if (low - bytes < Node.SLOTS + (count + 1) * Node.LEAF_SLOT_BYTES) {
        flush(true);
      }
    }
    byte[] payload = Cell.isLarge(lengths) ? writeLargeValue(key, value) : value;
    low -= bytes;
    places[count++] = low;
    words.putLong(low + bytes - Long.BYTES, 0); // The padding.
    words.putInt(low, lengths);
    System.arraycopy(key, 0, page, low + Cell.HEADER_BYTES, key.length);
    System.arraycopy(payload, 0, page, (int) Cell.payload(low, lengths), payload.length);
  }

  private byte[] writeLargeValue(byte[] key, byte[] value) {
    try {
      return LargeValue.write(memory, key, value);
    } catch (IndexOutOfBoundsException e) {
      throw TreeOperations.wildPointer(memory, e);
    }
  }

  private void flush(boolean full) {
    int entries = count;
    count = 0;
    low = PAGE_BYTES;
    try {
      long rootNode = root.find(memory);
      if (!full || !appendLeaf(rootNode, entries)) {
        for (int i = 0; i < entries; i++) {
          int lengths = words.getInt(places[i]);
          int start = (int) Cell.payload(places[i], lengths);
          byte[] payload = Arrays.copyOfRange(page, start, start + Cell.payloadBytes(lengths));
          Inserter.store(memory, rootNode, key(places[i]), payload, lengths, Runnable::run);
        }
      }
    } catch (IndexOutOfBoundsException e) {
      throw TreeOperations.wildPointer(memory, e);
    }
  }

  /** Returns false, with nothing written, unless the entries belong after the tree's last leaf. */
  private boolean appendLeaf(long rootNode, int entries) {
    Trail trail = new Trail(memory, rootNode, null, false);
    long header = trail.header(0);
    if (Node.count(header) == 0) {
      return false;
    }
    byte[] below = Node.key(memory, trail.node(0), header, Node.count(header) - 1);
    byte[] first = key(places[0]);
    if (Arrays.compareUnsigned(below, first) >= 0) {
      return false;
    }
    index(first, entries);
    long leaf = Splitter.appendLeaf(memory, trail, Keys.separator(below, first));
    memory.putBytes(leaf, page, 0, PAGE_BYTES);
    NodeWriter.restamp(memory, leaf);
    return true;
  }

  /** Fills in the page's header and slots. */
  private void index(byte[] first, int entries) {
    int lowest = places[entries - 1];
    int prefixBytes = Keys.sharedBytes(first, key(lowest));
    Arrays.fill(page, 0, lowest, (byte) 0);
    words.putLong(0, Node.pack(0, entries, prefixBytes, lowest, PAGE_BYTES - lowest));
    words.putLong(Node.PREFIX, Long.reverseBytes(Keys.prefix(first, prefixBytes)));
    for (int i = 0; i < entries; i++) {
      int rest = places[i] + Cell.HEADER_BYTES + prefixBytes;
      long head = Keys.prefix(Keys.word(page, rest), keyBytes(places[i]) - prefixBytes);
      words.putInt(Node.SLOTS + i * Node.LEAF_SLOT_BYTES, Node.slot(head, places[i]));
    }
  }

  private int keyBytes(int place) {
    return Cell.keyBytes(words.getInt(place));
  }

  private byte[] key(int place) {
    int start = place + Cell.HEADER_BYTES;
    return Arrays.copyOfRange(page, start, start + keyBytes(place));
  }
}
