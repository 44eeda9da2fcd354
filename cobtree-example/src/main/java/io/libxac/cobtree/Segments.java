package io.libxac.cobtree;

import static io.libxac.cobtree.Layout.COUNT_AT;
import static io.libxac.cobtree.Layout.SEGMENT_SLOTS;
import static io.libxac.cobtree.Layout.SLOTS_AT;

import io.libxac.CorruptStoreException;
import io.libxac.Memory;

/**
 * The entries within the segments of an array. An entry has a <i>place</i>, its rank among the
 * segment's keys, and a <i>slot</i>, which of the segment's values is its own. Places shift at
 * every insert; a value stays in its slot until its entry leaves the segment.
 */
final class Segments {
  /** With longer keys, most of a segment is bytes that no search reads. */
  private static final int MAX_PREFETCHED_KEY_SIZE = 16;

  private Segments() {}

  /** Lets the misses of a search overlap. */
  static void prefetch(Memory memory, Layout layout, int segment) {
    if (layout.keySize <= MAX_PREFETCHED_KEY_SIZE) {
      memory.prefetch(layout.segment(segment), layout.segmentBytes);
    }
  }

  static int count(Memory memory, Layout layout, int segment) {
    long count = memory.getLong(layout.segment(segment) + COUNT_AT);
    if (count < 0 || count > SEGMENT_SLOTS) {
      throw new CorruptStoreException("segment " + segment + " claims " + count + " entries");
    }
    return (int) count;
  }

  /** The key's place, or if it is absent the complement of the place where it would go. */
  static int search(Memory memory, Layout layout, int segment, byte[] key) {
    int count = count(memory, layout, segment);
    if (count == 0) {
      return ~0;
    }
    long keys = layout.key(segment, 0);
    int place = lastAtOrBefore(memory, keys, count, key);
    int order = memory.compare(keys + (long) place * key.length, key, 0, key.length);
    return order == 0 ? place : ~(order < 0 ? place + 1 : place);
  }

  /** The place of the entry that covers a key, in a segment of a directory. */
  static int floor(Memory memory, Layout layout, int segment, byte[] key) {
    return lastAtOrBefore(memory, layout.key(segment, 0), count(memory, layout, segment), key);
  }

  /** Zero if there is no such key. */
  private static int lastAtOrBefore(Memory memory, long keys, int count, byte[] key) {
    int place = 0;
    for (int left = count; left > 1; ) {
      int half = left >>> 1;
      place += half * Keys.atOrBefore(memory, keys + (long) (place + half) * key.length, key);
      left -= half;
    }
    return place;
  }

  static byte[] key(Memory memory, Layout layout, int segment, int place) {
    byte[] key = new byte[layout.keySize];
    memory.getBytes(layout.key(segment, place), key, 0, key.length);
    return key;
  }

  /** The offset of an entry's value. */
  static long value(Memory memory, Layout layout, int segment, int place) {
    byte slot = memory.getByte(layout.segment(segment) + SLOTS_AT + place);
    return layout.value(segment, checkSlot(segment, slot));
  }

  static byte[] readValue(Memory memory, Layout layout, long offset) {
    byte[] value = new byte[layout.valueSize];
    memory.getBytes(offset, value, 0, value.length);
    return value;
  }

  static int checkSlot(int segment, byte slot) {
    if (slot < 0 || slot >= SEGMENT_SLOTS) {
      throw new CorruptStoreException("segment " + segment + " refers to value slot " + slot);
    }
    return slot;
  }

  /** The slots of a segment's entries, by place, in an array with room for a full segment. */
  static byte[] slots(Memory memory, Layout layout, int segment, int count) {
    byte[] slots = new byte[SEGMENT_SLOTS];
    memory.getBytes(layout.segment(segment) + SLOTS_AT, slots, 0, count);
    return slots;
  }

  /** One bit for each slot in use. */
  static int usedSlots(int segment, byte[] slots, int count) {
    int used = 0;
    for (int place = 0; place < count; place++) {
      used |= 1 << checkSlot(segment, slots[place]);
    }
    if (Integer.bitCount(used) != count) {
      throw new CorruptStoreException("two entries of segment " + segment + " share a value");
    }
    return used;
  }

  /** Makes room for entries at a place and gives each a slot. The caller writes them. */
  static byte[] open(Memory memory, Layout layout, int segment, int place, int entries) {
    int count = count(memory, layout, segment);
    byte[] slots = slots(memory, layout, segment, count);
    int free = ~usedSlots(segment, slots, count);
    shift(memory, layout, segment, slots, place, place + entries, count - place);
    for (int i = 0; i < entries; i++) {
      slots[place + i] = (byte) Integer.numberOfTrailingZeros(free);
      free &= free - 1;
    }
    store(memory, layout, segment, slots, count + entries);
    return slots;
  }

  /** Drops entries from a place on. */
  static void close(Memory memory, Layout layout, int segment, int place, int entries) {
    int count = count(memory, layout, segment);
    byte[] slots = slots(memory, layout, segment, count);
    shift(memory, layout, segment, slots, place + entries, place, count - place - entries);
    store(memory, layout, segment, slots, count - entries);
  }

  static void clear(Memory memory, Layout layout, int first, int segments) {
    for (int segment = first; segment < first + segments; segment++) {
      memory.putLong(layout.segment(segment) + COUNT_AT, 0);
    }
  }

  /** Follows a change of layout. That moves no values, and only the segments of the base. */
  static void relocate(Memory memory, Layout from, Layout to, int first, int segments) {
    if (from.segment(first) != to.segment(first)) {
      memory.copy(from.segment(first), to.segment(first), (long) segments * to.segmentBytes);
    }
  }

  /** Moves a run of entries to another segment. */
  static void transfer(
      Memory memory, Layout layout, int from, int fromPlace, int to, int toPlace, int entries) {
    byte[] fromSlots = slots(memory, layout, from, fromPlace + entries);
    byte[] toSlots = open(memory, layout, to, toPlace, entries);
    memory.copy(
        layout.key(from, fromPlace), layout.key(to, toPlace), (long) entries * layout.keySize);
    for (int i = 0; i < entries; i++) {
      memory.copy(
          layout.value(from, checkSlot(from, fromSlots[fromPlace + i])),
          layout.value(to, toSlots[toPlace + i]),
          layout.valueSize);
    }
    close(memory, layout, from, fromPlace, entries);
  }

  private static void shift(
      Memory memory, Layout layout, int segment, byte[] slots, int from, int to, int entries) {
    if (entries > 0) {
      System.arraycopy(slots, from, slots, to, entries);
      memory.copy(
          layout.key(segment, from), layout.key(segment, to), (long) entries * layout.keySize);
    }
  }

  private static void store(Memory memory, Layout layout, int segment, byte[] slots, int count) {
    memory.putLong(layout.segment(segment) + COUNT_AT, count);
    memory.putBytes(layout.segment(segment) + SLOTS_AT, slots, 0, count);
  }
}
