package io.libxac.btree.tree;

import io.libxac.CorruptStoreException;
import io.libxac.Memory;
import java.nio.ByteBuffer;
import java.nio.ReadOnlyBufferException;
import java.util.Objects;

/** The key or the value at a {@link Position}, as a read-only memory over its bytes in the file. */
final class EntryMemory implements Memory {
  private final Memory file;
  private final Position position;
  private final boolean ofKey;

  /** The {@link Position#visit} that the other fields describe. */
  private long visit = -1;

  private int size;

  // The bytes in [pieceStart, pieceEnd) lie together, at base + offset in the file. Only a large
  // value has more than one piece.
  private long base;
  private long pieceStart;
  private long pieceEnd;
  private long nextRun;

  EntryMemory(Memory file, Position position, boolean ofKey) {
    this.file = file;
    this.position = position;
    this.ofKey = ofKey;
  }

  @Override
  public long size() {
    position.refresh();
    if (visit != position.visit()) {
      int lengths = position.lengths();
      if (ofKey) {
        setOnlyPiece(position.cell() + Cell.HEADER_BYTES, Cell.keyBytes(lengths));
      } else if (!Cell.isLarge(lengths)) {
        setOnlyPiece(Cell.payload(position.cell(), lengths), Cell.payloadBytes(lengths));
      } else {
        rewindLargeValue();
      }
      visit = position.visit();
    }
    return size;
  }

  private void setOnlyPiece(long start, int length) {
    size = length;
    base = start;
    pieceStart = 0;
    pieceEnd = length;
  }

  private void rewindLargeValue() {
    long reference = Cell.payload(position.cell(), position.lengths());
    try {
      int length = LargeValue.length(file, reference);
      long first = LargeValue.first(file, reference);
      position.checkUnmoved();
      size = length;
      nextRun = first;
    } catch (IndexOutOfBoundsException | CorruptStoreException e) {
      throw position.explain(e);
    }
    pieceStart = 0;
    pieceEnd = 0;
  }

  private void checkRange(long offset, long length) {
    long bytes = size();
    if (offset < 0 || length < 0 || offset > bytes - length) {
      throw new IndexOutOfBoundsException(
          "%s bytes at offset %s are outside the %s's %s bytes"
              .formatted(length, offset, ofKey ? "key" : "value", bytes));
    }
  }

  /** Moves to the piece that holds an offset, and says how many of so many bytes are in it. */
  private int enter(long offset, int length) {
    if (offset < pieceStart) {
      rewindLargeValue();
    }
    while (offset >= pieceEnd) {
      long header = Run.header(file, nextRun);
      pieceStart = pieceEnd;
      pieceEnd += Layout.offset(Run.pages(header)) - Run.HEADER_BYTES;
      base = nextRun + Run.HEADER_BYTES - pieceStart;
      nextRun = Run.next(header);
    }
    return (int) Math.min(length, pieceEnd - offset);
  }

  private long get(long offset, int length) {
    checkRange(offset, length);
    try {
      if (enter(offset, length) < length) {
        return getStraddling(offset, length);
      }
      long value =
          switch (length) {
            case Long.BYTES -> file.getLong(base + offset);
            case Integer.BYTES -> file.getInt(base + offset);
            case Short.BYTES -> file.getShort(base + offset);
            default -> file.getByte(base + offset);
          };
      position.checkUnmoved();
      return value;
    } catch (IndexOutOfBoundsException | CorruptStoreException e) {
      throw position.explain(e);
    }
  }

  private long getStraddling(long offset, int length) {
    long value = 0;
    for (int i = 0; i < length; i++) {
      value |= Byte.toUnsignedLong(getByte(offset + i)) << (Byte.SIZE * i);
    }
    return value;
  }

  @Override
  public byte getByte(long offset) {
    return (byte) get(offset, Byte.BYTES);
  }

  @Override
  public short getShort(long offset) {
    return (short) get(offset, Short.BYTES);
  }

  @Override
  public int getInt(long offset) {
    return (int) get(offset, Integer.BYTES);
  }

  @Override
  public long getLong(long offset) {
    return get(offset, Long.BYTES);
  }

  @Override
  public void getBytes(long offset, byte[] to, int from, int length) {
    Objects.checkFromIndexSize(from, length, to.length);
    checkRange(offset, length);
    try {
      for (int done = 0; done < length; ) {
        int step = enter(offset + done, length - done);
        file.getBytes(base + offset + done, to, from + done, step);
        done += step;
      }
      position.checkUnmoved();
    } catch (IndexOutOfBoundsException | CorruptStoreException e) {
      throw position.explain(e);
    }
  }

  @Override
  public void getBytes(long offset, ByteBuffer to) {
    if (to.isReadOnly()) {
      throw new ReadOnlyBufferException();
    }
    int limit = to.limit();
    int length = to.remaining();
    checkRange(offset, length);
    try {
      for (int done = 0; done < length; ) {
        int step = enter(offset + done, length - done);
        file.getBytes(base + offset + done, to.limit(to.position() + step));
        done += step;
      }
      position.checkUnmoved();
    } catch (IndexOutOfBoundsException | CorruptStoreException e) {
      throw position.explain(e);
    } finally {
      to.limit(limit);
    }
  }

  @Override
  public int compare(long offset, byte[] other, int from, int length) {
    Objects.checkFromIndexSize(from, length, other.length);
    checkRange(offset, length);
    try {
      int order = 0;
      for (int done = 0; done < length && order == 0; ) {
        int step = enter(offset + done, length - done);
        order = file.compare(base + offset + done, other, from + done, step);
        done += step;
      }
      position.checkUnmoved();
      return order;
    } catch (IndexOutOfBoundsException | CorruptStoreException e) {
      throw position.explain(e);
    }
  }

  @Override
  public int search(long offset, int count, int strideBytes, int key) {
    if (strideBytes < Integer.BYTES) {
      throw new IllegalArgumentException("a stride of " + strideBytes + " bytes is less than 4");
    }
    checkRange(offset, count == 0 ? 0 : (count - 1L) * strideBytes + Integer.BYTES);
    int low = 0;
    for (int high = count; low < high; ) {
      int middle = (low + high) >>> 1;
      if (Integer.compareUnsigned(getInt(offset + (long) middle * strideBytes), key) < 0) {
        low = middle + 1;
      } else {
        high = middle;
      }
    }
    return low;
  }

  /** The position already prefetches the leaves that it walks through. */
  @Override
  public void prefetch(long offset, long length) {
    checkRange(offset, length);
  }

  private static IllegalStateException readOnly() {
    return new IllegalStateException("a cursor cannot write; use the tree's put");
  }

  @Override
  public void grow(long minSize) {
    throw readOnly();
  }

  @Override
  public void putByte(long offset, byte value) {
    throw readOnly();
  }

  @Override
  public void putShort(long offset, short value) {
    throw readOnly();
  }

  @Override
  public void putInt(long offset, int value) {
    throw readOnly();
  }

  @Override
  public void putLong(long offset, long value) {
    throw readOnly();
  }

  @Override
  public void addLong(long offset, long delta) {
    throw readOnly();
  }

  @Override
  public void putBytes(long offset, byte[] source, int from, int length) {
    throw readOnly();
  }

  @Override
  public void putBytes(long offset, ByteBuffer source) {
    throw readOnly();
  }

  @Override
  public void copy(long from, long to, long length) {
    throw readOnly();
  }

  @Override
  public void fill(long offset, long length, byte value) {
    throw readOnly();
  }
}
