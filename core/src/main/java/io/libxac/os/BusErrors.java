package io.libxac.os;

import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * An access to a mapping fails with SIGBUS if the file has been shortened, or the disk cannot read
 * the page or find room for it. The JVM skips the access, and JDK 17 throws its {@link
 * InternalError} only when the thread next calls into the runtime. By then a made-up value could
 * have been returned or committed, so the library asks for the error first.
 */
public final class BusErrors {
  /** The flag's value where no handler can be installed, so that any access may have failed. */
  public static final int UNWATCHED = -1;

  private static final ByteBuffer HAS_SEEN_ONE = Os.current().busErrorFlag();

  @SuppressWarnings("UnusedVariable") // Keeps the compiler from dropping the allocation.
  private static volatile @Nullable Object runtimeCallResult;

  private BusErrors() {}

  /**
   * Throws the error that the JVM may be holding back. Until the first SIGBUS, it costs one load.
   */
  public static void deliver() {
    VarHandle.acquireFence();
    int seen = HAS_SEEN_ONE.getInt(0);
    if (seen != 0) {
      Object made =
          new byte[Math.max(seen, 0)][0]; // Allocating an array of arrays calls the runtime.
      if (seen > 0) {
        runtimeCallResult = made;
      }
    }
  }

  public static boolean hasSeenOne() {
    return HAS_SEEN_ONE.getInt(0) > 0;
  }

  /** Whether an access has failed, or nobody watches for that. */
  public static boolean arePossible() {
    return HAS_SEEN_ONE.getInt(0) != 0;
  }

  /** Whether a failure may be the JVM's report of a SIGBUS. */
  public static boolean isOne(Throwable failure) {
    return failure instanceof InternalError && arePossible();
  }
}
