package io.libxac.files;

import io.libxac.shim.Descriptor;
import java.nio.ByteBuffer;
import java.nio.file.Path;

/**
 * A data file, open and mapped. While it is open, a byte lock marks it as belonging to this store.
 */
public final class DataFile implements AutoCloseable {
  /** Each store share-locks one byte of this range, far past any data, chosen by its identity. */
  private static final long MARKS = 1L << 62;

  private static final long MARK_COUNT = 1L << 61;

  private final int id;
  private final Descriptor descriptor;
  private final Descriptor.Status identity;
  private final Chunks chunks;
  private final DiskFile io;

  /** Opens an existing file; {@code store} is the same number in all of one store's processes. */
  public DataFile(int id, Path path, Disk disk, long store, boolean mapWritable) {
    this.id = id;
    descriptor = Descriptor.open(path, false);
    try {
      identity = descriptor.status();
      if (!identity.regular()) {
        throw new IllegalArgumentException(path + " is not a regular file");
      }
      mark(MARKS + 1 + Math.floorMod(store, MARK_COUNT - 2));
      chunks = new Chunks(descriptor, mapWritable);
      io = disk.open(path, false);
    } catch (RuntimeException e) {
      descriptor.close();
      throw e;
    }
  }

  private void mark(long mine) {
    if (!descriptor.tryLock(mine, true)
        || descriptor.isLockedElsewhere(MARKS, mine - MARKS)
        || descriptor.isLockedElsewhere(mine + 1, MARKS + MARK_COUNT - mine - 1)) {
      throw Failure.refused(path() + " is in use by another store, or locked by another program");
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

  Chunks chunks() {
    return chunks;
  }

  /** Whether both are one file, under whatever names. */
  public boolean isSameAs(Descriptor.Status other) {
    return identity.device() == other.device() && identity.inode() == other.inode();
  }

  /** Whether a store through the mapping, to a block already written, is safe on a full disk. */
  public boolean overwritesInPlace() {
    return FileSystems.overwritesInPlace(identity.fileSystem());
  }

  @Override
  public void close() {
    chunks.discard();
    io.close();
    descriptor.close();
  }
}
