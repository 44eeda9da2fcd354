package io.libxac.accessors;

import io.libxac.files.Chunks;
import io.libxac.files.Pages;
import io.libxac.shim.Descriptor;
import io.libxac.threads.Lifetime;
import io.libxac.threads.Turns;
import java.nio.file.Path;

/** The memory of a {@code PlainFile}: an ordinary shared mapping. */
public final class PlainMemory extends PagedMemory {
  private final Lifetime lifetime;
  private final Descriptor file;
  private final Chunks chunks;
  private final byte[] bounce = new byte[Pages.PAGE_BYTES];
  private long size;

  private PlainMemory(Lifetime lifetime, Descriptor file) {
    super(lifetime, new Turns(false));
    this.lifetime = lifetime;
    this.file = file;
    this.chunks = new Chunks(file, true);
  }

  public static PlainMemory open(Path file, long minLength) {
    checkSize(minLength);
    PlainMemory plain;
    try {
      plain = new PlainMemory(new Lifetime(file.toString()), Descriptor.open(file, true));
    } catch (RuntimeException e) {
      throw Failures.translate(e);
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
  public long currentSize() {
    lifetime.check();
    return size;
  }

  @Override
  public void growTo(long minSize) {
    checkSize(minSize);
    if (minSize > currentSize()) {
      extend(minSize);
    }
  }

  private void extend(long minSize) {
    try {
      size = lifetime.call(() -> lengthen(minSize));
    } catch (RuntimeException e) {
      throw Failures.translate(e);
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
  public void checkRange(long offset, long length, boolean write) {
    checkBounds(offset, length, currentSize());
  }

  @Override
  public void moveSpan(long offset, boolean write) {
    long start = offset - Chunks.index(offset);
    cover(start, (int) Math.min(size - start, Chunks.CHUNK_BYTES), chunks.buffer(offset), 0, true);
  }

  @Override
  public byte[] bounceBuffer() {
    return bounce;
  }

  public void close() {
    lifetime.end();
    chunks.discard();
    file.close();
  }
}
