package io.libxac.concurrency;

import static io.libxac.concurrency.Layout.MAX_SLOTS;
import static io.libxac.concurrency.Layout.SLOT_AGE;
import static io.libxac.concurrency.Layout.SLOT_BEGIN;
import static io.libxac.concurrency.Layout.SLOT_NEXT;
import static io.libxac.concurrency.Layout.SLOT_OWNER;
import static io.libxac.concurrency.Layout.SLOT_SNAPSHOT;
import static io.libxac.concurrency.Layout.SLOT_STARTED_MILLIS;
import static io.libxac.concurrency.Layout.SLOT_STATE;
import static io.libxac.concurrency.Layout.SLOT_TOP;
import static io.libxac.concurrency.Layout.STATE_FAILED;
import static io.libxac.concurrency.Layout.STATE_PENDING;
import static io.libxac.concurrency.Layout.STATE_SERIAL_SHIFT;
import static io.libxac.concurrency.Layout.slot;

import io.libxac.files.Failpoint;
import io.libxac.files.Failure;
import java.lang.invoke.VarHandle;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.agrona.collections.LongHashSet;

/** The leaves of the consistency tree: a slot for each live transaction, pinning its snapshot. */
public final class Slots {
  /** The checkpointer's slot. Its owner word is the checkpoint lock. */
  public static final int CHECKPOINTER = 0;

  /** The most snapshots that {@link #pinned} can find. */
  public static final int MAX_PINS = 3 * MAX_SLOTS;

  /** A live transaction, as another process sees it. */
  public record Live(long pid, boolean query, long startedMillis) {}

  private static final int FLAGS = STATE_PENDING | STATE_FAILED;

  private final Control control;
  private final Processes processes;

  /** Reading the system's clock would be a third of the cost of an empty transaction. */
  private volatile long nowMillis = System.currentTimeMillis();

  public Slots(Control control, Processes processes) {
    this.control = control;
    this.processes = processes;
  }

  /** Sets the time at which transactions count as begun, until the next call. */
  public void setTime(long millis) {
    nowMillis = millis;
  }

  /** Takes a slot under a name, the hinted one if it is free. */
  public int take(long name, int hint, boolean query, long age) {
    int slot = hint != CHECKPOINTER && tryTake(name, hint) ? hint : search(name);
    control.set(slot(slot, SLOT_STARTED_MILLIS), nowMillis);
    if (!query) {
      control.set(slot(slot, SLOT_AGE), age);
      long serial = (control.get(slot(slot, SLOT_STATE)) >>> STATE_SERIAL_SHIFT) + 1;
      control.set(slot(slot, SLOT_STATE), serial << STATE_SERIAL_SHIFT | STATE_PENDING);
    }
    Failpoint.BEGIN_SLOT_TAKEN.reach();
    return slot;
  }

  private boolean tryTake(long name, int slot) {
    return control.compareAndSet(slot(slot, SLOT_OWNER), 0, name);
  }

  private int search(long name) {
    for (int pass = 0; pass < 2; pass++) {
      for (int slot = CHECKPOINTER + 1; slot < MAX_SLOTS; slot++) {
        if (control.get(slot(slot, SLOT_OWNER)) == 0) {
          for (long top = top(); top <= slot; top = top()) {
            control.compareAndSet(SLOT_TOP, top, slot + 1L);
          }
          if (tryTake(name, slot)) {
            return slot;
          }
        }
      }
      reap(name);
    }
    throw Failure.full("the store is at its limit of " + (MAX_SLOTS - 1) + " live transactions");
  }

  private long top() {
    return control.get(SLOT_TOP);
  }

  /**
   * Pins the present value of a clock in a field of the slot. A collapse reads the clock and then
   * the slots, and spares all that is visible from the clock on. So it either sees this pin, or
   * read the clock no later than the second load here.
   */
  public long pin(int slot, int field, int clock) {
    while (true) {
      long snapshot = control.get(clock);
      control.publish(slot(slot, field), snapshot);
      if (control.get(clock) == snapshot) {
        return snapshot;
      }
    }
  }

  public boolean isFailed(int slot) {
    return (control.get(slot(slot, SLOT_STATE)) & STATE_FAILED) != 0;
  }

  /** Dooms the caller's own transaction, which also lets its claims lapse. */
  public void fail(int slot) {
    control.set(
        slot(slot, SLOT_STATE), (control.get(slot(slot, SLOT_STATE)) & ~FLAGS) | STATE_FAILED);
  }

  public void unpin(int slot) {
    control.set(slot(slot, SLOT_NEXT), 0);
    control.set(slot(slot, SLOT_SNAPSHOT), 0);
    control.set(slot(slot, SLOT_BEGIN), 0);
  }

  public void release(int slot) {
    control.set(slot(slot, SLOT_STATE), control.get(slot(slot, SLOT_STATE)) & ~FLAGS);
    unpin(slot);
    control.set(slot(slot, SLOT_OWNER), 0);
  }

  /** Releases every slot that a failed call has left taken under a name. */
  public void releaseAll(long name) {
    for (int slot = 0; slot < Math.max(top(), CHECKPOINTER + 1); slot++) {
      if (control.get(slot(slot, SLOT_OWNER)) == name) {
        release(slot);
      }
    }
  }

  /** Fills the array with every pinned snapshot, in order, and returns how many there are. */
  public int pinned(long[] snapshots) {
    VarHandle.fullFence(); // Whoever is not seen here will see every removal made so far.
    int count = 0;
    long top = Math.max(top(), CHECKPOINTER + 1);
    for (int slot = 0; slot < top; slot++) {
      // A snapshot is only ever handed from a later field to an earlier one: read in that order.
      for (int field = SLOT_NEXT; field >= SLOT_BEGIN; field -= Long.BYTES) {
        long snapshot = control.get(slot(slot, field));
        if (snapshot != 0) {
          snapshots[count++] = snapshot;
        }
      }
    }
    Arrays.sort(snapshots, 0, count);
    return count;
  }

  /** Frees the slots of dead processes, and with them their snapshots and claims. */
  public void reap() {
    reap(processes.callerName());
  }

  private void reap(long reaper) {
    LongHashSet alive = new LongHashSet();
    long top = Math.max(top(), CHECKPOINTER + 1);
    for (int slot = 0; slot < top; slot++) {
      long owner = control.get(slot(slot, SLOT_OWNER));
      if (owner == 0 || alive.contains(Processes.process(owner))) {
        continue;
      }
      if (processes.isAlive(owner)) {
        alive.add(Processes.process(owner));
      } else if (control.compareAndSet(slot(slot, SLOT_OWNER), owner, reaper)) {
        release(slot);
      }
    }
  }

  public List<Live> live() {
    List<Live> live = new ArrayList<>();
    for (int slot = CHECKPOINTER + 1; slot < top(); slot++) {
      long owner = control.get(slot(slot, SLOT_OWNER));
      if (owner != 0 && control.get(slot(slot, SLOT_BEGIN)) != 0) {
        boolean query = (control.get(slot(slot, SLOT_STATE)) & FLAGS) == 0;
        live.add(
            new Live(processes.pid(owner), query, control.get(slot(slot, SLOT_STARTED_MILLIS))));
      }
    }
    return live;
  }
}
