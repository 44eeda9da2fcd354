package io.libxac.windows;

import io.libxac.shim.Mapping;
import io.libxac.shim.SystemException;
import io.libxac.threads.Threads;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * The words that a thread shares with the fault handler: {@code struct visitor} in window.h. The
 * thread says there when it is in an update, and the handler leaves the thread's mistakes there.
 */
final class ThreadMark {
  private static final int STORE = 0;
  private static final int PROBLEM = STORE + Long.BYTES;
  private static final int WINDOW = PROBLEM + Integer.BYTES;
  private static final int RAISED = WINDOW + Integer.BYTES;
  private static final int BYTES = RAISED + Integer.BYTES;

  private static final ThreadLocal<@Nullable ByteBuffer> MARKS = new ThreadLocal<>();

  private ThreadMark() {}

  /** The handler sees only a virtual thread's carrier, so such a thread's mark is not shared. */
  static ByteBuffer mine() {
    ByteBuffer mark = MARKS.get();
    if (mark == null) {
      long address = myAddress();
      mark = address == 0 ? ByteBuffer.allocate(BYTES) : Mapping.wrap(address, BYTES);
      MARKS.set(mark);
    }
    return mark;
  }

  /** Where the handler finds the present thread's mark, or 0 if it is not shared. */
  static long myAddress() {
    long address = Threads.isVirtual() ? 0 : WindowCalls.visitor();
    if (address < 0) {
      throw SystemException.of((int) -address, "make this thread known to the fault handler");
    }
    return address;
  }

  /**
   * Says in which store the mark's thread is running an update; 0 for none. Returns what the mark
   * said before.
   */
  static long setUpdating(ByteBuffer mark, long store) {
    long before = mark.getLong(STORE);
    mark.putLong(STORE, store);
    return before;
  }

  /** Says, once, whether the JVM may be holding back an error for this thread. */
  static boolean takeRaised() {
    ByteBuffer mark = mine();
    boolean raised = mark.getInt(RAISED) != 0 || !mark.isDirect();
    mark.putInt(RAISED, 0);
    return raised;
  }

  /** Returns, once, the exception for a forbidden access that belonged to no transaction. */
  static @Nullable RuntimeException takeMistake() {
    ByteBuffer mark = MARKS.get();
    if (mark == null || mark.getInt(PROBLEM) == Problems.NO_PROBLEM) {
      return null;
    }
    RuntimeException mistake =
        Problems.exception(mark.getInt(PROBLEM), AddressRanges.fileAt(mark.getInt(WINDOW)));
    mark.putInt(PROBLEM, Problems.NO_PROBLEM);
    return mistake;
  }
}
