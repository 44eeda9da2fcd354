package io.libxac.windows;

import io.libxac.CorruptStoreException;
import io.libxac.linux.Syscalls;
import io.libxac.shim.Shim;
import io.libxac.shim.ShimCall;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/** Turns the problems that window.h lists into exceptions that name the file and the mistake. */
final class Problems {
  static final int NO_PROBLEM = 0;
  static final int READ_OUTSIDE = -1;
  static final int WRITE_OUTSIDE = -2;
  static final int WRITE_IN_QUERY = -3;
  static final int PAST_THE_END = -4;
  static final int WRONG_THREAD = -5;
  static final int GIVEN_UP = -6;
  static final int FILE_SHORTENED = -7;
  static final int ACCESS_OUTSIDE = -9;

  private static final String OUTSIDE =
      " outside a transaction, or in one that had not called window() for that file or was given other addresses"
          + " (a thread cannot use another thread's buffer in its own transactions; Store.share gives one to all)";

  // The fields of struct misuse in window.h.
  private static final int SEEN = 0;
  private static final int HAS_SCRATCH = SEEN + Integer.BYTES;
  private static final int UNOWNED_COUNT = HAS_SCRATCH + Integer.BYTES;
  private static final int UNOWNED_WINDOW = UNOWNED_COUNT + Integer.BYTES;

  private static final ByteBuffer MISUSE =
      Shim.wrap(ShimCall.MISUSE_FLAGS.call(), UNOWNED_WINDOW + Integer.BYTES);

  @SuppressWarnings("UnusedVariable") // Keeps the compiler from dropping the allocation.
  private static volatile @Nullable Object runtimeCallResult;

  private Problems() {}

  /** Whether any thread of this process has ever made a forbidden access. */
  static boolean hasSeenMisuse() {
    return MISUSE.getInt(SEEN) != 0;
  }

  /** Counts the accesses to closed windows by threads that the fault handler does not know. */
  static int unownedCount() {
    return MISUSE.getInt(UNOWNED_COUNT);
  }

  /** The exception for the last access that {@link #unownedCount} has counted. */
  static RuntimeException lastUnowned() {
    return exception(GIVEN_UP, AddressRanges.fileAt(MISUSE.getInt(UNOWNED_WINDOW)));
  }

  /** Takes away the pages that earlier forbidden accesses were given, so that later ones fault. */
  static void removeScratchPages() {
    if (MISUSE.getInt(HAS_SCRATCH) != 0) {
      ShimCall.REMOVE_SCRATCH.call();
    }
  }

  /**
   * Throws the {@link InternalError} of any forbidden access by this thread now. JDK 17 holds it
   * back until the thread next calls into the runtime, which could be while the library holds a
   * lock. Allocating an array of arrays is such a call.
   */
  static void deliverErrors() {
    int raised = MISUSE.getInt(SEEN);
    if (raised != 0 && ThreadState.takeRaised()) {
      runtimeCallResult = new byte[raised][raised];
    }
  }

  static void check(int problem, Path file) {
    if (problem != NO_PROBLEM) {
      throw exception(problem, file);
    }
  }

  static RuntimeException exception(int problem, Path file) {
    if (problem > 0) {
      return Syscalls.failure(problem, "load a page of " + file, "");
    }
    if (problem == FILE_SHORTENED) {
      return new CorruptStoreException(file + " has been shortened while the store was open");
    }
    return new IllegalStateException(
        "the window on "
            + file
            + switch (problem) {
              case READ_OUTSIDE -> " was read" + OUTSIDE;
              case WRITE_OUTSIDE -> " was written" + OUTSIDE + "; that write was discarded";
              case ACCESS_OUTSIDE -> " was read or written" + OUTSIDE + "; any write was discarded";
              case WRITE_IN_QUERY -> " was written in a query";
              case PAST_THE_END -> " was accessed past the end of the file";
              case WRONG_THREAD ->
                  " belongs to another thread's transaction, and was written by a thread that was in one of its own";
              default ->
                  " was accessed after it had been closed, so a buffer or an address was kept for too long"
                      + "; a window closes with its store, when its thread gets other addresses, and after each transaction in STRICT mode";
            });
  }
}
