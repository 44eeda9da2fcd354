package io.libxac.btree;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;

import io.libxac.Memory;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.NavigableMap;
import java.util.Random;

/** Moves a cursor at random, and checks it against a live view of the same range of a TreeMap. */
final class CursorModel {
  private final Cursor cursor;
  private final NavigableMap<byte[], byte[]> range;
  private final Random random;
  private byte[] key;
  private boolean beforeFirst;
  private boolean afterLast;
  private boolean forward = true;

  CursorModel(Cursor cursor, NavigableMap<byte[], byte[]> range, Random random) {
    this.cursor = cursor;
    this.range = range;
    this.random = random;
  }

  byte[] key() {
    return key;
  }

  void move(byte[] target) {
    switch (random.nextInt(40)) {
      case 0 -> expect(cursor.first(), end(true), true);
      case 1 -> expect(cursor.last(), end(false), false);
      case 2, 3, 4 -> expect(cursor.seek(target), range.ceilingKey(target), true);
      default -> {
        forward ^= random.nextInt(10) == 0;
        if (forward) {
          expect(
              cursor.next(),
              key != null ? range.higherKey(key) : afterLast ? null : end(true),
              true);
        } else {
          expect(
              cursor.previous(),
              key != null ? range.lowerKey(key) : beforeFirst ? null : end(false),
              false);
        }
      }
    }
  }

  private byte[] end(boolean first) {
    return MapView.keyOf(first ? range.firstEntry() : range.lastEntry());
  }

  private void expect(boolean moved, byte[] expected, boolean upward) {
    assertEquals(expected != null, moved);
    key = expected;
    afterLast = !moved && upward;
    beforeFirst = !moved && !upward;
    read();
  }

  void read() {
    byte[] value = key == null ? null : range.get(key);
    if (value == null) {
      assertThrows(IllegalStateException.class, cursor.value()::size);
      assertThrows(IllegalStateException.class, cursor::copyKey);
      return;
    }
    read(cursor.value(), value);
    read(cursor.key(), key);
    assertArrayEquals(key, cursor.copyKey());
    assertArrayEquals(value, cursor.copyValue());
  }

  private void read(Memory memory, byte[] expected) {
    assertEquals(expected.length, memory.size());
    int from = random.nextInt(expected.length + 1);
    byte[] tail = Arrays.copyOfRange(expected, from, expected.length);
    byte[] found = new byte[tail.length];
    memory.getBytes(from, found, 0, found.length);
    assertArrayEquals(tail, found);
    ByteBuffer whole = ByteBuffer.allocate(expected.length).order(ByteOrder.LITTLE_ENDIAN);
    memory.getBytes(0, whole);
    assertEquals(ByteBuffer.wrap(expected), whole.flip());
    assertEquals(0, memory.compare(from, expected, from, tail.length));
    for (int at : new int[] {from, 4084}) { // The second may straddle two runs of pages.
      if (at + Long.BYTES <= expected.length) {
        assertEquals(whole.getLong(at), memory.getLong(at));
        assertEquals(whole.getInt(at + 2), memory.getInt(at + 2));
        assertEquals(whole.getShort(at + 3), memory.getShort(at + 3));
        assertEquals(whole.get(at), memory.getByte(at));
      }
    }
  }
}
