package io.libxac.control;

import io.libxac.files.Failpoint;
import io.libxac.files.Pages;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.agrona.collections.LongHashSet;

/**
 * A slot for each live transaction. It pins the transaction's snapshot, so that the versions which
 * the snapshot sees are kept.
 *
 * <p>Anyone takes a free slot atomically. After that only its owner writes it, in Java or in
 * transaction.c, except that a rival may mark it failed and a survivor may free a dead owner's.
 */
public final class Slots {
  /** The checkpointer's slot. Its owner word is the checkpoint lock. */
  public static final int CHECKPOINTER = 0;

  /** In place of a slot for a transaction: none is free. */
  public static final int NONE = CHECKPOINTER;

  public static final int MAX_SLOTS = 2048;

  /** In place of a serial number: the slot has no update that can still commit. */
  static final long NOT_PENDING = -1;

  /** The most snapshots that {@link #pinned} can find. */
  public static final int MAX_PINS = 3 * MAX_SLOTS;

  private static final int SLOT_BYTES = 2 * Pages.LINE_BYTES;
  static final int TABLE_BYTES = MAX_SLOTS * SLOT_BYTES;
  private static final int SLOT_OWNER = 0;

  // A slot pins up to three snapshots: the one that its transaction began with, the one that it has
  // moved to, and the one that it is moving to. An unused field holds 0.
  private static final int SLOT_BEGIN = SLOT_OWNER + Long.BYTES;
  private static final int SLOT_SNAPSHOT = SLOT_BEGIN + Long.BYTES;
  private static final int SLOT_NEXT = SLOT_SNAPSHOT + Long.BYTES;

  /**
   * The state is a serial number, with two flags in its low bits. A query has neither flag set, and
   * nor has a free slot.
   */
  private static final int SLOT_STATE = SLOT_NEXT + Long.BYTES;

  private static final int SLOT_AGE = SLOT_STATE + Long.BYTES;
  private static final int SLOT_STARTED_MILLIS = SLOT_AGE + Long.BYTES;
  private static final int STATE_PENDING = 1;
  private static final int STATE_FAILED = 2;
  private static final int STATE_SERIAL_SHIFT = 2;

  /** A live transaction, as another process sees it. */
  public record Live(long pid, boolean query, long startedMillis) {}

  private static final int FLAGS = STATE_PENDING | STATE_FAILED;

  private final Control control;
  private final Processes processes;

  /**
   * The time of day, cached. Reading the system's clock would be a third of the cost of an empty
   * transaction.
   */
  private volatile long nowMillis = System.currentTimeMillis();

  Slots(Control control, Processes processes) {
    this.control = control;
    this.processes = processes;
  }

  private static int field(int slot, int field) {
    return Layout.SLOTS + slot * SLOT_BYTES + field;
  }

  /** Its holder has the {@link #CHECKPOINTER} slot, and gives it up with {@link #release}. */
  public SharedLock checkpointLock() {
    return new SharedLock(control, processes, field(CHECKPOINTER, SLOT_OWNER));
  }

  /** Sets the time at which transactions count as begun, until the next call. */
  public void setTime(long millis) {
    nowMillis = millis;
  }

  /**
   * Takes a slot for the holder with this name. It tries slot {@code hint} first. Returns {@link
   * #NONE} if none is free.
   */
  public int take(long name, int hint, boolean query, long age) {
    int slot = hint != CHECKPOINTER && tryTake(name, hint) ? hint : search(name);
    if (slot == NONE) {
      return NONE;
    }
    control.set(field(slot, SLOT_STARTED_MILLIS), nowMillis);
    if (!query) {
      control.set(field(slot, SLOT_AGE), age);
      long serial = (control.get(field(slot, SLOT_STATE)) >>> STATE_SERIAL_SHIFT) + 1;
      control.set(field(slot, SLOT_STATE), serial << STATE_SERIAL_SHIFT | STATE_PENDING);
    }
    Failpoint.BEGIN_SLOT_TAKEN.reach();
    return slot;
  }

  private boolean tryTake(long name, int slot) {
    return control.compareAndSet(field(slot, SLOT_OWNER), 0, name);
  }

  private int search(long name) {
    for (int slot = nextFree(CHECKPOINTER); slot != NONE; slot = nextFree(slot)) {
      for (long top = top(); top <= slot; top = top()) {
        control.compareAndSet(Layout.SLOT_TOP, top, slot + 1L);
      }
      if (tryTake(name, slot)) {
        return slot;
      }
    }
    return NONE;
  }

  private int nextFree(int after) {
    for (int slot = after + 1; slot < MAX_SLOTS; slot++) {
      if (control.get(field(slot, SLOT_OWNER)) == 0) {
        return slot;
      }
    }
    return NONE;
  }

  public boolean hasFree() {
    return top() < MAX_SLOTS || nextFree(CHECKPOINTER) != NONE;
  }

  private long top() {
    return control.get(Layout.SLOT_TOP);
  }

  /** Pins the present value of a clock as the slot's first snapshot, and returns it. */
  public long pinFirst(int slot, Clock clock) {
    return pin(slot, SLOT_BEGIN, clock);
  }

  /** Pins the present value of a clock beside the first snapshot, and returns it. */
  public long pinNext(int slot, Clock clock) {
    return pin(slot, SLOT_NEXT, clock);
  }

  /** Lets go of the first snapshot, and keeps the one that {@link #pinNext} returned. */
  public void keepNext(int slot, long next) {
    control.set(field(slot, SLOT_BEGIN), next);
    control.set(field(slot, SLOT_NEXT), 0);
  }

  /**
   * Pins a second snapshot. Only the latch holder may call this, since it does not guard against a
   * concurrent collapse.
   */
  public void pinUnderLatch(int slot, long snapshot) {
    control.set(field(slot, SLOT_SNAPSHOT), snapshot);
  }

  /**
   * Ends a move that {@link #pinNext} began, at that snapshot or the old one. The first pin stays,
   * since pages read in place need it.
   */
  public void endMove(int slot, long snapshot) {
    control.publish(field(slot, SLOT_SNAPSHOT), snapshot);
    control.set(field(slot, SLOT_NEXT), 0);
  }

  /** The later snapshot that the slot's transaction has moved to, or 0. */
  public long movedTo(int slot) {
    return control.get(field(slot, SLOT_SNAPSHOT));
  }

  /**
   * A collapse reads the clock first and the slots second, and keeps everything that is visible
   * from that clock value on. So if the clock is unchanged after the pin is published, any collapse
   * either sees the pin or keeps this snapshot anyway.
   */
  private long pin(int slot, int field, Clock clock) {
    while (true) {
      long snapshot = clock.now();
      control.publish(field(slot, field), snapshot);
      if (clock.now() == snapshot) {
        return snapshot;
      }
    }
  }

  /** A number for the update that holds a slot, which no other update of the session has. */
  public long ticket(int slot) {
    return (control.get(field(slot, SLOT_STATE)) >>> STATE_SERIAL_SHIFT) * MAX_SLOTS + slot;
  }

  /** Whether the update with a ticket holds its slot, in a living process. False is final. */
  public boolean isLive(long ticket) {
    int slot = Math.floorMod(ticket, MAX_SLOTS);
    if (ticket(slot) != ticket || (control.get(field(slot, SLOT_STATE)) & FLAGS) == 0) {
      return false;
    }
    long owner = control.get(field(slot, SLOT_OWNER));
    return owner != 0 && processes.isAlive(owner);
  }

  /** The serial number of the slot's update, or {@link #NOT_PENDING}. */
  long pendingSerial(int slot) {
    long state = control.get(field(slot, SLOT_STATE));
    return (state & STATE_PENDING) != 0 ? state >>> STATE_SERIAL_SHIFT : NOT_PENDING;
  }

  /** Dooms an update of any process, unless it has ended. */
  void failIfPending(int slot, long serial) {
    long state = serial << STATE_SERIAL_SHIFT;
    control.compareAndSet(field(slot, SLOT_STATE), state | STATE_PENDING, state | STATE_FAILED);
  }

  long age(int slot) {
    return control.get(field(slot, SLOT_AGE));
  }

  public boolean isFailed(int slot) {
    return (control.get(field(slot, SLOT_STATE)) & STATE_FAILED) != 0;
  }

  /** Dooms the caller's own transaction, which also lets its claims lapse. */
  public void fail(int slot) {
    control.set(
        field(slot, SLOT_STATE), (control.get(field(slot, SLOT_STATE)) & ~FLAGS) | STATE_FAILED);
  }

  public void unpin(int slot) {
    control.set(field(slot, SLOT_NEXT), 0);
    control.set(field(slot, SLOT_SNAPSHOT), 0);
    control.set(field(slot, SLOT_BEGIN), 0);
  }

  public void release(int slot) {
    control.set(field(slot, SLOT_STATE), control.get(field(slot, SLOT_STATE)) & ~FLAGS);
    unpin(slot);
    control.set(field(slot, SLOT_OWNER), 0);
  }

  /** Releases every slot that a failed call has left taken under a name. */
  public void releaseAll(long name) {
    for (int slot = 0; slot < Math.max(top(), CHECKPOINTER + 1); slot++) {
      if (control.get(field(slot, SLOT_OWNER)) == name) {
        release(slot);
      }
    }
  }

  /** Whether this process has a slot, going by the file and not by its mapping. */
  boolean areAnyOursInFile() {
    ByteBuffer table = Pages.allocate(TABLE_BYTES);
    control.file().read(Layout.SLOTS, table);
    for (int at = SLOT_OWNER; at < TABLE_BYTES; at += SLOT_BYTES) {
      if (Processes.process(table.getLong(at)) == processes.name(0)) {
        return true;
      }
    }
    return false;
  }

  /** Fills the array with every pinned snapshot, in order, and returns how many there are. */
  public int pinned(long[] snapshots) {
    VarHandle.fullFence(); // Whoever is not seen here will see every removal made so far.
    int count = 0;
    long top = Math.max(top(), CHECKPOINTER + 1);
    for (int slot = 0; slot < top; slot++) {
      // A pin only ever moves from a later field to an earlier one, so reading in that order cannot
      // miss it.
      for (int field = SLOT_NEXT; field >= SLOT_BEGIN; field -= Long.BYTES) {
        long snapshot = control.get(field(slot, field));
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
    reap(CHECKPOINTER, Integer.MAX_VALUE);
  }

  /**
   * As {@link #reap()}, but goes round the table from one slot, and stops when it has met so many
   * living processes, each of which costs a system call. Returns the slot at which to go on.
   */
  public int reap(int first, int maxLiving) {
    long reaper = processes.callerName();
    LongHashSet alive = new LongHashSet();
    int top = (int) Math.max(top(), CHECKPOINTER + 1);
    for (int i = 0; i < top; i++) {
      int slot = (first + i) % top;
      if (alive.size() == maxLiving) {
        return slot;
      }
      long owner = control.get(field(slot, SLOT_OWNER));
      if (owner == 0 || alive.contains(Processes.process(owner))) {
        continue;
      }
      if (processes.isAlive(owner)) {
        alive.add(Processes.process(owner));
      } else if (control.compareAndSet(field(slot, SLOT_OWNER), owner, reaper)) {
        release(slot);
      }
    }
    return first;
  }

  public List<Live> live() {
    List<Live> live = new ArrayList<>();
    for (int slot = CHECKPOINTER + 1; slot < top(); slot++) {
      long owner = control.get(field(slot, SLOT_OWNER));
      if (owner != 0 && control.get(field(slot, SLOT_BEGIN)) != 0) {
        boolean query = (control.get(field(slot, SLOT_STATE)) & FLAGS) == 0;
        live.add(
            new Live(processes.pid(owner), query, control.get(field(slot, SLOT_STARTED_MILLIS))));
      }
    }
    return live;
  }
}
