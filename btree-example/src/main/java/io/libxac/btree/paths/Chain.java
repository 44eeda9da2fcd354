package io.libxac.btree.paths;

import io.libxac.Memory;
import java.util.function.LongConsumer;

/**
 * Bytes that start part of the way into a line and go on in lines of the kind MORE. Each line's
 * first word holds its tag, the 24-bit number of bytes from there to the end, and the next line.
 */
final class Chain {
  static final int HEADER_BYTES = Long.BYTES;

  /** The length of the longest value. Names, access lists and quotas are shorter. */
  private static final int MAX_BYTES = 1 << 20;

  private static final int NEXT = Integer.BYTES;

  private Chain() {}

  private static int length(Memory memory, long line) {
    int length = memory.getInt(line) >>> Byte.SIZE;
    if (length > MAX_BYTES) {
      throw Line.damaged(line, "has a length of " + length + " bytes");
    }
    return length;
  }

  static byte[] read(Memory memory, long first, int start) {
    byte[] bytes = new byte[length(memory, first)];
    long line = first;
    for (int done = 0; line != 0; start = HEADER_BYTES) {
      int step = Math.min(bytes.length - done, Line.BYTES - start);
      memory.getBytes(line + start, bytes, done, step);
      done += step;
      line = next(memory, line, start);
    }
    return bytes;
  }

  /** The next line, or 0. Lengths must fall along a chain, so no damage can make it endless. */
  private static long next(Memory memory, long line, int start) {
    int rest = length(memory, line) - (Line.BYTES - start);
    long next = Line.pointer(memory, line + NEXT);
    if (rest <= 0 ? next != 0 : length(memory, Line.MORE.check(memory, next)) != rest) {
      throw Line.damaged(line, "has a length that does not match the lines after it");
    }
    return next;
  }

  /** Replaces the bytes, in the lines that the chain has as far as they go. */
  static void write(Memory memory, Allocator allocator, long first, int start, byte[] bytes) {
    long line = first;
    for (int done = 0; line != 0; start = HEADER_BYTES) {
      long next = next(memory, line, start);
      int left = bytes.length - done;
      int step = Math.min(left, Line.BYTES - start);
      if (step == left && next != 0) {
        forEachLine(memory, next, HEADER_BYTES, spare -> Line.free(memory, spare));
        next = 0;
      } else if (step < left && next == 0) {
        next = allocator.allocate(memory, Line.MORE);
      }
      memory.putInt(line, memory.getByte(line) | (left << Byte.SIZE));
      Line.point(memory, line + NEXT, next);
      memory.putBytes(line + start, bytes, done, step);
      done += step;
      line = next;
    }
  }

  /** The action may free the line that it is given. */
  static void forEachLine(Memory memory, long first, int start, LongConsumer action) {
    for (long line = first; line != 0; start = HEADER_BYTES) {
      long next = next(memory, line, start);
      action.accept(line);
      line = next;
    }
  }
}
