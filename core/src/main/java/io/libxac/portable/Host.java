package io.libxac.portable;

import io.libxac.os.Descriptor;
import io.libxac.os.Ownership;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;

/** What differs between the systems that the JDK runs on. */
abstract class Host {
  /**
   * Whether the rules are those of POSIX. There a file can be deleted, replaced and shortened while
   * it is in use, and a process loses its locks on a file when it closes any descriptor of it.
   */
  abstract boolean isPosix();

  abstract Descriptor.Status status(Path path) throws IOException;

  /** Opens an existing file, for mapping and locking. */
  abstract FileChannel open(Path file, boolean writable) throws IOException;

  /** Creates an empty file, which only its owner may use until it gets the ownership. */
  abstract void create(Path file, Ownership owner) throws IOException;

  abstract void setOwnership(Path file, Ownership owner) throws IOException;

  abstract void syncDirectory(Path folder) throws IOException;

  /** No bytes if the file has no such attribute, or can have none. */
  abstract byte[] attribute(Path file, String name) throws IOException;

  abstract void setAttribute(Path file, String name, byte[] value) throws IOException;

  void delete(Path file) throws IOException {
    Files.deleteIfExists(file);
  }

  void rename(Path from, Path to) throws IOException {
    Files.move(from, to, StandardCopyOption.ATOMIC_MOVE);
  }

  void shorten(Path file, Handle open, long length) throws IOException {
    open.truncate(length);
  }
}
