package io.libxac.portable;

import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.SPARSE;
import static java.nio.file.StandardOpenOption.WRITE;

import io.libxac.os.Descriptor;
import io.libxac.os.FileSystems;
import io.libxac.os.Ownership;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.concurrent.TimeUnit;

/**
 * Windows. The JDK gives no number for a file there. But it can open one so that nobody may delete
 * or rename it, and then its real path is as good.
 */
class WindowsHost extends Host {
  /** A new file gets its rights from its folder. */
  private static final Ownership INHERITED = new Ownership(0, 0, Ownership.UMASK);

  @Override
  final boolean isPosix() {
    return false;
  }

  @Override
  final Descriptor.Status status(Path path) throws IOException {
    BasicFileAttributes found = Files.readAttributes(path, BasicFileAttributes.class);
    String name = path.toRealPath().toString();
    return new Descriptor.Status(
        found.size(),
        0,
        hash(name),
        found.isRegularFile(),
        name.startsWith("\\\\") ? FileSystems.SMB : FileSystems.UNKNOWN,
        found.lastModifiedTime().to(TimeUnit.NANOSECONDS),
        INHERITED,
        found.size());
  }

  /** 64-bit FNV-1a. */
  private static long hash(String name) {
    long hash = 0xCBF29CE484222325L;
    for (int i = 0; i < name.length(); i++) {
      hash = (hash ^ name.charAt(i)) * 0x100000001B3L;
    }
    return hash;
  }

  /** Unlike {@code FileChannel.open}, this does not share the right to delete. */
  @Override
  final FileChannel open(Path file, boolean writable) throws IOException {
    return new RandomAccessFile(file.toFile(), writable ? "rw" : "r").getChannel();
  }

  @Override
  final void create(Path file, Ownership owner) throws IOException {
    Files.newByteChannel(file, CREATE_NEW, WRITE, SPARSE).close();
  }

  @Override
  final void setOwnership(Path file, Ownership owner) {}

  /**
   * Windows cannot sync a folder. NTFS keeps changes of names in its journal, in order, and syncing
   * a file writes the journal up to that file's last change. Each new file is synced by its maker,
   * and each renamed one by {@link #rename}.
   */
  @Override
  final void syncDirectory(Path folder) {}

  @Override
  void rename(Path from, Path to) throws IOException {
    super.rename(from, to);
    try (RandomAccessFile renamed = new RandomAccessFile(to.toFile(), "rw")) {
      renamed.getFD().sync();
    } catch (IOException e) {
      throw Failures.of(e, "sync", to, true);
    }
  }

  @Override
  final byte[] attribute(Path file, String name) {
    return new byte[0];
  }

  @Override
  final void setAttribute(Path file, String name, byte[] value) {}
}
