package io.libxac.control;

import java.lang.invoke.VarHandle;

/**
 * A futex on which threads of any process sleep until something changes. A sleeper calls {@link
 * #arm}, checks its condition, and then calls {@link #await}. Arming sets the word's low bit, so a
 * waker makes no system call unless somebody may be asleep. Waking adds one, which clears the bit.
 */
public final class Signal {
  private final Control control;
  private final int offset;

  Signal(Control control, int offset) {
    this.control = control;
    this.offset = offset;
  }

  /** Returns the state to pass to {@link #await}. */
  public int arm() {
    int armed = control.setBits(offset, 1);
    VarHandle.fullFence();
    return armed;
  }

  /**
   * Returns a number that changes whenever the signal is armed or raised. Divided by two, it counts
   * the times that sleepers were woken.
   */
  public int state() {
    return control.getInt(offset);
  }

  /** Sleeps until the state differs from the given one, or the time runs out. */
  public void await(int state, long nanos) {
    control.mapping().await(offset, state, nanos);
  }

  /** Wakes the sleepers. What they wait for must already be published. */
  public void raise() {
    int state = state();
    if ((state & 1) != 0 && control.compareAndSetInt(offset, state, state + 1)) {
      control.mapping().wakeAll(offset);
    }
  }
}
