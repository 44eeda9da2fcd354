package io.libxac.control;

import io.libxac.ConflictPolicy;
import io.libxac.files.Pages;
import java.lang.invoke.VarHandle;

/**
 * The four eager policies. A claim is one word that names a page, a transaction and whether it
 * writes. It lapses when that transaction fails or ends, so nobody has to release it, not even for
 * the dead. The commit validates regardless, so a claim that finds no room costs only the early
 * warning. Any transaction changes the table, atomically, here or in claims.c.
 */
public final class Claims {
  private static final int CLAIM_SET_BITS = 12;
  private static final int CLAIM_WAYS = 16;
  static final int TABLE_BYTES = (CLAIM_WAYS * Long.BYTES) << CLAIM_SET_BITS;

  // From the lowest bit, a claim has its mode, the slot, the slot's serial number and the page's
  // tag.
  private static final long WRITES = 1;
  private static final int CLAIM_SLOT_SHIFT = 1;
  private static final int CLAIM_SERIAL_SHIFT = 12;
  private static final int CLAIM_TAG_SHIFT = 39;
  private static final int CLAIM_PAGE_BITS = 29;
  private static final long SERIAL_MASK = (1L << (CLAIM_TAG_SHIFT - CLAIM_SERIAL_SHIFT)) - 1;

  private final Control control;
  private final Slots slots;

  Claims(Control control, Slots slots) {
    this.control = control;
    this.slots = slots;
  }

  /** Claims a page for a slot's update and, if a conflict shows, fails whom the policy says. */
  public void claim(int slot, ConflictPolicy policy, long key, boolean write) {
    long serial = slots.pendingSerial(slot);
    if (serial == Slots.NOT_PENDING) {
      return;
    }
    // The set's number and the tag together are the whole key, so two pages never look alike.
    long tag =
        (long) Pages.file(key) << (CLAIM_PAGE_BITS - CLAIM_SET_BITS)
            | Pages.page(key) >>> CLAIM_SET_BITS;
    int number = (int) (key + tag * VersionTable.BUCKET_SPREAD) & ((1 << CLAIM_SET_BITS) - 1);
    int set = Layout.CLAIMS + number * CLAIM_WAYS * Long.BYTES;
    publish(
        set,
        tag << CLAIM_TAG_SHIFT
            | (serial & SERIAL_MASK) << CLAIM_SERIAL_SHIFT
            | (long) slot << CLAIM_SLOT_SHIFT
            | (write ? WRITES : 0));
    // Publishing came first, so of two that touch a page at once, at least one sees the other.
    VarHandle.fullFence();
    if (!beatsRivals(slot, policy, tag, write, set, 0)) {
      slots.failIfPending(slot, serial);
    }
  }

  private void publish(int set, long mine) {
    for (int way = 0; way < CLAIM_WAYS; way++) {
      int at = set + way * Long.BYTES;
      long old = control.get(at);
      if (old == mine || old == (mine | WRITES)) {
        return;
      }
      if ((old == (mine & ~WRITES) || serialOf(old) == Slots.NOT_PENDING)
          && control.compareAndSet(at, old, mine)) {
        return;
      }
    }
  }

  /**
   * Says whether the update beats every rival from one way of the set on. Only if so does it fail
   * them.
   */
  private boolean beatsRivals(
      int slot, ConflictPolicy policy, long tag, boolean write, int set, int firstWay) {
    for (int way = firstWay; way < CLAIM_WAYS; way++) {
      long other = control.get(set + way * Long.BYTES);
      int rival = slotOf(other);
      boolean clashes =
          other >>> CLAIM_TAG_SHIFT == tag && rival != slot && (write || (other & WRITES) != 0);
      long serial = clashes ? serialOf(other) : Slots.NOT_PENDING;
      if (serial != Slots.NOT_PENDING) {
        boolean wins =
            beats(slot, policy, rival) && beatsRivals(slot, policy, tag, write, set, way + 1);
        if (wins) {
          slots.failIfPending(rival, serial);
        }
        return wins;
      }
    }
    return true;
  }

  private boolean beats(int slot, ConflictPolicy policy, int rival) {
    return policy == ConflictPolicy.SELFISH_ABORT
        || (policy == ConflictPolicy.OLDEST_WINS && slots.age(slot) < slots.age(rival))
        || (policy == ConflictPolicy.YOUNGEST_WINS && slots.age(slot) > slots.age(rival));
  }

  private static int slotOf(long claim) {
    return (int) (claim >>> CLAIM_SLOT_SHIFT) & (Slots.MAX_SLOTS - 1);
  }

  /** The claimant's whole serial number, if it is still pending. */
  private long serialOf(long claim) {
    long serial = claim == 0 ? Slots.NOT_PENDING : slots.pendingSerial(slotOf(claim));
    return ((serial ^ claim >>> CLAIM_SERIAL_SHIFT) & SERIAL_MASK) == 0
        ? serial
        : Slots.NOT_PENDING;
  }
}
