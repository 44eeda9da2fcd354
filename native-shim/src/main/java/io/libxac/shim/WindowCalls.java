package io.libxac.shim;

/**
 * The functions of window.c and transaction.c, which document them. A transaction with a window
 * makes several of these calls, and through JNA they would be a large part of its time. So window.c
 * binds them by a JNI table.
 */
public final class WindowCalls {
  private WindowCalls() {}

  public static native void transactionStart(
      long transaction,
      long control,
      int poolFd,
      int slot,
      int policy,
      int query,
      long snapshot,
      long entries,
      long count);

  public static native int transactionTouch(long transaction, long entries, long index, int write);

  public static native void transactionClaimWrite(long transaction, long key);

  public static native void transactionHold(long transaction, long snapshot);

  public static native long windowAttach(
      long handle, long transaction, int mode, long owner, long limitBytes, long committedAt);

  public static native int windowTouch(long handle, long from, long to, int write);

  public static native long windowMirror(long handle, long offset, long page, int length);

  public static native void windowLimit(long handle, long limitBytes);

  public static native int windowReadPage(long handle, long index);

  public static native long windowCollect(long handle, int last);

  public static native int windowCollectedPage(long handle, long index);

  public static native long windowMerge(long handle, int page, long copy, int length);

  public static native int windowProblem(long handle);

  public static native void windowShown(long handle, int page);

  public static native long windowDetach(long handle);

  public static native int windowTakeIdleProblem(long handle);

  public static native void windowCoolIfIdle(long handle);

  public static native int windowCloseIfIdle(long handle);

  public static native long windowInspect(long handle);

  /** Some results have a problem in their lower half, and this in their upper. */
  public static boolean flag(long result) {
    return result >>> Integer.SIZE != 0;
  }
}
