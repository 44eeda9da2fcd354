package io.libxac.shim;

import com.sun.jna.Native;
import com.sun.jna.Pointer;
import java.util.function.ToLongFunction;
import org.jspecify.annotations.Nullable;

/**
 * The C library's functions, bound by JNA's direct mapping. Only those that glibc 2.17 and musl
 * both export are here, and the rest go through {@code syscall}. A string is its bytes and a zero.
 *
 * <p>Every call goes through {@link #call}, or lies between {@link #enter} and {@link #leave}.
 */
public final class Libc {
  public static final int EINTR = 4;

  private static final Libc FUNCTIONS = new Libc();

  private Libc() {}

  /** Makes a call, again if a signal interrupts it. Returns its result, or {@code -errno}. */
  public static long call(ToLongFunction<Libc> call) {
    long result;
    do {
      result = leave(call.applyAsLong(enter()));
    } while (result == -EINTR);
    return result;
  }

  /**
   * For a call that must allocate nothing, or that no signal interrupts. It is written {@code
   * leave(enter().close(fd))}.
   */
  public static Libc enter() {
    LibcBinding.acquire();
    return FUNCTIONS;
  }

  /** Returns the call's result, or {@code -errno} if that is -1. */
  public static long leave(long result) {
    long answer = result == -1 ? -Native.getLastError() : result;
    LibcBinding.release();
    return answer;
  }

  /** The system's words for an error. */
  public static String describe(int errno) {
    return new Pointer(leave(enter().strerror(errno))).getString(0);
  }

  public native int open(byte[] path, int flags, int mode);

  public native int close(int fd);

  public native int linkat(int fromFolder, byte[] from, int toFolder, byte[] to, int flags);

  public native int rename(byte[] from, byte[] to);

  public native int unlink(byte[] path);

  public native long pread(int fd, long to, long length, long position);

  public native long pwrite(int fd, long from, long length, long position);

  public native long lseek(int fd, long position, int whence);

  public native int fsync(int fd);

  public native int fdatasync(int fd);

  public native int sync_file_range(int fd, long position, long length, int flags);

  public native int ftruncate(int fd, long length);

  public native int fallocate(int fd, int mode, long position, long length);

  /** Returns the error's number, and not -1. */
  public native int posix_fallocate(int fd, long position, long length);

  public native int fcntl(int fd, int command, long[] lock);

  public native int ioctl(int fd, long request, byte[] argument);

  public native int statfs(byte[] path, long[] out);

  public native int fstatfs(int fd, long[] out);

  public native int fchown(int fd, int user, int group);

  public native int fchmod(int fd, int mode);

  public native int futimens(int fd, long @Nullable [] times);

  public native long fgetxattr(int fd, byte[] name, byte[] to, long length);

  public native int fsetxattr(int fd, byte[] name, byte[] from, long length, int flags);

  public native int fremovexattr(int fd, byte[] name);

  public native long mmap(
      long address, long length, int protection, int flags, int fd, long position);

  public native int munmap(long address, long length);

  public native int madvise(long address, long length, int advice);

  public native int getrlimit(int resource, long[] out);

  public native int nanosleep(long[] time, long left);

  public native int geteuid();

  public native int getpid();

  public native int raise(int signal);

  native long strerror(int errno);

  public native long syscall(
      long number, long first, long second, long third, long @Nullable [] fourth);

  public native long syscall(long number, long first, long[] out);

  public native long syscall(long number, long fd, byte[] bytes, long length);

  public native long syscall(long number, byte[] name, long flags);

  public native long syscall(long number, long folder, byte[] path, long[] out, long flags);

  public native long syscall(
      long number, long folder, byte[] path, long flags, long mask, long[] out);
}
