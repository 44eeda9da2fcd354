package io.libxac.heap;

import static io.libxac.files.Pages.PAGE_BYTES;
import static java.nio.charset.StandardCharsets.US_ASCII;

import io.libxac.CorruptStoreException;
import io.libxac.Memory;

/**
 * The fixed part of a heap: a page each for the magic number, the roots and every arena, so that
 * they do not conflict even through a window. The blocks follow.
 */
public final class HeapLayout {
  /** The arena that owns the file's blocks. The others own the blocks inside its chunks. */
  static final int SHARED = 0;

  /** The threads' arenas are numbered from one to this. */
  static final int ARENAS = 32;

  static final long CHUNK_BYTES = 128 * 1024;

  private static final byte[] MAGIC = "XAC-HEAP".getBytes(US_ASCII);
  private static final long VERSION = 1;
  private static final long MAX_BLANK_BYTES = 64 << 20;
  public static final int VERSION_AT = MAGIC.length;

  /** The offset of the marker after the file's last block. */
  static final int END_AT = VERSION_AT + Long.BYTES;

  /** One bit for each arena that may have free space to spare. A hint, and seldom written. */
  static final int OFFERS_AT = END_AT + Long.BYTES;

  static final int ROOTS_AT = PAGE_BYTES;
  static final long FIRST_BLOCK = arenaAt(ARENAS + 1);

  private HeapLayout() {}

  static long arenaAt(int number) {
    return ROOTS_AT + (1L + number) * PAGE_BYTES;
  }

  static boolean hasMagic(Memory memory) {
    return memory.size() >= MAGIC.length && memory.compare(0, MAGIC, 0, MAGIC.length) == 0;
  }

  /** Writes the header into a blank memory and returns true, or checks the one that is there. */
  static boolean checkOrCreate(Memory memory) {
    long size = memory.size();
    if (hasMagic(memory)) {
      check(memory, size);
      return false;
    }
    byte[] zeros = new byte[PAGE_BYTES];
    for (long offset = 0; offset < size; offset += zeros.length) {
      if (size > MAX_BLANK_BYTES
          || memory.compare(offset, zeros, 0, (int) Math.min(zeros.length, size - offset)) != 0) {
        throw new CorruptStoreException("not a heap: wrong magic number");
      }
    }
    memory.grow(FIRST_BLOCK + HeapBlocks.HEADER_BYTES);
    memory.putBytes(0, MAGIC, 0, MAGIC.length);
    memory.putLong(VERSION_AT, VERSION);
    memory.putLong(END_AT, FIRST_BLOCK);
    return true;
  }

  private static void check(Memory memory, long size) {
    if (size >= END_AT && memory.getLong(VERSION_AT) != VERSION) {
      throw new CorruptStoreException(
          "the heap has format version %d, and this library reads %d"
              .formatted(memory.getLong(VERSION_AT), VERSION));
    }
    if (size < FIRST_BLOCK || memory.getLong(END_AT) > size - HeapBlocks.HEADER_BYTES) {
      throw new CorruptStoreException("the heap runs past the " + size + " bytes of its file");
    }
  }
}
