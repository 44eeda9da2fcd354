package io.libxac.os;

import java.nio.file.Path;
import java.util.List;

/**
 * All I/O on durable state goes through here, so that tests can put a simulated disk in its place.
 * A failed call throws what {@link SystemException#of} makes.
 */
public interface Disk {
  DiskFile open(Path file, boolean create);

  default DiskFile openReadOnly(Path file) {
    return open(file, false);
  }

  /** Opens a file. If it is missing, it is created with the ownership. */
  default DiskFile openOrCreate(Path file, Ownership owner) {
    return open(file, true);
  }

  boolean exists(Path file);

  /** The names in a directory, in no order. */
  List<String> list(Path directory);

  void rename(Path from, Path to);

  /** Removes a file, if it is there. */
  void delete(Path file);

  /** As {@link #rename}, but returns false at once if the file is pinned by its use. */
  default boolean renameUnlessInUse(Path from, Path to) {
    rename(from, to);
    return true;
  }

  /** As {@link #delete}, but leaves a file that is pinned by its use. */
  default void deleteUnlessInUse(Path file) {
    delete(file);
  }

  /** Makes earlier creations, renames and deletions in the directory durable. */
  void syncDirectory(Path directory);

  /** The magic number, as {@code statfs} gives it, of the file system that holds a directory. */
  long fileSystem(Path directory);
}
