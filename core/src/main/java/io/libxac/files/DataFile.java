package io.libxac.files;

import io.libxac.XacException;
import io.libxac.os.Descriptor;
import io.libxac.os.Disk;
import io.libxac.os.DiskFile;
import io.libxac.os.FileSystems;
import io.libxac.os.Os;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.concurrent.ThreadLocalRandom;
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

  /**
   * Each descriptor of a writing store also takes a byte of this range for itself, because a reader
   * may be unable to see shared locks.
   */
  private static final long WRITERS = LOCKS + LOCK_COUNT;

  private static final long WRITER_COUNT = 1L << 60;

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

  /** Whether any other descriptor has the file open for a store to write. */
  public boolean hasOtherWriter() {
    return descriptor.isTakenElsewhere(WRITERS, WRITER_COUNT);
  }

  private static void lock(Descriptor descriptor, long mine) {
    if (mine != LOCKS) {
      requireNoReader(descriptor);
    }
    if (!descriptor.tryLock(mine, true)
        || (mine != LOCKS && descriptor.isLockedElsewhere(LOCKS, mine - LOCKS))
        || (mine != LOCKS
            && !descriptor.tryLock(
                WRITERS + ThreadLocalRandom.current().nextLong(WRITER_COUNT), false))
        || descriptor.isLockedElsewhere(mine + 1, LOCKS + LOCK_COUNT - mine - 1)
        || (mine == LOCKS && descriptor.isTakenElsewhere(WRITERS, WRITER_COUNT))) {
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

  /** The mapped bytes up to an offset, at {@link Chunks#index}. */
  public ByteBuffer buffer(long offset) {
    return chunks.buffer(offset);
  }

  /** See {@link Chunks#page}. */
  public ByteBuffer page(long offset) {
    return chunks.page(offset);
  }

  /** Copies part of a page from the mapping, with zeros for whatever is past the file's length. */
  public void copy(long offset, long fileLength, ByteBuffer to, int index, int length) {
    int inFile = (int) Math.max(0, Math.min(length, fileLength - offset));
    if (inFile > 0) {
      to.put(index, chunks.buffer(offset + inFile - 1), Chunks.index(offset), inFile);
    }
    to.put(index + inFile, Chunks.ZEROS, 0, length - inFile);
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
  public boolean isSameAs(Path path, Descriptor.Status status) {
    return identity.isSameFile(status) || descriptor.isLinkedAt(path);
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
