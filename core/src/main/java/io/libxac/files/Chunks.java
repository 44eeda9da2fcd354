package io.libxac.files;

import io.libxac.XacException;
import io.libxac.os.Descriptor;
import io.libxac.os.Mapping;
import io.libxac.os.Os;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/** A file of any length, mapped a gibibyte at a time as it is first reached. Thread-safe. */
public final class Chunks {
  public static final int CHUNK_BYTES = 1 << 30;

  /** Stands in for any chunk past the end of a file. It takes no memory. */
  public static final ByteBuffer ZEROS = Os.current().zeros();

  private final Descriptor file;
  private final boolean writable;
  private final Map<Integer, Mapping> mappings = new ConcurrentHashMap<>();
  private volatile @Nullable ByteBuffer[] buffers = new ByteBuffer[0];
  private boolean readsAhead = true;
  private boolean discarded;

  public Chunks(Descriptor file, boolean writable) {
    this.file = file;
    this.writable = writable;
  }

  /** A read-only mapping through which a miss reads only its own page from the disk. */
  static Chunks withoutReadAhead(Descriptor file) {
    Chunks chunks = new Chunks(file, false);
    chunks.readsAhead = false;
    return chunks;
  }

  /** The buffer that holds the file's byte at the position. */
  public ByteBuffer buffer(long position) {
    int chunk = (int) (position >>> 30);
    @Nullable ByteBuffer[] known = buffers;
    ByteBuffer buffer = chunk < known.length ? known[chunk] : null;
    return buffer != null ? buffer : map(chunk);
  }

  /** Where in its buffer that byte is. */
  public static int index(long position) {
    return (int) position & (CHUNK_BYTES - 1);
  }

  /** Makes the first stores to a range cheap, if it can. The range starts a huge page. */
  public void preload(long from, long to) {
    for (long at = from; at < to; at += CHUNK_BYTES - index(at)) {
      int chunk = (int) (at >>> 30);
      try {
        map(chunk);
      } catch (XacException noAddresses) {
        return; // Whoever needs the chunk will be told.
      }
      int length = (int) Math.min(to - at, CHUNK_BYTES - index(at));
      Objects.requireNonNull(mappings.get(chunk)).preload(index(at), length);
    }
  }

  private synchronized ByteBuffer map(int chunk) {
    if (discarded) {
      throw new IllegalStateException(file.path() + " is closed");
    }
    @Nullable ByteBuffer[] grown = Arrays.copyOf(buffers, Math.max(buffers.length, chunk + 1));
    ByteBuffer buffer = grown[chunk];
    if (buffer == null) {
      Mapping mapping = file.map((long) chunk * CHUNK_BYTES, CHUNK_BYTES, writable);
      if (!readsAhead) {
        mapping.turnOffReadAhead();
      }
      mappings.put(chunk, mapping);
      buffer = mapping.buffer();
      grown[chunk] = buffer;
      buffers = grown;
    }
    return buffer;
  }

  /** Lets go of the file. Call it before closing the descriptor. */
  public synchronized void discard() {
    discarded = true;
    Mapping.discardAll(mappings.values());
    mappings.clear();
  }
}
