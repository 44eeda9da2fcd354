package io.libxac.threads;

/** Spreads threads over an array of ints or references, so that they seldom share a cache line. */
public final class Stripes {
  /** The array's length: a power of two. */
  public static final int PLACES = 256;

  /**
   * The step is odd, so that every place is used. It spans two cache lines, which processors fetch
   * together.
   */
  private static final int STEP = 33;

  private Stripes() {}

  /** Returns the present thread's place, which is the same at every call. */
  public static int place() {
    return (int) Thread.currentThread().getId() * STEP & (PLACES - 1);
  }
}
