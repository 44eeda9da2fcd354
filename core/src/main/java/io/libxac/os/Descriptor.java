package io.libxac.os;

import java.nio.file.Path;

/**
 * An open file. Unlike a {@code FileChannel} it ignores interrupts. Its owner must not close it
 * while another thread is inside one of its methods. Closing it gives up its locks.
 */
public interface Descriptor extends DiskFile {
  /** In place of the number of a {@link #mount}: it cannot be told. */
  long UNKNOWN_MOUNT = Long.MIN_VALUE;

  /**
   * What the system says of a file.
   *
   * @param fileSystem one of the numbers in {@link FileSystems}, or another
   */
  record Status(
      long length,
      long device,
      long inode,
      boolean regular,
      long fileSystem,
      long modifiedNanos,
      Ownership ownership,
      long allocatedBytes) {
    /** Whether both describe one file, under whatever names. */
    public boolean isSameFile(Status other) {
      return device == other.device && inode == other.inode;
    }
  }

  Path path();

  Status status();

  @Override
  default long length() {
    return status().length();
  }

  @Override
  default Stamp stamp() {
    return Stamp.of(status());
  }

  /** Whether a path that exists leads to this file, although its status does not show that. */
  default boolean isLinkedAt(Path other) {
    return false;
  }

  /**
   * Maps part of the file, shared. The range may reach past the file's present end, but unless the
   * system {@linkplain Os#mapsLazily maps lazily} the buffer stops there.
   */
  Mapping map(long position, int length, boolean writable);

  /**
   * Reserves disk blocks, extending the file, so that stores through a mapping cannot fail. Nobody
   * may write the range meanwhile.
   */
  void allocate(long position, long length);

  /** Gives a range's disk blocks back, if it can. It is a hint: a failure only wastes them. */
  void punch(long position, long length);

  /** The next hole; the end of the file is one. {@code Long.MAX_VALUE} from the end onwards. */
  long nextHole(long position);

  /** Gives the file the mode, and as much of the owner and the group as this process may. */
  void setOwnership(Ownership owner);

  /** Makes now the time of the last change, if this process may. */
  void touch();

  /**
   * Locks one byte for this descriptor until it closes or its process dies, unless another's lock
   * is in the way.
   */
  boolean tryLock(long position, boolean shared);

  void unlock(long position);

  /** Whether any other descriptor, of this process or another, has a lock in the range. */
  boolean isLockedElsewhere(long position, long length);

  /**
   * As {@link #isLockedElsewhere}, for a range that has no shared locks. Only this one is sure to
   * work without the right to write.
   */
  boolean isTakenElsewhere(long position, long length);

  /** Takes the locks again, where the program may have dropped them by closing the same file. */
  default void renewLocks() {}

  /**
   * A number for the present start of the file's file system, to pass to {@link #hasStayedMounted}.
   */
  long mount();

  /**
   * Whether the file system is known to have run, and so kept its cache, ever since it had a number
   * in this boot.
   */
  boolean hasStayedMounted(long mount);

  /**
   * A number that changes when the file's disk loses power and comes back, or 0 if that cannot be
   * told.
   */
  long diskSequence();
}
