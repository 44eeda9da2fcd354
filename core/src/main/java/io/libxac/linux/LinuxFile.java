package io.libxac.linux;

import static io.libxac.linux.Syscalls.SECOND_NANOS;
import static io.libxac.linux.Syscalls.check;
import static io.libxac.linux.Syscalls.isRefusal;
import static io.libxac.linux.Syscalls.string;
import static io.libxac.shim.Libc.call;
import static io.libxac.shim.Libc.enter;
import static io.libxac.shim.Libc.leave;

import io.libxac.Status;
import io.libxac.XacException;
import io.libxac.os.Descriptor;
import io.libxac.os.Mapping;
import io.libxac.os.Ownership;
import io.libxac.os.SystemException;
import io.libxac.shim.Libc;
import io.libxac.shim.LibcBinding;
import io.libxac.shim.Shim;
import java.lang.ref.Reference;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.UUID;
import java.util.concurrent.TimeUnit;

/** A file descriptor. Its locks belong to the open file description, and not to the process. */
public final class LinuxFile implements Descriptor {
  private static final int MAX_ATTRIBUTE_BYTES = 4096;
  private static final int SEEK_DATA = 3;
  private static final int SEEK_HOLE = 4;
  private static final int ENXIO = 6;
  private static final int EAGAIN = 11;
  private static final int F_OFD_GETLK = 36;
  private static final int F_OFD_SETLK = 37;
  private static final int F_RDLCK = 0;
  private static final int F_WRLCK = 1;
  private static final int F_UNLCK = 2;
  private static final int SYNC_FILE_RANGE_WRITE = 2;
  private static final int PUNCH_HOLE_AND_KEEP_SIZE = 3;
  private static final long UTIME_OMIT = (1 << 30) - 2;
  private static final long FS_IOC_GETFLAGS = 0x80086601L;
  private static final long FS_IOC_SETFLAGS = 0x40086602L;
  private static final long BTRFS_IOC_FS_INFO = 0x8400941FL;

  /** The longest tick of the clock from which Linux takes the times of files. */
  private static final long TICK_NANOS = 10_000_000;

  /** The coarsest times that a file system keeps. */
  private static final long COARSEST_NANOS = 2 * SECOND_NANOS;

  private final Path path;

  /** Made beforehand, so that closing allocates nothing. */
  private final long[] unlockAll = flock(F_UNLCK, 0, 0);

  private volatile int fd;

  /** The error of a sync that failed, or 0. Every later sync fails with it. */
  private volatile int failedSync;

  /** Takes the result of a call that opens a file. */
  LinuxFile(long result, String action, Path path) {
    this.path = path;
    this.fd = (int) check(result, action, path);
    LibcBinding.acquire();
  }

  @Override
  public Path path() {
    return path;
  }

  /** The descriptor's number, or -1 once it is closed. */
  public int number() {
    return fd;
  }

  @Override
  public Status status() {
    return Stat.of(fd, path);
  }

  @Override
  public Mapping map(long position, int length, boolean writable) {
    if (fd < 0) {
      throw new IllegalStateException(path + " is closed");
    }
    return new LinuxMapping(this, position, length, writable);
  }

  @Override
  public int read(long position, ByteBuffer to) {
    return transfer(position, to, false);
  }

  @Override
  public void write(long position, ByteBuffer from) {
    transfer(position, from, true);
  }

  /** Linux cannot use the Java heap, so a buffer there has a copy for the length of one call. */
  private int transfer(long position, ByteBuffer buffer, boolean write) {
    int length = buffer.remaining();
    if (buffer.isDirect()) {
      try {
        return transfer(position, Shim.addressOf(buffer), length, write);
      } finally {
        Reference.reachabilityFence(buffer);
      }
    }
    long copy = Shim.malloc(Math.max(1, length));
    check(copy == 0 ? -SystemException.ENOMEM : 0, "get a buffer for", path);
    try {
      ByteBuffer direct = Shim.wrap(copy, length);
      if (write) {
        direct.put(0, buffer, buffer.position(), length);
      }
      int count = transfer(position, copy, length, write);
      if (!write) {
        buffer.put(buffer.position(), direct, 0, count);
      }
      return count;
    } finally {
      Shim.free(copy);
    }
  }

  private int transfer(long position, long address, int length, boolean write) {
    int done = 0;
    while (done < length) {
      long count =
          leave(
              write
                  ? enter().pwrite(fd, address + done, length - done, position + done)
                  : enter().pread(fd, address + done, length - done, position + done));
      if (count == -Libc.EINTR) {
        continue;
      }
      if (write && count <= 0) {
        throw failedWrite(count == 0 ? SystemException.EIO : (int) -count, "write");
      }
      if (check(count, "read", path) == 0) {
        break;
      }
      done += (int) count;
    }
    return done;
  }

  private XacException failedWrite(int errno, String action) {
    return SystemException.of(
        errno, "cannot " + action + " " + path + ": " + Libc.describe(errno), true);
  }

  @Override
  public void sync() {
    sync(false);
  }

  @Override
  public void syncMetadata() {
    sync(true);
  }

  /**
   * Linux reports lost writes only once, so the failure is noted before any call can overflow the
   * stack.
   */
  private void sync(boolean withMetadata) {
    while (failedSync == 0) {
      int result = withMetadata ? enter().fsync(fd) : enter().fdatasync(fd);
      if (result != 0) {
        failedSync = SystemException.EIO;
      }
      int errno = (int) -leave(result);
      if (errno == 0) {
        return;
      }
      failedSync = errno == Libc.EINTR ? 0 : errno;
    }
    throw failedWrite(failedSync, "sync");
  }

  /** It does not wait, so any failure is left for the next sync to report. */
  @Override
  public void startWriting(long position, long length) {
    leave(enter().sync_file_range(fd, position, length, SYNC_FILE_RANGE_WRITE));
  }

  @Override
  public void setLength(long length) {
    check(call(c -> c.ftruncate(fd, length)), "set the length of", path);
  }

  @Override
  public void allocate(long position, long length) {
    long errno;
    do {
      errno = leave(enter().posix_fallocate(fd, position, length));
    } while (errno == Libc.EINTR);
    check(-errno, "reserve space for", path);
  }

  @Override
  public void punch(long position, long length) {
    leave(enter().fallocate(fd, PUNCH_HOLE_AND_KEEP_SIZE, position, length));
  }

  @Override
  public long nextData(long position) {
    return seek(position, SEEK_DATA);
  }

  @Override
  public long nextHole(long position) {
    return seek(position, SEEK_HOLE);
  }

  private long seek(long position, int whence) {
    long found = call(c -> c.lseek(fd, position, whence));
    return found == -ENXIO ? Long.MAX_VALUE : check(found, "seek in", path);
  }

  @Override
  public void setOwnership(Ownership owner) {
    check(tryToOwn(owner), "set the mode of", path);
  }

  /**
   * Returns 0 or {@code -errno}. If the file keeps another group, that group gets no more rights
   * than everybody.
   */
  long tryToOwn(Ownership owner) {
    Ownership now = status().ownership();
    boolean hasGroup = now.group() == owner.group();
    if (now.user() != owner.user() || !hasGroup) {
      long result = call(c -> c.fchown(fd, owner.user(), owner.group()));
      if (isRefusal(result) && owner.mode() != Ownership.UMASK) {
        result = call(c -> c.fchown(fd, -1, owner.group()));
      }
      if (result < 0 && !isRefusal(result)) {
        return result;
      }
      hasGroup |= result == 0;
    }
    int mode = hasGroup ? owner.mode() : owner.mode() & (~0070 | (owner.mode() & 0007) << 3);
    return owner.mode() == Ownership.UMASK || mode == now.mode()
        ? 0
        : call(c -> c.fchmod(fd, mode));
  }

  @Override
  public void touch() {
    checkUnlessUnsupported(call(c -> c.futimens(fd, null)), "set the time of");
  }

  /** The owner of a file can move its time back. Anyone else has to wait for the clock. */
  @Override
  public void outdateStamp() {
    long modified = status().modifiedNanos();
    long until =
        modified + (modified % SECOND_NANOS == 0 ? COARSEST_NANOS : TICK_NANOS) + TICK_NANOS;
    long[] times = {0, UTIME_OMIT, (modified - 1) / SECOND_NANOS, (modified - 1) % SECOND_NANOS};
    if (isSoon(until) && call(c -> c.futimens(fd, times)) != 0) {
      while (isSoon(until)) {
        Linux.sleep(TICK_NANOS);
      }
    }
  }

  private static boolean isSoon(long nanos) {
    long left = nanos - TimeUnit.MILLISECONDS.toNanos(System.currentTimeMillis());
    return left > 0 && left < 2 * COARSEST_NANOS;
  }

  @Override
  public byte[] attribute(String name) {
    byte[] value = new byte[MAX_ATTRIBUTE_BYTES];
    long length = call(c -> c.fgetxattr(fd, string(name), value, value.length));
    boolean absent =
        length == -SystemException.ENODATA
            || length == -SystemException.ENOTSUP
            || length == -SystemException.ENOSYS;
    return Arrays.copyOf(value, absent ? 0 : (int) check(length, "read " + name + " of", path));
  }

  @Override
  public void setAttribute(String name, byte[] value) {
    if (value.length == 0) {
      check(call(c -> c.fremovexattr(fd, string(name))), "remove " + name + " from", path);
    } else {
      checkUnlessUnsupported(
          call(c -> c.fsetxattr(fd, string(name), value, value.length, 0)), "set " + name + " on");
    }
  }

  /** For a call that some file systems lack, or never allow. */
  private void checkUnlessUnsupported(long result, String action) {
    check(isRefusal(result) && result != -SystemException.EACCES ? 0 : result, action, path);
  }

  /** Btrfs heeds this, and other file systems ignore or refuse it. */
  @Override
  public void forbidCopyOnWrite() {
    byte[] flags = new byte[Long.BYTES];
    if (leave(enter().ioctl(fd, FS_IOC_GETFLAGS, flags)) == 0) {
      flags[2] |= (byte) 0x80; // FS_NOCOW_FL
      leave(enter().ioctl(fd, FS_IOC_SETFLAGS, flags));
    }
  }

  /** The UUID of the Btrfs file system that holds the file. */
  UUID btrfsId() {
    byte[] info = new byte[1024];
    check(call(c -> c.ioctl(fd, BTRFS_IOC_FS_INFO, info)), "identify the file system of", path);
    return new UUID(ByteBuffer.wrap(info).getLong(16), ByteBuffer.wrap(info).getLong(24));
  }

  long mountId() {
    return Stat.mountId(fd, path);
  }

  @Override
  public long mount() {
    return Mounts.numberOf(this);
  }

  @Override
  public boolean hasStayedMounted(long mount) {
    return Mounts.hasLasted(this, mount);
  }

  @Override
  public long diskSequence() {
    return Mounts.diskSequence(status().device());
  }

  /** A {@code struct flock}. */
  private static long[] flock(int type, long start, long length) {
    return new long[] {type, start, length, 0};
  }

  private long fcntl(int command, long[] lock) {
    return call(c -> c.fcntl(fd, command, lock));
  }

  @Override
  public boolean tryLock(long position, boolean shared) {
    long result = fcntl(F_OFD_SETLK, flock(shared ? F_RDLCK : F_WRLCK, position, 1));
    return result != -EAGAIN
        && result != -SystemException.EACCES
        && check(result, "lock", path) == 0;
  }

  @Override
  public void unlock(long position) {
    check(fcntl(F_OFD_SETLK, flock(F_UNLCK, position, 1)), "unlock", path);
  }

  @Override
  public boolean isLockedElsewhere(long position, long length) {
    return isInTheWay(flock(F_WRLCK, position, length));
  }

  @Override
  public boolean isTakenElsewhere(long position, long length) {
    return isInTheWay(flock(F_RDLCK, position, length));
  }

  private boolean isInTheWay(long[] lock) {
    check(fcntl(F_OFD_GETLK, lock), "test a lock on", path);
    return (short) lock[0] != F_UNLCK;
  }

  /**
   * Unlocks first: a mapping, or a child between fork and exec, would keep the locks alive. That
   * fails only where there are no locks. Linux frees the descriptor even when closing fails, and
   * that could tell only of writes that were never synced, on which nothing relies.
   */
  @Override
  public synchronized void close() {
    int open = fd;
    if (open >= 0) {
      leave(enter().fcntl(open, F_OFD_SETLK, unlockAll));
      fd = -1;
      leave(enter().close(open));
      LibcBinding.release();
    }
  }
}
