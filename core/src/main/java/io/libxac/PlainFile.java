package io.libxac;

import io.libxac.files.Chunks;
import io.libxac.files.Pages;
import io.libxac.shim.Descriptor;
import io.libxac.threads.Lifetime;
import io.libxac.threads.Turns;
import java.nio.file.Path;

/**
 * An ordinary memory-mapped file, with no transactions, locks or syncs: what a serial program
 * starts from. For one thread at a time, though any thread may close it. Do not write a file this
 * way while a {@link Store} that maps it is open.
 */
public final class PlainFile extends PagedMemory implements Memory, AutoCloseable {
  private final Lifetime lifetime;
  private final Descriptor file;
  private final Chunks chunks;
  private final byte[] bounce = new byte[Pages.PAGE_BYTES];
  private long size;

  private PlainFile(Lifetime lifetime, Descriptor file) {
    super(lifetime, new Turns(false));
    this.lifetime = lifetime;
    this.file = file;
    this.chunks = new Chunks(file, true);
  }

  /**
   * Maps a file, creating it or extending it with zeros as needed. It is never shortened.
   *
   * @throws XacException if the file cannot be opened or extended
   */
  public static PlainFile open(Path file, long minLength) {
    checkSize(minLength);
    PlainFile plain;
    try {
      plain = new PlainFile(new Lifetime(file.toString()), Descriptor.open(file, true));
    } catch (RuntimeException e) {
      throw XacException.translate(e);
    }
    try {
      plain.extend(minLength);
      return plain;
    } catch (RuntimeException e) {
      plain.close();
      throw e;
    }
  }

  @Override
  long currentSize() {
    lifetime.check();
    return size;
  }

  @Override
  void growTo(long minSize) {
    checkSize(minSize);
    if (minSize > currentSize()) {
      extend(minSize);
    }
  }

  private void extend(long minSize) {
    try {
      size = lifetime.call(() -> lengthen(minSize));
    } catch (RuntimeException e) {
      throw XacException.translate(e);
    }
  }

  private long lengthen(long minSize) {
    long length = file.status().length();
    if (length < minSize) {
      file.setLength(minSize);
    }
    return Math.max(length, minSize);
  }

  @Override
  void checkRange(long offset, long length, boolean write) {
    checkBounds(offset, length, currentSize());
  }

  @Override
  void moveSpan(long offset, boolean write) {
    long start = offset - Chunks.index(offset);
    cover(start, (int) Math.min(size - start, Chunks.CHUNK_BYTES), chunks.buffer(offset), 0, true);
  }

  @Override
  byte[] bounceBuffer() {
    return bounce;
  }

  /** Unmaps the file. The system writes changed pages out in its own time. Idempotent. */
  @Override
  public void close() {
    lifetime.end();
    chunks.discard();
    file.close();
  }
}
