package io.libxac.shim;

import static io.libxac.shim.Calls.check;

import java.nio.ByteBuffer;
import java.nio.charset.Charset;
import java.nio.file.Path;

/**
 * An open file. Unlike a {@code FileChannel} it ignores interrupts. Its owner must not close it
 * while another thread is inside one of its methods.
 */
public final class Descriptor implements AutoCloseable {
  /** What {@code fstat} and {@code fstatfs} say of a file. */
  public record Status(long length, long device, long inode, boolean regular, long fileSystem) {}

  private static final Charset PATH_CHARSET =
      Charset.forName(System.getProperty("sun.jnu.encoding", "UTF-8"));
  private static final int UNLOCKED = 0;
  private static final int SHARED = 1;
  private static final int EXCLUSIVE = 2;

  private final Path path;
  private volatile int fd;

  /** The result of a sync that failed, or 0. Every later sync fails with it. */
  private volatile long failedSync;

  private Descriptor(Path path, long fd) {
    this.path = path;
    this.fd = (int) fd;
  }

  /** Opens a file for reading and writing. */
  public static Descriptor open(Path path, boolean create) {
    return new Descriptor(path, check(Calls.open(name(path), create ? 1 : 0), "open", path));
  }

  public static Descriptor openDirectory(Path path) {
    return new Descriptor(path, check(Calls.openDirectory(name(path)), "open", path));
  }

  public static void rename(Path from, Path to) {
    check(Calls.rename(name(from), name(to)), "rename", from);
  }

  /** Removes a file, if it is there. */
  public static void delete(Path path) {
    long result = Calls.unlink(name(path));
    check(result == -SystemException.ENOENT ? 0 : result, "delete", path);
  }

  private static byte[] name(Path path) {
    Shim.load();
    return (path.toAbsolutePath() + "\0").getBytes(PATH_CHARSET);
  }

  public Path path() {
    return path;
  }

  public int number() {
    return fd;
  }

  /** Fills what remains of a direct buffer, short only at the end of the file. Moves nothing. */
  public int read(long position, ByteBuffer to) {
    return (int) check(Calls.read(fd, to.slice(), to.remaining(), position), "read", path);
  }

  /** Writes all that remains of a direct buffer, whose position stays as it is. */
  public void write(long position, ByteBuffer from) {
    check(Calls.write(fd, from.slice(), from.remaining(), position), "write", path);
  }

  /** {@code fdatasync}: the contents and the length. */
  public void syncData() {
    sync(0);
  }

  /** {@code fsync}, which is what makes a directory's entries durable. */
  public void syncAll() {
    sync(1);
  }

  /** Linux reports lost writes only once, and a full stack or heap can lose that report. */
  private void sync(int withMetadata) {
    long result = Calls.sync(fd, withMetadata);
    if (result < 0) {
      failedSync = result;
    }
    check(failedSync, "sync", path);
  }

  public void setLength(long length) {
    check(Calls.truncate(fd, length), "set the length of", path);
  }

  /** Reserves disk blocks, extending the file, so that stores through a mapping cannot fail. */
  public void allocate(long position, long length) {
    check(Calls.allocate(fd, position, length), "reserve space for", path);
  }

  /** Gives a range's disk blocks back. Returns false where the file system cannot. */
  public boolean punch(long position, long length) {
    return Calls.punch(fd, position, length) == 0;
  }

  /** The first byte at or after the position that is not in a hole, or {@code Long.MAX_VALUE}. */
  public long nextData(long position) {
    return check(Calls.seek(fd, position, 0), "seek in", path);
  }

  /** The next hole; the end of the file is one. {@code Long.MAX_VALUE} from the end onwards. */
  public long nextHole(long position) {
    return check(Calls.seek(fd, position, 1), "seek in", path);
  }

  public Status status() {
    long[] out = new long[5];
    check(Calls.status(fd, out), "stat", path);
    return new Status(out[0], out[1], out[2], out[3] != 0, out[4]);
  }

  /** Takes an open-file-description lock on one byte, unless someone else's is in the way. */
  public boolean tryLock(long position, boolean shared) {
    return check(Calls.lock(fd, position, 1, shared ? SHARED : EXCLUSIVE), "lock", path) != 0;
  }

  public void unlock(long position) {
    check(Calls.lock(fd, position, 1, UNLOCKED), "unlock", path);
  }

  /** Whether any other descriptor, of this process or another, has a lock in the range. */
  public boolean isLockedElsewhere(long position, long length) {
    return check(Calls.isLocked(fd, position, length), "test a lock on", path) != 0;
  }

  /** Unlocks first: a mapping, or a child between fork and exec, would keep the locks alive. */
  @Override
  public synchronized void close() {
    int open = fd;
    if (open >= 0) {
      Calls.lock(open, 0, 0, UNLOCKED);
      fd = -1;
      Calls.close(open);
    }
  }
}
