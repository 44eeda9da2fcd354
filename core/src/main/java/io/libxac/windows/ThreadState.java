package io.libxac.windows;

import io.libxac.linux.Syscalls;
import io.libxac.shim.Shim;
import io.libxac.shim.ShimCall;
import io.libxac.threads.Threads;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * The words that a thread shares with the fault handler: {@code struct thread_state} in window.h.
 * The thread says there when it is in an update, and the handler leaves the thread's mistakes
 * there.
 */
final class ThreadState {
  private static final int STORE = 0;
  private static final int PROBLEM = STORE + Long.BYTES;
  private static final int WINDOW = PROBLEM + Integer.BYTES;
  private static final int RAISED = WINDOW + Integer.BYTES;
  private static final int BYTES = RAISED + Integer.BYTES;

  private static final ThreadLocal<@Nullable ByteBuffer> STATES = new ThreadLocal<>();

  private ThreadState() {}

  /** The handler sees only a virtual thread's carrier, so such a thread's state is not shared. */
  static ByteBuffer mine() {
    ByteBuffer state = STATES.get();
    if (state == null) {
      long address = myAddress();
      state = address == 0 ? ByteBuffer.allocate(BYTES) : Shim.wrap(address, BYTES);
      STATES.set(state);
    }
    return state;
  }

  /** Where the handler finds the present thread's state, or 0 if it is not shared. */
  static long myAddress() {
    long address = Threads.isVirtual() ? 0 : ShimCall.THREAD_STATE.call();
    if (address < 0) {
      throw Syscalls.failure((int) -address, "make this thread known to the fault handler", "");
    }
    return address;
  }

  /**
   * Says in which store the state's thread is running an update; 0 for none. Returns what the state
   * said before.
   */
  static long setUpdating(ByteBuffer state, long store) {
    long before = state.getLong(STORE);
    state.putLong(STORE, store);
    return before;
  }

  /** Says, once, whether the JVM may be holding back an error for this thread. */
  static boolean takeRaised() {
    ByteBuffer state = mine();
    boolean raised = state.getInt(RAISED) != 0 || !state.isDirect();
    state.putInt(RAISED, 0);
    return raised;
  }

  /** Returns, once, the exception for a forbidden access that belonged to no transaction. */
  static @Nullable RuntimeException takeMistake() {
    ByteBuffer state = STATES.get();
    if (state == null || state.getInt(PROBLEM) == Problems.NO_PROBLEM) {
      return null;
    }
    RuntimeException mistake =
        Problems.exception(state.getInt(PROBLEM), AddressRanges.fileAt(state.getInt(WINDOW)));
    state.putInt(PROBLEM, Problems.NO_PROBLEM);
    return mistake;
  }
}
