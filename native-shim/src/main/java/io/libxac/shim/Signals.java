package io.libxac.shim;

/** Signals that a process sends itself, to halt at an exact step. */
public final class Signals {
  private Signals() {}

  /** SIGSTOP, which returns on SIGCONT, or else SIGKILL. */
  public static void haltSelf(boolean stop) {
    Shim.load();
    Calls.signalSelf(stop ? 1 : 0);
  }

  /** This process's number, without the thread pool that {@link ProcessHandle} sets up. */
  public static long processId() {
    return Calls.processId();
  }
}
