package io.libxac.shim;

import static io.libxac.shim.Calls.check;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.Charset;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * An open file. Unlike a {@code FileChannel} it ignores interrupts. Its owner must not close it
 * while another thread is inside one of its methods.
 */
public final class Descriptor implements AutoCloseable {
  /** What {@code fstat} and {@code fstatfs} say of a file. */
  public record Status(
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

  /** How to make a locale that can name every file. */
  public static final String LOCALE_ADVICE =
      "this process's locale cannot encode the name; start it with LC_ALL=C.UTF-8";

  private static final int MAX_ATTRIBUTE_BYTES = 4096;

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

  public static Descriptor openReadOnly(Path path) {
    return new Descriptor(path, check(Calls.openReadOnly(name(path)), "open", path));
  }

  /** An empty file in memory, which no other process can open. The path is only for messages. */
  public static Descriptor openAnonymous(Path path) {
    Shim.load();
    return new Descriptor(path, check(Calls.openAnonymous(), "make a private", path));
  }

  /** Creates a file that must not exist, with as much of the ownership as this process may give. */
  public static Descriptor create(Path path, Ownership owner) {
    byte[] folder = name(path.resolveSibling("."));
    long fd = Calls.create(name(path), folder, owner.user(), owner.group(), owner.mode());
    return new Descriptor(path, check(fd, "create", path));
  }

  /** Opens a file for reading and writing. If it is missing, it is created with the ownership. */
  public static Descriptor openOrCreate(Path path, Ownership owner) {
    try {
      return statusOf(path) == null ? create(path, owner) : open(path, false);
    } catch (SystemException e) {
      if (e.errno() != SystemException.EEXIST) {
        throw e;
      }
      return open(path, false);
    }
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
    String name = path.toAbsolutePath().toString();
    // The JVM puts a stand-in for each byte that it cannot decode, and that names another file.
    if (name.indexOf('\uFFFD') >= 0 && !PATH_CHARSET.newEncoder().canEncode(name)) {
      throw new SystemException(
          SystemException.EILSEQ, "cannot use " + name + ": " + LOCALE_ADVICE);
    }
    return (name + "\0").getBytes(PATH_CHARSET);
  }

  public Path path() {
    return path;
  }

  public int number() {
    return fd;
  }

  /** Fills what remains of a buffer, short only at the end of the file. Moves nothing. */
  public int read(long position, ByteBuffer to) {
    if (to.isDirect()) {
      return (int) check(Calls.read(fd, to.slice(), to.remaining(), position), "read", path);
    }
    long copy = allocateFor(to);
    try {
      ByteBuffer direct = Shim.wrap(copy, to.remaining());
      int count = read(position, direct);
      to.put(to.position(), direct, 0, count);
      return count;
    } finally {
      Calls.free(copy);
    }
  }

  /** Writes all that remains of a buffer, whose position stays as it is. */
  public void write(long position, ByteBuffer from) {
    if (from.isDirect()) {
      checkWrite(Calls.write(fd, from.slice(), from.remaining(), position), "write");
      return;
    }
    long copy = allocateFor(from);
    try {
      write(
          position,
          Shim.wrap(copy, from.remaining()).put(0, from, from.position(), from.remaining()));
    } finally {
      Calls.free(copy);
    }
  }

  /**
   * The kernel cannot use the Java heap, so such a buffer has a copy for the length of one call.
   */
  private long allocateFor(ByteBuffer onHeap) {
    long address = Calls.malloc(Math.max(1, onHeap.remaining()));
    return check(address != 0 ? address : -SystemException.ENOMEM, "get a buffer for", path);
  }

  private void checkWrite(long result, String action) {
    if (result < 0) {
      throw new SystemException(
          (int) -result,
          "cannot " + action + " " + path + ": " + Calls.describe((int) -result),
          true);
    }
  }

  /** The names in a folder, in no order. */
  public static List<String> list(Path folder) {
    int lengthAt = 16; // in struct linux_dirent64
    int nameAt = 19;
    List<String> names = new ArrayList<>();
    byte[] bytes = new byte[MAX_ATTRIBUTE_BYTES];
    ByteBuffer entries = ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN);
    try (Descriptor open = openDirectory(folder)) {
      for (long end;
          (end = check(Calls.readDirectory(open.fd, bytes, bytes.length), "list", folder)) > 0; ) {
        for (int at = 0; at < end; at += entries.getChar(at + lengthAt)) {
          int length = 0;
          while (bytes[at + nameAt + length] != 0) {
            length++;
          }
          names.add(new String(bytes, at + nameAt, length, PATH_CHARSET));
        }
      }
    }
    names.removeAll(List.of(".", ".."));
    return names;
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
    checkWrite(failedSync, "sync");
  }

  /** Has the disk start on a range, so that a sync will take less time. It promises nothing. */
  public void startWriting(long position, long length) {
    Calls.startWriting(fd, position, length);
  }

  public void setLength(long length) {
    check(Calls.truncate(fd, length), "set the length of", path);
  }

  /** Reserves disk blocks, extending the file, so that stores through a mapping cannot fail. */
  public void allocate(long position, long length) {
    check(Calls.allocate(fd, position, length), "reserve space for", path);
  }

  /** Gives a range's disk blocks back, if it can. It is a hint: a failure only wastes them. */
  public void punch(long position, long length) {
    Calls.punch(fd, position, length);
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
    long[] out = new long[10];
    check(Calls.status(fd, null, out), "stat", path);
    return decode(out);
  }

  /** The status of the file at a path, or null if there is none. */
  public static @Nullable Status statusOf(Path path) {
    long[] out = new long[10];
    byte[] name = name(path);
    long result = Calls.status(-1, name, out);
    if (result == -SystemException.ENOENT || result == -SystemException.ENOTDIR) {
      return null;
    }
    check(result, "stat", path);
    return decode(out);
  }

  private static Status decode(long[] out) {
    Ownership owner = new Ownership((int) out[6], (int) out[7], (int) out[8]);
    return new Status(out[0], out[1], out[2], out[3] != 0, out[4], out[5], owner, out[9]);
  }

  /** Gives the file the mode, and as much of the owner and the group as this process may. */
  public void setOwnership(Ownership owner) {
    check(
        Calls.setOwnership(fd, owner.user(), owner.group(), owner.mode()), "set the mode of", path);
  }

  /** Sets the time of the last change. Returns false if this process may not. */
  public boolean setModified(long nanos) {
    return Calls.setModified(fd, nanos) == 0;
  }

  /** Makes now the time of the last change, if this process may. */
  public void touch() {
    checkUnlessRefused(Calls.setModified(fd, -1), "set the time of");
  }

  /** An extended attribute. It is empty if the file has none, or its file system keeps none. */
  public byte[] attribute(String name) {
    byte[] value = new byte[MAX_ATTRIBUTE_BYTES];
    long length = Calls.getAttribute(fd, (name + "\0").getBytes(PATH_CHARSET), value, value.length);
    boolean absent =
        length == -SystemException.ENODATA
            || length == -SystemException.ENOTSUP
            || length == -SystemException.ENOSYS;
    return Arrays.copyOf(value, absent ? 0 : (int) check(length, "read " + name + " of", path));
  }

  /** Sets an extended attribute where the file system can. An empty value must remove it. */
  public void setAttribute(String name, byte[] value) {
    long result = Calls.setAttribute(fd, (name + "\0").getBytes(PATH_CHARSET), value, value.length);
    if (value.length == 0) {
      check(result, "remove " + name + " from", path);
    } else {
      checkUnlessRefused(result, "set " + name + " on");
    }
  }

  /** For a call that some file systems lack, or never allow. */
  private void checkUnlessRefused(long result, String action) {
    try {
      check(result, action, path);
    } catch (SystemException e) {
      if (!e.isUnsupported() && e.errno() != SystemException.EPERM) {
        throw e;
      }
    }
  }

  /**
   * The number of the file's mount, which no other mount has in this boot; or 0 before Linux 6.8.
   */
  public long mountId() {
    return check(Calls.mountId(fd), "find the mount of", path);
  }

  /** For an empty file on Btrfs: lets stores through a mapping use the blocks that it reserves. */
  public void forbidCopyOnWrite() {
    Calls.forbidCopyOnWrite(fd);
  }

  /** The UUID of the Btrfs file system that holds the file. */
  public UUID btrfsId() {
    byte[] id = new byte[2 * Long.BYTES];
    check(Calls.btrfsId(fd, id), "identify the file system of", path);
    ByteBuffer halves = ByteBuffer.wrap(id);
    return new UUID(halves.getLong(), halves.getLong());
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
      Calls.lock(open, 0, 0, UNLOCKED); // It fails only where there are no locks.

      fd = -1;
      Calls.close(open);
    }
  }
}
