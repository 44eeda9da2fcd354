package io.libxac.windows;

import io.libxac.shim.Shim;

/** The C functions of window.c, ranges.c and handler.c, which document them. */
final class WindowCalls {
  static {
    Shim.register(WindowCalls.class);
  }

  private WindowCalls() {}

  static native long misuseFlags();

  static native void removeScratch();

  static native long visitor();

  static native long rangeAllowance();

  static native int rangeReserve(long lengthBytes);

  static native long rangeAddress(int index);

  static native int rangeRelease(int index);

  static native long windowOpen(int index, long store, long fileKey, int fileFd, long minGranule);

  static native int windowGiveUp(long handle);

  static native long windowAttach(
      long handle, long transaction, int mode, long owner, long limitBytes, long committedAt);

  static native int windowTouch(long handle, long from, long to, int write);

  static native void windowLimit(long handle, long limitBytes);

  static native int windowReadPage(long handle, long index);

  static native long windowCollect(long handle, int last);

  static native int windowCollectedPage(long handle, long index);

  static native long windowMerge(long handle, int page, long copy, int length);

  static native int windowProblem(long handle);

  static native void windowShown(long handle, int page);

  static native long windowDetach(long handle);

  static native int windowTakeIdleProblem(long handle);

  static native int windowCloseIfIdle(long handle);

  static native long windowInspect(long handle);

  /** Some results have a problem in their lower half, and this in their upper. */
  static boolean flag(long result) {
    return result >>> Integer.SIZE != 0;
  }
}
