package io.libxac.checksums;

import static io.libxac.files.Pages.PAGE_BYTES;

import io.libxac.files.Chunks;
import io.libxac.files.Pages;
import io.libxac.os.DiskFile;
import java.nio.ByteBuffer;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * A file as an array of longs, which reads as zeros past its end. It keeps one block at hand, and
 * writes that back when it moves on or is flushed. For one thread at a time.
 */
final class Words {
  private static final long NO_BLOCK = -1;

  private final DiskFile file;
  private final ByteBuffer block = Pages.allocate(PAGE_BYTES);
  private long blockStart = NO_BLOCK;
  private boolean dirty;
  private @Nullable Chunks mapping;
  private long mappedBytes;
  private boolean storesToMapping;

  Words(DiskFile file) {
    this.file = file;
  }

  /** From now on it reads so many whole blocks through a mapping, and perhaps writes them so. */
  void useMapping(Chunks chunks, long bytes, boolean forStores) {
    mapping = chunks;
    mappedBytes = bytes;
    storesToMapping = forStores;
  }

  long get(long position) {
    if (position < mappedBytes && (position & -PAGE_BYTES) != blockStart) {
      return mapped(position).getLong(Chunks.index(position));
    }
    return block.getLong(load(position));
  }

  void set(long position, long value) {
    if (position < mappedBytes && storesToMapping) {
      mapped(position).putLong(Chunks.index(position), value);
    } else {
      block.putLong(load(position), value);
      dirty = true;
    }
  }

  private ByteBuffer mapped(long position) {
    return Objects.requireNonNull(mapping).page(position);
  }

  private int load(long position) {
    long start = position & -PAGE_BYTES;
    if (start != blockStart) {
      flush();
      blockStart = NO_BLOCK;
      int count = file.read(start, block);
      block.put(count, Chunks.ZEROS, 0, PAGE_BYTES - count);
      blockStart = start;
    }
    return (int) (position - start);
  }

  void flush() {
    if (dirty) {
      file.write(blockStart, block);
      dirty = false;
    }
  }

  /** Drops the block, which another process may have changed, or a failure left half done. */
  void forget() {
    blockStart = NO_BLOCK;
    dirty = false;
  }
}
