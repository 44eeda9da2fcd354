package io.libxac.shim;

/** A system call failed, or the shim cannot run on this system. */
public final class SystemException extends RuntimeException {
  // Linux gives these the same numbers on x86-64 and aarch64.
  public static final int EPERM = 1;
  public static final int ENOENT = 2;
  public static final int EIO = 5;
  public static final int ENOMEM = 12;
  public static final int EACCES = 13;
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

  public SystemException(int errno, String message) {
    this(errno, message, false);
  }

  public SystemException(int errno, String message, boolean failedWrite) {
    super(message);
    this.errno = errno;
    this.failedWrite = failedWrite;
  }

  /** Whether the call was a write or a sync, so that nobody knows what the disk now holds. */
  public boolean isFailedWrite() {
    return failedWrite;
  }

  /** Whether descriptors or memory have run out, which says nothing of the thing asked for. */
  public boolean isShortage() {
    return errno == EMFILE || errno == ENFILE || errno == ENOMEM;
  }

  /** Whether the file system or the kernel has no such call. */
  public boolean isUnsupported() {
    return errno == ENOTSUP || errno == ENOSYS || errno == EINVAL || errno == ENOLCK;
  }

  /** "cannot {@code action}", and the system's words for the error. */
  public static SystemException of(int errno, String action) {
    return new SystemException(errno, "cannot " + action + ": " + Calls.describe(errno));
  }

  public int errno() {
    return errno;
  }

  /** Whether the call may succeed once there is more disk space or memory. */
  public boolean isOutOfSpace() {
    return errno == ENOSPC || errno == EDQUOT || errno == EFBIG || errno == ENOMEM;
  }

  /** Whether the caller lacks a right, or the file system is read-only. */
  public boolean isForbidden() {
    return errno == EPERM || errno == EACCES || errno == EROFS;
  }
}
