package io.libxac.btree.tree;

import io.libxac.CorruptStoreException;
import io.libxac.Memory;
import java.util.Arrays;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A place in a range of keys, which moves in either direction. The tree may change at any time. So
 * each use first checks that the leaf still has the stamp that it had, and otherwise looks for the
 * current key from the root.
 */
public final class Position {
  private enum State {
    UNUSED,
    BEFORE_FIRST,
    AT_ENTRY,
    AFTER_LAST
  }

  private static final byte[] NO_BYTES = {};

  /** No count of {@link FreedPages#batches} equals this. */
  private static final long STALE = -1;

  private final Memory memory;
  private final Root root;
  private final byte @Nullable [] from;
  private final byte @Nullable [] to;
  private final Trail trail;
  private final LeafCopy copy = new LeafCopy();
  private State state = State.UNUSED;

  // The moves, made once so that none allocates, and their arguments.
  private byte @Nullable [] wantedTarget;
  private boolean wantedForward;
  private final Supplier<Boolean> jumping;
  private final Supplier<Boolean> stepping;

  // The leaf and the entry, which can be believed only while isLeafUnchanged().
  private long leaf;
  private long stamp;
  private long freedBatches = STALE;
  private int count;
  private int index;
  private long cell;
  private int lengths;

  /** Rises whenever the entry may have moved, so that what was learned of its place expires. */
  private long visit;

  /** Starts outside the range {@code [from, to)}, whose arrays must not change. */
  public Position(Memory memory, Root root, byte @Nullable [] from, byte @Nullable [] to) {
    this.memory = memory;
    this.root = root;
    this.from = from;
    this.to = to;
    trail = new Trail(memory);
    jumping = () -> jumpNow(wantedTarget, wantedForward);
    stepping = () -> stepNow(wantedForward);
  }

  public boolean first() {
    return jump(from, true);
  }

  public boolean last() {
    return jump(to, false);
  }

  /** Moves to the first entry of the range whose key is not below the target. */
  public boolean seek(byte[] target) {
    return jump(from != null && Arrays.compareUnsigned(target, from) < 0 ? from : target, true);
  }

  private boolean jump(byte @Nullable [] target, boolean forward) {
    wantedTarget = target;
    wantedForward = forward;
    return memory.exclusively(jumping);
  }

  private boolean jumpNow(byte @Nullable [] target, boolean forward) {
    try {
      return locate(target, forward, forward) ? arrive(forward, false) : leave(forward);
    } catch (IndexOutOfBoundsException e) {
      throw TreeOperations.wildPointer(memory, e);
    }
  }

  /** Moves to the next or the previous entry, and says whether there is one. */
  public boolean step(boolean forward) {
    wantedForward = forward;
    return memory.exclusively(stepping);
  }

  private boolean stepNow(boolean forward) {
    if (state != State.AT_ENTRY) {
      if (state == (forward ? State.AFTER_LAST : State.BEFORE_FIRST)) {
        checkMemory();
        return false;
      }
      return forward ? first() : last();
    }
    try {
      int next = forward ? index + 1 : index - 1;
      boolean unchanged = isLeafUnchanged();
      if (unchanged && next >= 0 && next < count) {
        index = next;
      } else if (!stepFar(forward, unchanged)) {
        return leave(forward);
      }
      return arrive(forward, true);
    } catch (IndexOutOfBoundsException e) {
      throw TreeOperations.wildPointer(memory, e);
    }
  }

  private boolean stepFar(boolean forward, boolean unchanged) {
    if (!unchanged || !trail.isCurrent(root.find(memory))) {
      return locate(copy.key(), forward, false);
    }
    return enterNextLeaf(forward, true);
  }

  private boolean isLeafUnchanged() {
    return freedBatches == FreedPages.batches() && Node.hasStamp(memory, leaf, stamp);
  }

  /** Throws if the memory's life has ended. */
  private void checkMemory() {
    memory.compare(0, NO_BYTES, 0, 0);
  }

  /** Finds the nearest entry past the target, or at it if that is allowed. */
  private boolean locate(byte @Nullable [] target, boolean forward, boolean inclusive) {
    freedBatches = STALE;
    copy.forgetPage();
    trail.descend(root.find(memory), target, forward);
    long header = enterLeaf();
    if (target == null) {
      index = forward ? 0 : count - 1;
    } else {
      int found = Search.index(memory, leaf, header, target);
      if (found >= 0) {
        index = inclusive ? found : forward ? found + 1 : found - 1;
      } else {
        index = forward ? ~found : ~found - 1;
      }
    }
    return (index >= 0 && index < count) || enterNextLeaf(forward, false);
  }

  private long enterLeaf() {
    long header = trail.header(0);
    leaf = trail.node(0);
    count = Node.count(header);
    stamp = memory.getLong(leaf + Node.STAMP);
    return header;
  }

  /**
   * A walk that has crossed a whole leaf is likely to want all of the next. Copying that comes
   * before any other read of it, so that all its cache misses overlap.
   */
  private boolean enterNextLeaf(boolean forward, boolean whole) {
    freedBatches = STALE;
    if (!trail.step(forward)) {
      return false;
    }
    copy.forgetPage();
    if (whole) {
      copy.copyPage(memory, trail.node(0));
    }
    enterLeaf();
    if (count == 0) {
      throw Layout.damaged(leaf, "is an empty leaf");
    }
    index = forward ? 0 : count - 1;
    return true;
  }

  /** Takes up the entry at the index. Keys must move on, so no damage makes a walk endless. */
  private boolean arrive(boolean forward, boolean stepped) {
    freedBatches = STALE;
    readCell();
    if (stepped) {
      int order = copy.compareCandidate();
      if (forward ? order <= 0 : order >= 0) {
        throw Layout.damaged(cell, "has a key out of order");
      }
    }
    byte[] end = forward ? to : from;
    if (end != null && copy.isCandidateBelow(end) != forward) {
      return leave(forward);
    }
    copy.acceptCandidate();
    if (state != State.AT_ENTRY) {
      state = State.AT_ENTRY;
    }
    freedBatches = FreedPages.batches();
    return true;
  }

  private void readCell() {
    cell = copy.cell(memory, leaf, index);
    lengths = copy.readCandidate(memory, cell);
    visit++;
  }

  private boolean leave(boolean forward) {
    freedBatches = STALE;
    state = forward ? State.AFTER_LAST : State.BEFORE_FIRST;
    return false;
  }

  /** Makes {@link #cell} and {@link #lengths} true of the current entry, wherever it now is. */
  void refresh() {
    if (!isLeafUnchanged()) {
      memory.exclusively(this::findAgain);
    }
  }

  /** Call it after reading the entry. Only another thread can have moved that meanwhile. */
  void checkUnmoved() {
    if (!isLeafUnchanged() && !memory.exclusively(this::isLeafStillInTheTree)) {
      throw new IllegalStateException(
          "two threads used one tree at the same time, and an entry moved while it was being read");
    }
  }

  /** A batch may have been freed in any tree, and a leaf that was in it would keep its stamp. */
  private boolean isLeafStillInTheTree() {
    if (!Node.hasStamp(memory, leaf, stamp)) {
      return false;
    }
    trail.descend(root.find(memory), copy.key(), true);
    if (trail.node(0) != leaf) {
      return false;
    }
    freedBatches = FreedPages.batches();
    return true;
  }

  /** What to throw for a failed read of the entry. It is damage only if the entry has not moved. */
  RuntimeException explain(RuntimeException failure) {
    try {
      checkUnmoved();
    } catch (IndexOutOfBoundsException e) {
      return TreeOperations.wildPointer(memory, e);
    }
    return failure instanceof IndexOutOfBoundsException e
        ? TreeOperations.wildPointer(memory, e)
        : failure;
  }

  private boolean findAgain() {
    checkMemory();
    if (state != State.AT_ENTRY) {
      throw new IllegalStateException("the cursor is not at an entry");
    }
    freedBatches = STALE;
    try {
      byte[] current = copy.key();
      copy.forgetPage();
      trail.descend(root.find(memory), current, true);
      long header = enterLeaf();
      index = Search.index(memory, leaf, header, current);
      if (index < 0) {
        throw new IllegalStateException("the cursor's entry has been removed");
      }
      readCell();
    } catch (IndexOutOfBoundsException e) {
      throw TreeOperations.wildPointer(memory, e);
    }
    freedBatches = FreedPages.batches();
    return true;
  }

  long cell() {
    return cell;
  }

  int lengths() {
    return lengths;
  }

  long visit() {
    return visit;
  }

  /** A view of the key, or else the value, of whichever entry is current. */
  public Memory view(boolean ofKey) {
    return new EntryMemory(memory, this, ofKey);
  }

  public byte[] copyKey() {
    refresh();
    return copy.key();
  }

  public byte[] copyValue() {
    refresh();
    return value();
  }

  /** Call this only straight after a move or {@link #refresh}. */
  byte[] key() {
    return copy.key();
  }

  /** Call this only straight after a move or {@link #refresh}. */
  byte[] value() {
    try {
      byte[] value = TreeOperations.value(memory, cell, lengths);
      checkUnmoved();
      return value;
    } catch (IndexOutOfBoundsException | CorruptStoreException e) {
      throw explain(e);
    }
  }
}
