package io.libxac.shim;

import java.lang.invoke.VarHandle;

/** Memory fences that one thread imposes on another, which then needs none of its own. */
public final class Fences {
  private Fences() {}

  /** Returns once the other thread has passed a full fence. */
  @SuppressWarnings("ReturnValueIgnored")
  public static void flush(Thread other) {
    if (Calls.fenceAllThreads() != 0) {
      other.getStackTrace(); // Much slower: the JVM has to stop the thread to answer.
    }
    VarHandle.fullFence();
  }
}
