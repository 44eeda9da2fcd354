package io.libxac.accessors;

import io.libxac.CorruptStoreException;
import io.libxac.XacException;
import io.libxac.files.Chunks;
import io.libxac.files.DataFile;
import io.libxac.files.Pages;
import io.libxac.files.SessionLabel;
import io.libxac.os.Descriptor;
import io.libxac.os.DiskFile;
import io.libxac.os.Os;
import io.libxac.os.Stamp;
import io.libxac.os.SystemException;
import io.libxac.threads.Lifetime;
import io.libxac.threads.Locks;
import io.libxac.threads.Turns;
import java.nio.file.Path;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/** The memory of a {@code PlainFile}: an ordinary shared mapping. */
public final class PlainMemory extends PagedMemory {
  private final Lifetime lifetime;
  private final Turns turns;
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
    this(lifetime, new Turns(false), file, writable, solid);
  }

  private PlainMemory(
      Lifetime lifetime, Turns turns, Descriptor file, boolean writable, boolean solid) {
    super(lifetime, turns);
    this.turns = turns;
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
        DataFile.lockToRead(plain.file);
        try (DiskFile same = Os.current().openReadOnly(file)) {
          SessionLabel.requireNoOther(same, file, SessionLabel.NO_SESSION);
        }
        plain.extend(0); // A store may have grown it just before.
        plain.firstStamp.set(Stamp.of(plain.file.status()));
      }
      return plain;
    } catch (RuntimeException e) {
      plain.close();
      throw e;
    }
  }

  private static PlainMemory open(Path file, long minLength, boolean writable, boolean solid) {
    PlainMemory plain;
    Descriptor descriptor =
        writable ? Os.current().open(file, true) : Os.current().openReadOnly(file);
    plain = new PlainMemory(new Lifetime(file.toString()), descriptor, writable, solid);

    try {
      if (writable) {
        plain.requireNoReader();
      }
      plain.extend(minLength);
      return plain;
    } catch (RuntimeException e) {
      plain.close();
      throw e;
    }
  }

  private void requireNoReader() {
    try {
      DataFile.requireNoReader(file);
    } catch (XacException e) {
      if (!SystemException.isUnsupported(
          e)) { // Where there are no locks, no reader can have locked the file.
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
    size = lifetime.call(Locks.NONE, () -> lengthen(minSize));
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
    lifetime.run(Locks.NONE, file::touch);
    written = true;
  }

  @Override
  public void moveSpan(long offset, boolean write) {
    if (write && !written) {
      startWriting();
    }
    long start = offset - Chunks.index(offset);
    int length = (int) Math.min(size - start, Chunks.CHUNK_BYTES);
    cover(start, length, chunks.buffer(start + length - 1), 0, written);
  }

  @Override
  public byte[] bounceBuffer() {
    return bounce;
  }

  /** The buffer still leads to the file, so no access may start on it after the close. */
  private void letGoOnceIdle() {
    uncover();
    if (turns.revokeUnlessBusy()) {
      letGo();
    }
  }

  public void close() {
    lifetime.end();
    Stamp first = firstStamp.getAndSet(null);
    try (Descriptor closing = file) {
      chunks.discard();
      if (!Chunks.LAZY) {
        letGoOnceIdle();
        Os.current().unmapDiscarded();
      }
      if (first != null && !first.hasContentsOf(Stamp.of(closing.status()))) {
        throw new CorruptStoreException(
            file.path() + " was changed by another program while it was open read-only");
      }
    }
  }
}
