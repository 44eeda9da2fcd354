package io.libxac.os;

import io.libxac.StoreFullException;
import io.libxac.XacException;

/**
 * The cause of an {@link XacException} that reports a failed system call. It is never thrown
 * itself.
 */
public final class SystemException extends Exception {
  // Linux gives these the same numbers on x86-64 and aarch64.
  public static final int EPERM = 1;
  public static final int ENOENT = 2;
  public static final int EIO = 5;
  public static final int ENOMEM = 12;
  public static final int EACCES = 13;
  public static final int EBUSY = 16;
  public static final int EEXIST = 17;
  public static final int ENOTDIR = 20;
  public static final int EINVAL = 22;
  public static final int ENFILE = 23;
  public static final int EMFILE = 24;
  public static final int EFBIG = 27;
  public static final int ENOSPC = 28;
  public static final int EROFS = 30;
  public static final int ENOLCK = 37;
  public static final int ENOSYS = 38;
  public static final int ENODATA = 61;
  public static final int EILSEQ = 84;
  public static final int ENOTSUP = 95;
  public static final int EDQUOT = 122;

  private static final long serialVersionUID = 1;

  private final int errno;
  private final boolean failedWrite;

  private SystemException(int errno, boolean failedWrite) {
    super("errno " + errno, null, false, false);
    this.errno = errno;
    this.failedWrite = failedWrite;
  }

  /**
   * The exception for a failed call: {@link StoreFullException} if more disk space or memory may
   * help.
   */
  public static XacException of(int errno, String message, boolean failedWrite) {
    boolean full = errno == ENOSPC || errno == EDQUOT || errno == EFBIG || errno == ENOMEM;
    XacException failure = full ? new StoreFullException(message) : new XacException(message);
    failure.initCause(new SystemException(errno, failedWrite));
    return failure;
  }

  /** The number of the error that a failure reports, or 0 if it is not a failed call. */
  public static int errno(Throwable failure) {
    return failure.getCause() instanceof SystemException cause ? cause.errno : 0;
  }

  /** Whether a write or a sync has failed, so that nobody knows what the disk now holds. */
  public static boolean isFailedWrite(Throwable failure) {
    return failure.getCause() instanceof SystemException cause && cause.failedWrite;
  }

  /** Whether descriptors or memory have run out, which says nothing of the thing asked for. */
  public static boolean isShortage(Throwable failure) {
    int errno = errno(failure);
    return errno == EMFILE || errno == ENFILE || errno == ENOMEM;
  }

  /** Whether the file system or the operating system has no such call. */
  public static boolean isUnsupported(Throwable failure) {
    int errno = errno(failure);
    return errno == ENOTSUP || errno == ENOSYS || errno == EINVAL || errno == ENOLCK;
  }

  /** Whether the caller lacks a right, or the file system is read-only. */
  public static boolean isForbidden(Throwable failure) {
    int errno = errno(failure);
    return errno == EPERM || errno == EACCES || errno == EROFS;
  }
}
