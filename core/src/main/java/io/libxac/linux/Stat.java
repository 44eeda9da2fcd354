package io.libxac.linux;

import static io.libxac.linux.Syscalls.AT_FDCWD;
import static io.libxac.linux.Syscalls.SECOND_NANOS;
import static io.libxac.linux.Syscalls.check;
import static io.libxac.linux.Syscalls.isRefusal;
import static io.libxac.linux.Syscalls.string;
import static io.libxac.shim.Libc.call;

import io.libxac.os.Descriptor;
import io.libxac.os.FileSystems;
import io.libxac.os.Ownership;
import io.libxac.os.SystemException;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/** Asks Linux about a file, and takes its structs apart. */
final class Stat {
  private static final int AT_EMPTY_PATH = 0x1000;
  private static final int AT_STATX_FORCE_SYNC = 0x2000;
  private static final int STATX_BASIC_STATS = 0x7FF;
  private static final int STATX_MNT_ID_UNIQUE = 0x4000;
  private static final int STATX_MOUNT_WORD = 18;

  /** Room for a {@code struct statx}, which is the longest of the three. */
  private static final int WORDS = 32;

  private static final int S_IFMT = 0170000;
  private static final int S_IFREG = 0100000;

  private Stat() {}

  static Descriptor.Status of(int fd, Path name) {
    long[] words = new long[WORDS];
    check(call(c -> c.fstatfs(fd, words)), "stat", name);
    long fileSystem = Integer.toUnsignedLong((int) words[0]);
    check(refresh(fileSystem, fd, ""), "stat", name);
    check(call(c -> c.syscall(Syscalls.FSTAT, fd, words)), "stat", name);
    return decode(words, fileSystem);
  }

  static Descriptor.@Nullable Status of(Path path) {
    byte[] name = string(path);
    long[] words = new long[WORDS];
    long result = call(c -> c.statfs(name, words));
    long fileSystem = Integer.toUnsignedLong((int) words[0]);
    result = result < 0 ? result : refresh(fileSystem, AT_FDCWD, path.toAbsolutePath());
    result = result < 0 ? result : call(c -> c.syscall(Syscalls.FSTATAT, AT_FDCWD, name, words, 0));
    if (result == -SystemException.ENOENT || result == -SystemException.ENOTDIR) {
      return null;
    }
    check(result, "stat", path);
    return decode(words, fileSystem);
  }

  /** FUSE may have cached what was true before another mount's writes. */
  private static long refresh(long fileSystem, int fd, Object name) {
    long result =
        fileSystem != FileSystems.FUSE
            ? 0
            : statx(fd, name.toString(), AT_STATX_FORCE_SYNC, STATX_BASIC_STATS, new long[WORDS]);
    // An old kernel lacks the call, and a container's filter may forbid it.
    return result == -SystemException.ENOSYS || result == -SystemException.EPERM ? 0 : result;
  }

  private static long statx(int fd, String name, int flags, int mask, long[] out) {
    return call(c -> c.syscall(Syscalls.STATX, fd, string(name), AT_EMPTY_PATH | flags, mask, out));
  }

  /** The two processors differ only in where {@code struct stat} has the mode and the owners. */
  private static Descriptor.Status decode(long[] stat, long fileSystem) {
    int mode = (int) stat[Syscalls.ARM ? 2 : 3];
    int user = (int) (Syscalls.ARM ? stat[3] : stat[3] >>> Integer.SIZE);
    int group = (int) (Syscalls.ARM ? stat[3] >>> Integer.SIZE : stat[4]);
    long length = stat[6];
    long allocatedBytes = stat[8] * 512;
    long modifiedNanos = stat[11] * SECOND_NANOS + stat[12];
    return new Descriptor.Status(
        length,
        stat[0],
        stat[1],
        (mode & S_IFMT) == S_IFREG,
        fileSystem,
        modifiedNanos,
        new Ownership(user, group, mode & 0777),
        allocatedBytes);
  }

  /** The number of a file's mount, which no other mount has in this boot; or 0 before Linux 6.8. */
  static long mountId(int fd, Path name) {
    long[] words = new long[WORDS];
    long result = statx(fd, "", 0, STATX_MNT_ID_UNIQUE, words);
    check(isRefusal(result) ? 0 : result, "find the mount of", name);
    return (words[0] & STATX_MNT_ID_UNIQUE) != 0 ? words[STATX_MOUNT_WORD] : 0;
  }
}
