package io.libxac.linux;

import static io.libxac.os.SystemException.EACCES;
import static io.libxac.os.SystemException.EILSEQ;
import static io.libxac.os.SystemException.EINVAL;
import static io.libxac.os.SystemException.ENOSYS;
import static io.libxac.os.SystemException.ENOTSUP;
import static io.libxac.os.SystemException.EPERM;

import io.libxac.XacException;
import io.libxac.os.Os;
import io.libxac.os.SystemException;
import io.libxac.shim.Libc;
import java.nio.charset.Charset;
import java.nio.file.Path;

/** What the calls to {@link Libc} have in common: numbers, strings and errors. */
public final class Syscalls {
  static final boolean ARM = System.getProperty("os.arch").equals("aarch64");

  // The calls that an old C library has no function for.
  static final int FSTAT = ARM ? 80 : 5;
  static final int FSTATAT = ARM ? 79 : 262;
  static final int STATX = ARM ? 291 : 332;
  static final int GETDENTS = ARM ? 61 : 217;
  static final int MEMFD_CREATE = ARM ? 279 : 319;
  static final int FUTEX = ARM ? 98 : 202;
  static final int MEMBARRIER = ARM ? 283 : 324;

  static final int AT_FDCWD = -100;
  static final long SECOND_NANOS = 1_000_000_000;
  static final Charset CHARSET = Charset.forName(System.getProperty("sun.jnu.encoding", "UTF-8"));

  private Syscalls() {}

  static byte[] string(String text) {
    return (text + "\0").getBytes(CHARSET);
  }

  static byte[] string(Path path) {
    String name = path.toAbsolutePath().toString();
    // The JVM puts a stand-in for each byte that it cannot decode, and that names another file.
    if (name.indexOf('\uFFFD') >= 0 && !CHARSET.newEncoder().canEncode(name)) {
      throw SystemException.of(EILSEQ, "cannot use " + name + ": " + Os.LOCALE_ADVICE, false);
    }
    return string(name);
  }

  /** Passes a result on, or throws for {@code -errno}: "cannot {@code action subject}: why". */
  public static long check(long result, String action, Object subject) {
    if (result < 0) {
      throw failure((int) -result, action + " " + subject, "");
    }
    return result;
  }

  /** "cannot {@code action}", the system's words for the error, and any more words. */
  public static XacException failure(int errno, String action, String more) {
    return SystemException.of(
        errno, "cannot " + action + ": " + Libc.describe(errno) + more, false);
  }

  /** Whether a result says that the caller may not do this, or that the system cannot. */
  static boolean isRefusal(long result) {
    return result == -EPERM
        || result == -EACCES
        || result == -EINVAL
        || result == -ENOTSUP
        || result == -ENOSYS;
  }
}
