package io.libxac.btree.paths;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.libxac.CorruptStoreException;
import io.libxac.Memory;
import java.util.Arrays;

/**
 * The kinds of line. A line's first byte says which it is, and is zero in a free one; there is no
 * other record of what is free. Code passes lines as byte offsets; the file holds 32-bit numbers.
 */
enum Line {
  ENTRY('E'),
  ACCESS('A'),
  VALUE('V'),
  CHANGES('C'),
  MORE('M'),
  SHARE('S');

  static final int BYTES = 64;

  private static final char REPLACEMENT = 0xFFFD;

  private final byte tag;

  Line(char tag) {
    this.tag = (byte) tag;
  }

  byte tag() {
    return tag;
  }

  /** Returns the line, if it is of this kind. */
  long check(Memory memory, long line) {
    if (memory.getByte(line) != tag) {
      throw damaged(line, "is not of the kind " + this);
    }
    return line;
  }

  static long pointer(Memory memory, long at) {
    return (long) memory.getInt(at) * BYTES;
  }

  static void point(Memory memory, long at, long line) {
    memory.putInt(at, (int) (line / BYTES));
  }

  static boolean isFree(Memory memory, long line) {
    return memory.getByte(line) == 0;
  }

  static void free(Memory memory, long line) {
    memory.fill(line, BYTES, (byte) 0);
  }

  /** Decodes a name or an identity that a line leads to. */
  static String text(long line, byte[] bytes, int from, int length) {
    String text = new String(bytes, from, length, UTF_8);
    if (text.indexOf(REPLACEMENT) >= 0) {
      byte[] again = text.getBytes(UTF_8);
      if (!Arrays.equals(again, 0, again.length, bytes, from, from + length)) {
        throw damaged(line, "has a name that is not UTF-8");
      }
    }
    return text;
  }

  static CorruptStoreException damaged(long line, String what) {
    return new CorruptStoreException("path store line " + line / BYTES + " " + what);
  }
}
