package io.libxac.threads;

/** Spreads threads over an array of ints or references, so that they seldom share a cache line. */
public final class Stripes {
  /** The array's length: a power of two. */
  public static final int PLACES = 256;

  /** Odd, so that every place is used, and a pair of lines long. */
  private static final int STEP = 33;

  private Stripes() {}

  /** The same for a thread at every call. */
  public static int place() {
    return (int) Thread.currentThread().getId() * STEP & (PLACES - 1);
  }
}
