package io.libxac.heap;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.libxac.CorruptStoreException;
import io.libxac.Memory;
import io.libxac.StoreFullException;

/** A heap's table of names. An entry is a length byte, a name and an address. */
final class HeapRoots {
  private static final int ENTRIES = 64;
  private static final int ENTRY_BYTES = 64;
  private static final int ADDRESS_AT = ENTRY_BYTES - Long.BYTES;
  private static final int MAX_NAME_BYTES = ADDRESS_AT - 1;
  private static final byte[] VACANT = {0};
  private static final long NONE = -1;

  private HeapRoots() {}

  static long get(Memory memory, String name) {
    long entry = find(memory, encode(name));
    return entry == NONE ? 0 : memory.getLong(entry + ADDRESS_AT);
  }

  static void set(Memory memory, String name, long address) {
    byte[] label = encode(name);
    long entry = find(memory, label);
    if (address == 0) {
      if (entry != NONE) {
        memory.fill(entry, ENTRY_BYTES, (byte) 0);
      }
      return;
    }
    if (entry == NONE) {
      entry = find(memory, VACANT);
      if (entry == NONE) {
        throw new StoreFullException("the heap is at its limit of " + ENTRIES + " roots");
      }
      memory.putBytes(entry, label, 0, label.length);
    }
    memory.putLong(entry + ADDRESS_AT, address);
  }

  static void verify(Memory memory) {
    for (int i = 0; i < ENTRIES; i++) {
      int length = Byte.toUnsignedInt(memory.getByte(entry(i)));
      if (length > MAX_NAME_BYTES
          || (length == 0) != (memory.getLong(entry(i) + ADDRESS_AT) == 0)) {
        throw new CorruptStoreException("entry " + i + " of the heap's roots is damaged");
      }
      byte[] label = new byte[1 + length];
      memory.getBytes(entry(i), label, 0, label.length);
      if (length > 0 && find(memory, label) != entry(i)) {
        throw new CorruptStoreException("entry " + i + " of the heap's roots repeats a name");
      }
    }
  }

  private static long find(Memory memory, byte[] label) {
    for (int i = 0; i < ENTRIES; i++) {
      if (memory.compare(entry(i), label, 0, label.length) == 0) {
        return entry(i);
      }
    }
    return NONE;
  }

  private static long entry(int index) {
    return HeapLayout.ROOTS_AT + (long) index * ENTRY_BYTES;
  }

  private static byte[] encode(String name) {
    byte[] label = ('\0' + name).getBytes(UTF_8);
    int length = label.length - 1;
    if (length == 0
        || length > MAX_NAME_BYTES
        || !new String(label, 1, length, UTF_8).equals(name)) {
      throw new IllegalArgumentException(
          "a root's name must be 1 to " + MAX_NAME_BYTES + " bytes of valid UTF-8: " + name);
    }
    label[0] = (byte) length;
    return label;
  }
}
