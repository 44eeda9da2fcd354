package io.libxac.accessors;

import io.libxac.files.Chunks;
import io.libxac.files.Claim;
import io.libxac.files.DataFile;
import io.libxac.files.DiskFile;
import io.libxac.files.Failure;
import io.libxac.files.Pages;
import io.libxac.files.Stamp;
import io.libxac.files.SystemDisk;
import io.libxac.shim.Descriptor;
import io.libxac.shim.SystemException;
import io.libxac.threads.Lifetime;
import io.libxac.threads.Turns;
import java.nio.file.Path;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/** The memory of a {@code PlainFile}: an ordinary shared mapping. */
public final class PlainMemory extends PagedMemory {
  private final Lifetime lifetime;
  private final Descriptor file;
  private final Chunks chunks;
  private final byte[] bounce = new byte[Pages.PAGE_BYTES];
  private final boolean writable;

  /** Whether growing takes disk blocks at once, so that no store can meet a full disk. */
  private final boolean solid;

  /** How the file was when a reader took it, until that reader has closed it. */
  private final AtomicReference<@Nullable Stamp> firstStamp = new AtomicReference<>();

  private boolean written;
  private long size;

  private PlainMemory(Lifetime lifetime, Descriptor file, boolean writable, boolean solid) {
    super(lifetime, new Turns(false));
    this.lifetime = lifetime;
    this.file = file;
    this.chunks = new Chunks(file, writable);
    this.writable = writable;
    this.solid = solid;
  }

  public static PlainMemory open(Path file, long minLength) {
    Bounds.checkSize(minLength);
    return open(file, minLength, true, false);
  }

  /** Opens an existing file that takes disk blocks as it grows. */
  public static PlainMemory openSolid(Path file) {
    return open(file, 0, true, true);
  }

  /** Opens an existing file, and perhaps keeps stores from writing it. */
  public static PlainMemory openReadOnly(Path file, boolean excludesStores) {
    PlainMemory plain = open(file, 0, false, false);
    try {
      if (!plain.file.status().regular()) {
        throw new IllegalArgumentException(file + " is not a regular file");
      }
      if (excludesStores) {
        DataFile.markAsRead(plain.file);
        try (DiskFile same = new SystemDisk().openReadOnly(file)) {
          Claim.requireNoOther(same, file, Claim.NO_SESSION);
        }
        plain.extend(0); // A store may have grown it just before.
        plain.firstStamp.set(Stamp.of(plain.file.status()));
      }
      return plain;
    } catch (RuntimeException e) {
      plain.close();
      throw Failures.translate(e);
    }
  }

  private static PlainMemory open(Path file, long minLength, boolean writable, boolean solid) {
    PlainMemory plain;
    try {
      Descriptor descriptor =
          writable ? Descriptor.open(file, true) : Descriptor.openReadOnly(file);
      plain = new PlainMemory(new Lifetime(file.toString()), descriptor, writable, solid);
    } catch (RuntimeException e) {
      throw Failures.translate(e);
    }
    try {
      if (writable) {
        plain.requireNoReader();
      }
      plain.extend(minLength);
      return plain;
    } catch (RuntimeException e) {
      plain.close();
      throw Failures.translate(e);
    }
  }

  private void requireNoReader() {
    try {
      DataFile.requireNoReader(file);
    } catch (SystemException e) {
      if (!e.isUnsupported()) { // Where there are no locks, no reader can have marked the file.
        throw e;
      }
    }
  }

  @Override
  public long currentSize() {
    lifetime.check();
    return size;
  }

  @Override
  public void growTo(long minSize) {
    Bounds.checkSize(minSize);
    if (minSize > currentSize()) {
      startWriting();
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
    if (length < minSize && solid) {
      file.allocate(length, minSize - length);
    } else if (length < minSize) {
      file.setLength(minSize);
    }
    return Math.max(length, minSize);
  }

  @Override
  public void checkRange(long offset, long length, boolean write) {
    Bounds.checkBounds(offset, length, currentSize());
    if (write && !written) {
      startWriting();
    }
  }

  /**
   * On tmpfs a store through a mapping may leave the file's time alone, and would pass for damage.
   */
  private void startWriting() {
    if (!writable) {
      throw new IllegalStateException(file.path() + " is open read-only");
    }
    lifetime.run(file::touch);
    written = true;
  }

  @Override
  public void moveSpan(long offset, boolean write) {
    if (write && !written) {
      startWriting();
    }
    long start = offset - Chunks.index(offset);
    cover(
        start, (int) Math.min(size - start, Chunks.CHUNK_BYTES), chunks.buffer(offset), 0, written);
  }

  @Override
  public byte[] bounceBuffer() {
    return bounce;
  }

  public void close() {
    lifetime.end();
    Stamp first = firstStamp.getAndSet(null);
    try (Descriptor closing = file) {
      chunks.discard();
      if (first != null && !first.hasContentsOf(Stamp.of(closing.status()))) {
        throw Failure.corrupt(
            file.path(), "was changed by another program while it was open read-only");
      }
    } catch (RuntimeException e) {
      throw Failures.translate(e);
    }
  }
}
