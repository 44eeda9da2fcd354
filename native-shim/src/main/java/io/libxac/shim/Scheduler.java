package io.libxac.shim;

/** The kernel's scheduler, which Java offers no way for a virtual thread to reach. */
public final class Scheduler {
  private Scheduler() {}

  /** Sleeps for the shortest time, about 50 µs. A virtual thread keeps its carrier meanwhile. */
  public static void nap() {
    Calls.nap();
  }
}
