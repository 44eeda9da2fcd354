package io.libxac.btree.tree;

import io.libxac.Memory;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/**
 * A value too long for a leaf, in a chain of {@link Run}s. The leaf holds a reference: the length
 * and the first page.
 */
final class LargeValue {
  static final int REFERENCE_BYTES = 2 * Integer.BYTES;

  /** A refill lasts this many values, unless that is more than a small share of the file. */
  private static final int VALUES_PER_REFILL = 32;

  private static final int FILE_PAGES_PER_RESERVED_PAGE = 512;

  private static final byte[] NO_BYTES = {};

  private LargeValue() {}

  /** Stores a value and returns its reference. */
  static byte[] write(Memory memory, byte[] key, byte[] value) {
    int hint = hint(key);
    long reserve = PageAllocator.valueReserve(hint);
    Run first = take(memory, reserve, value.length, hint);
    Run run = first;
    int done = 0;
    while (true) {
      int step = (int) Math.min(value.length - done, run.payloadBytes());
      memory.putBytes(run.start() + Run.HEADER_BYTES, value, done, step);
      done += step;
      if (done == value.length) {
        break;
      }
      Run next = take(memory, reserve, value.length - done, hint);
      Run.write(memory, run.start(), run.pages(), next.start());
      run = next;
    }
    Run.write(memory, run.start(), run.pages(), 0);
    return ByteBuffer.allocate(REFERENCE_BYTES)
        .order(ByteOrder.LITTLE_ENDIAN)
        .putInt(value.length)
        .putInt(Layout.number(first.start()))
        .array();
  }

  private static Run take(Memory memory, long reserve, int bytes, int hint) {
    int pages = Layout.number((long) bytes + Run.HEADER_BYTES + Layout.PAGE_BYTES - 1);
    if (PageAllocator.isEmpty(memory, reserve)) {
      int share = PageAllocator.endPage(memory) / FILE_PAGES_PER_RESERVED_PAGE;
      int refill = Math.max(pages, Math.min(pages * VALUES_PER_REFILL, share));
      PageAllocator.refill(memory, reserve, refill, hint);
    }
    return PageAllocator.take(memory, reserve, pages);
  }

  static int length(Memory memory, long reference) {
    int length = memory.getInt(reference);
    if (length <= 0 || length > TreeOperations.MAX_VALUE_BYTES) {
      throw Layout.damaged(reference, "has a value of " + length + " bytes");
    }
    memory.compare(length, NO_BYTES, 0, 0); // Throws if the file is shorter; size() would conflict.
    return length;
  }

  /** Fills what remains of the buffer, which is the value's length. */
  static void read(Memory memory, long reference, ByteBuffer into) {
    int limit = into.limit();
    long run = first(memory, reference);
    while (into.position() < limit) {
      long header = Run.header(memory, run);
      long payloadBytes = Layout.offset(Run.pages(header)) - Run.HEADER_BYTES;
      into.limit((int) Math.min(limit, into.position() + payloadBytes));
      memory.getBytes(run + Run.HEADER_BYTES, into);
      run = Run.next(header);
    }
    if (run != 0) {
      throw Layout.damaged(reference, "has a value whose pages go on past its length");
    }
  }

  static List<Run> runs(Memory memory, long reference) {
    List<Run> runs = new ArrayList<>();
    long next = first(memory, reference);
    for (long left = length(memory, reference); left > 0; ) {
      Run run = Run.read(memory, next);
      runs.add(run);
      left -= run.payloadBytes();
      next = run.next();
    }
    if (next != 0) {
      throw Layout.damaged(reference, "has a value whose pages go on past its length");
    }
    return runs;
  }

  static void free(Memory memory, byte[] key, long reference) {
    for (Run run : runs(memory, reference)) {
      PageAllocator.free(memory, run.start(), run.pages(), hint(key));
    }
  }

  static long first(Memory memory, long reference) {
    return Layout.offset(memory.getInt(reference + Integer.BYTES));
  }

  private static int hint(byte[] key) {
    return (Arrays.hashCode(key) * 0x9E3779B9) >>> Short.SIZE;
  }
}
