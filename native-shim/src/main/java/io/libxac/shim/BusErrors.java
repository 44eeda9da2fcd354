package io.libxac.shim;

import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/**
 * An access to a mapping fails with SIGBUS if the file has been shortened, or the disk cannot read
 * the page or find room for it. The JVM skips the access, and JDK 17 throws its {@link
 * InternalError} only when the thread next calls into the runtime. By then a made-up value could
 * have been returned or committed, so the library asks for the error first.
 */
public final class BusErrors {
  private static final ByteBuffer HAS_SEEN_ONE = flag();

  @SuppressWarnings("UnusedVariable") // Keeps the compiler from dropping the allocation.
  private static volatile @Nullable Object runtimeCallResult;

  private BusErrors() {}

  private static ByteBuffer flag() {
    Shim.load();
    return Mapping.wrap(Calls.check(Calls.busErrorFlag(), "handle", "SIGBUS"), Integer.BYTES);
  }

  /**
   * Throws the error that the JVM may be holding back. Until the first SIGBUS, it costs one load.
   */
  public static void deliver() {
    VarHandle.acquireFence();
    int seen = HAS_SEEN_ONE.getInt(0);
    if (seen != 0) {
      runtimeCallResult = new byte[seen][seen]; // Allocating an array of arrays calls the runtime.
    }
  }

  public static boolean hasSeenOne() {
    return HAS_SEEN_ONE.getInt(0) != 0;
  }

  /**
   * The JVM cannot skip an access in C, or an atomic one that it has not compiled, and would die.
   * In this mapping such an access is tried again instead, for up to a minute, in case the disk is
   * only full. Returns the action that ends this, which may be run more than once.
   */
  public static Runnable guard(Mapping mapping) {
    AtomicLong entry =
        new AtomicLong(Calls.guardRange(mapping.address(), mapping.buffer().capacity()));
    return () -> {
      long held = entry.getAndSet(-1);
      if (held >= 0) {
        Calls.unguardRange(held);
      }
    };
  }

  /** Whether a failure may be the JVM's report of a SIGBUS. */
  public static boolean isOne(Throwable failure) {
    return failure instanceof InternalError && hasSeenOne();
  }
}
