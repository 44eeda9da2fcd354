package io.libxac.portable;

import io.libxac.os.Descriptor;
import io.libxac.os.Ownership;
import io.libxac.os.SystemException;
import java.io.IOException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFileAttributes;
import java.nio.file.attribute.PosixFilePermission;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * On POSIX, a program that reads or copies one of a store's files drops its process's locks on that
 * file, and the JDK has no other kind of lock. So each lock is also taken on the file's
 * <i>mirror</i>, an empty file that no program has reason to open. A lock on either counts.
 *
 * <p>A user's mirrors are in one folder of {@code /tmp}, whatever each JVM's temporary folder is.
 * The last process to close a mirror deletes it. The caller holds {@link OpenFile#MONITOR}.
 */
final class Mirrors {
  /** Each process that has a mirror open share-locks this byte, so that no other deletes it. */
  private static final long IN_USE = ByteLocks.RESERVED + 1;

  private static final int TRIES = 1000;
  private static final long PAUSE_NANOS = 1_000_000;

  private final Host host;
  private final Path folder =
      Path.of("/tmp", "libxac-locks-" + System.getProperty("user.name").replaceAll("\\W", "_"));
  private int user = -1;
  private boolean hasWarned;

  Mirrors(Host host) {
    this.host = host;
  }

  /** Opens a file's mirror. Returns null if it has none, and is not to get one or cannot. */
  @Nullable OpenFile open(Descriptor.Status file, boolean create, Object owner) throws IOException {
    Path path =
        folder.resolve(Long.toHexString(file.device()) + "-" + Long.toHexString(file.inode()));
    try {
      for (int tries = 0; tries < TRIES; tries++) {
        if (!host.isPosix() || (!create && !Files.exists(path))) {
          return null;
        }
        OpenFile mirror = tryOpen(path, owner);
        if (mirror != null) {
          return mirror;
        }
        Portable.sleep(PAUSE_NANOS);
      }
      throw new IOException(path + " is locked by another program");
    } catch (IOException e) {
      int errno = Failures.errno(e);
      if (errno == SystemException.EMFILE || errno == SystemException.ENOMEM) {
        throw e;
      }
      warn(e);
      return null;
    }
  }

  /** Returns null if another process is making or deleting the mirror. */
  private @Nullable OpenFile tryOpen(Path path, Object owner) throws IOException {
    OpenFile mirror;
    try {
      requireOwnFolder();
      if (!Files.exists(path)) {
        host.create(path, new Ownership(user, 0, 0600));
      }
      mirror = OpenFile.open(host, path, true, owner);
    } catch (FileAlreadyExistsException | NoSuchFileException raced) {
      if (!Files.isDirectory(folder.resolveSibling("."))) {
        throw raced;
      }
      return null;
    }
    mirror.temporary = true;
    boolean kept = false;
    try {
      kept = mirror.locks.tryLock(owner, mirror.handle(), IN_USE, true) && mirror.isAtItsPath();
      return kept ? mirror : null;
    } finally {
      if (!kept) {
        mirror.close(owner);
      }
    }
  }

  /**
   * Anyone may make a name in {@code /tmp}. The JDK tells who we are only by a file that we make.
   */
  private void requireOwnFolder() throws IOException {
    Set<PosixFilePermission> mode = PosixFilePermissions.fromString("rwx------");
    if (!Files.exists(folder, LinkOption.NOFOLLOW_LINKS)) {
      Files.createDirectory(folder, PosixFilePermissions.asFileAttribute(mode));
    }
    PosixFileAttributes found =
        Files.readAttributes(folder, PosixFileAttributes.class, LinkOption.NOFOLLOW_LINKS);
    if (found.isDirectory() && user == -1) {
      Path own = Files.createFile(folder.resolve("user-" + System.nanoTime()));
      user = (int) Files.getAttribute(own, "unix:uid");
      Files.delete(own);
    }
    if (!found.isDirectory()
        || !found.permissions().equals(mode)
        || (int) Files.getAttribute(folder, "unix:uid") != user) {
      throw new IOException("it is not a folder of this user's alone");
    }
  }

  private void warn(IOException cause) {
    if (!hasWarned) {
      hasWarned = true;
      System.getLogger("io.libxac")
          .log(
              System.Logger.Level.WARNING,
              "LIBXAC cannot use "
                  + folder
                  + " ("
                  + Failures.reason(cause)
                  + "), so this process must not open or copy a store's xac.lock while it has that store open");
    }
  }
}
