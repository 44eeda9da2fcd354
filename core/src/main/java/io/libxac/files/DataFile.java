package io.libxac.files;

import io.libxac.XacException;
import io.libxac.os.Descriptor;
import io.libxac.os.Disk;
import io.libxac.os.DiskFile;
import io.libxac.os.FileSystems;
import io.libxac.os.Os;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/**
 * A data file, open and mapped. While it is open, a byte lock shows it as belonging to this store.
 */
public final class DataFile implements AutoCloseable {
  /** What a store may do with the file. */
  public enum Use {
    READ,
    WRITE,
    WRITE_THROUGH_MAPPING
  }

  /**
   * Each store share-locks one byte of this range, far past any data, chosen by its identity. All
   * stores that only read lock the first byte.
   */
  private static final long LOCKS = 1L << 62;

  private static final long LOCK_COUNT = 1L << 61;

  private final int id;
  private final Descriptor descriptor;
  private final Descriptor.Status identity;
  private final Chunks chunks;
  private final DiskFile io;

  /** A second mapping, through which a miss reads only its own page. */
  private final Chunks singleReads;

  private volatile boolean readsAhead = true;

  /** Opens an existing file; {@code store} is the same number in all of one store's processes. */
  public DataFile(int id, Path path, Disk disk, long store, Use use) {
    this.id = id;
    descriptor = use == Use.READ ? Os.current().openReadOnly(path) : Os.current().open(path, false);
    try {
      identity = descriptor.status();
      if (!identity.regular()) {
        throw new IllegalArgumentException(path + " is not a regular file");
      }
      lock(descriptor, use == Use.READ ? LOCKS : LOCKS + 1 + Math.floorMod(store, LOCK_COUNT - 2));
      chunks = new Chunks(descriptor, use == Use.WRITE_THROUGH_MAPPING);
      singleReads = Chunks.withoutReadAhead(descriptor);
      io = use == Use.READ ? disk.openReadOnly(path) : disk.open(path, false);
    } catch (RuntimeException e) {
      descriptor.close();
      throw e;
    }
  }

  /** Keeps stores from writing a file for as long as the descriptor is open, or throws. */
  public static void lockToRead(Descriptor descriptor) {
    lock(descriptor, LOCKS);
  }

  /** Throws if a reader has locked a file. A lock on the whole file is some other program's. */
  public static void requireNoReader(Descriptor descriptor) {
    if (descriptor.isLockedElsewhere(LOCKS, 1) && !descriptor.isLockedElsewhere(LOCKS - 1, 1)) {
      throw new XacException(
          descriptor.path()
              + " is open read-only elsewhere, and cannot be written until that is closed");
    }
  }

  private static void lock(Descriptor descriptor, long mine) {
    if (mine != LOCKS) {
      requireNoReader(descriptor);
    }
    if (!descriptor.tryLock(mine, true)
        || (mine != LOCKS && descriptor.isLockedElsewhere(LOCKS, mine - LOCKS))
        || descriptor.isLockedElsewhere(mine + 1, LOCKS + LOCK_COUNT - mine - 1)) {
      throw new XacException(
          descriptor.path() + " is in use by another store, or locked by another program");
    }
  }

  public int id() {
    return id;
  }

  public Path path() {
    return descriptor.path();
  }

  public Descriptor descriptor() {
    return descriptor;
  }

  public DiskFile io() {
    return io;
  }

  /** The mapped bytes around an offset, at {@link Chunks#index}. */
  public ByteBuffer buffer(long offset) {
    return chunks.buffer(offset);
  }

  /** Sets whether every read may read ahead. It may change at any time. */
  public void setReadAhead(boolean on) {
    if (readsAhead != on) {
      readsAhead = on;
    }
  }

  /** The mapping with no read-ahead, or null if every read may read ahead. */
  public @Nullable Chunks singleReads() {
    return readsAhead ? null : singleReads;
  }

  Chunks chunks() {
    return chunks;
  }

  /** Whether both are one file, under whatever names. */
  public boolean isSameAs(Descriptor.Status other) {
    return identity.isSameFile(other);
  }

  /** The file's status when it was opened. */
  public Descriptor.Status firstStatus() {
    return identity;
  }

  /** Whether a store through the mapping, to a block already written, is safe on a full disk. */
  public boolean overwritesInPlace() {
    return FileSystems.overwritesInPlace(identity.fileSystem());
  }

  @Override
  public void close() {
    try (descriptor;
        io) {
      try {
        chunks.discard();
      } finally {
        singleReads.discard();
      }
    }
  }
}
