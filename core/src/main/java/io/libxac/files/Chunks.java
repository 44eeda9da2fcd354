package io.libxac.files;

import io.libxac.CorruptStoreException;
import io.libxac.XacException;
import io.libxac.os.Descriptor;
import io.libxac.os.Mapping;
import io.libxac.os.Os;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/** A file of any length, mapped a gibibyte at a time as it is first reached. Thread-safe. */
public final class Chunks {
  public static final int CHUNK_BYTES = 1 << 30;

  public static final ByteBuffer ZEROS = Os.current().zeros();

  /** Stands in for any page past the end of a file. */
  public static final ByteBuffer ZERO_PAGE =
      ZEROS.slice(0, Pages.PAGE_BYTES).order(ByteOrder.LITTLE_ENDIAN);

  /** See {@link Os#mapsLazily}. If not, a chunk is mapped anew when the file has outgrown it. */
  public static final boolean LAZY = Os.current().mapsLazily();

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

  /** The buffer that holds the file's byte at the position, and all of the chunk before it. */
  public ByteBuffer buffer(long position) {
    int chunk = (int) (position >>> 30);
    @Nullable ByteBuffer[] known = buffers;
    ByteBuffer buffer = chunk < known.length ? known[chunk] : null;
    return buffer != null && (LAZY || index(position) < buffer.capacity()) ? buffer : map(position);
  }

  /** The buffer that holds the whole page around a position. See {@link #mapsPage}. */
  public ByteBuffer page(long position) {
    return buffer(position | (Pages.PAGE_BYTES - 1));
  }

  /** Whether a page that a file of this length has, whole or cut short, can be mapped whole. */
  public static boolean mapsPage(long position, long fileLength) {
    return LAZY || (position | (Pages.PAGE_BYTES - 1)) < fileLength;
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
        map(at);
      } catch (XacException noAddresses) {
        return; // Whoever needs the chunk will be told.
      }
      int length = (int) Math.min(to - at, CHUNK_BYTES - index(at));
      Objects.requireNonNull(mappings.get(chunk)).preload(index(at), length);
    }
  }

  private synchronized ByteBuffer map(long position) {
    int chunk = (int) (position >>> 30);
    if (discarded) {
      throw new IllegalStateException(file.path() + " is closed");
    }
    @Nullable ByteBuffer[] grown = Arrays.copyOf(buffers, Math.max(buffers.length, chunk + 1));
    ByteBuffer buffer = grown[chunk];
    if (buffer == null || index(position) >= buffer.capacity()) {
      Mapping mapping = file.map((long) chunk * CHUNK_BYTES, CHUNK_BYTES, writable);
      if (!readsAhead) {
        mapping.turnOffReadAhead();
      }
      Mapping outgrown = mappings.put(chunk, mapping);
      buffer = mapping.buffer();
      grown[chunk] = buffer;
      buffers = grown;
      if (outgrown != null) {
        outgrown.discard();
      }
    }
    if (index(position) >= buffer.capacity()) {
      throw new CorruptStoreException(file.path() + " was shortened while it was open");
    }
    return buffer;
  }

  /** Lets go of the file. Call it before closing the descriptor. */
  public synchronized void discard() {
    discarded = true;
    if (!LAZY) {
      buffers = new ByteBuffer[0];
    }
    Mapping.discardAll(mappings.values());
    mappings.clear();
  }
}
