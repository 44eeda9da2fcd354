package io.libxac.threads;

/** Detects virtual threads. */
public final class Threads {
  private Threads() {}

  /** Whether the present thread is a virtual one. */
  public static boolean isVirtual() {
    return Thread.currentThread().getClass().getName().equals("java.lang.VirtualThread");
  }
}
