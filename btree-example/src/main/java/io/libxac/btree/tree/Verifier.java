package io.libxac.btree.tree;

import static io.libxac.btree.tree.Layout.damaged;

import io.libxac.Memory;
import java.util.Arrays;
import java.util.BitSet;
import org.jspecify.annotations.Nullable;

/** Checks every invariant of a file's trees, and that each page has exactly one use. */
final class Verifier {
  private final Memory memory;
  private final int endPage;
  private final BitSet claimed = new BitSet();

  Verifier(Memory memory) {
    this.memory = memory;
    endPage = PageAllocator.endPage(memory);
  }

  void run() {
    if (Layout.offset(endPage) > memory.size()) {
      throw damaged(Layout.END, "puts the end of the tree past the end of the file");
    }
    claim(0, Layout.number(Layout.ROOT));
    checkTree(Layout.ROOT);
    if (NamedTree.index(memory) != 0) {
      checkTree(NamedTree.index(memory));
      for (String name : NamedTree.names(memory)) {
        checkTree(new NamedTree(name).find(memory));
      }
    }
    for (int i = 0; i < Layout.VALUE_RESERVE_COUNT; i++) {
      claimReserve(PageAllocator.valueReserve(i));
    }
    for (int i = 0; i < Layout.FREE_LIST_COUNT; i++) {
      for (long next = Layout.offset(memory.getInt(PageAllocator.freeList(i))); next != 0; ) {
        Run run = Run.read(memory, next);
        claim(run.start(), run.pages());
        next = run.next();
      }
    }
    int lost = claimed.nextClearBit(0);
    if (lost < endPage) {
      throw damaged(Layout.offset(lost), "is neither in use nor free");
    }
  }

  private void checkTree(long root) {
    checkNode(root, Node.level(Node.header(memory, root)), null, null);
  }

  /** The keys of the subtree must lie in {@code [from, to)}. */
  private void checkNode(long node, int level, byte @Nullable [] from, byte @Nullable [] to) {
    memory.expectScan();
    claim(node, 1);
    long header = Node.header(memory, node, level);
    claimReserve(node + Node.RESERVE);
    int count = Node.count(header);
    checkCells(node, header);
    byte[][] keys = checkKeys(node, header);
    if (count > 0
        && ((from != null && Arrays.compareUnsigned(keys[0], from) < 0)
            || (to != null && Arrays.compareUnsigned(keys[count - 1], to) >= 0))) {
      throw damaged(node, "has a key outside the range that its parent gives it");
    }
    for (int i = 0; level > 0 && i <= count; i++) {
      long child = Node.child(memory, node, i);
      if (level == 1 && Node.count(Node.header(memory, child)) == 0) {
        throw damaged(child, "is an empty leaf");
      }
      checkNode(child, level - 1, i == 0 ? from : keys[i - 1], i == count ? to : keys[i]);
    }
  }

  private void checkCells(long node, long header) {
    BitSet taken = new BitSet(Layout.PAGE_BYTES);
    taken.set(0, Node.low(header));
    for (int i = 0; i < Node.count(header); i++) {
      long cell = Node.cell(memory, node, header, i);
      int lengths = Cell.lengths(memory, cell);
      if (!take(taken, (int) (cell - node), Cell.bytes(lengths))) {
        throw damaged(node, "has entries that overlap");
      }
      int payloadBytes = Cell.payloadBytes(lengths);
      boolean large = Cell.isLarge(lengths);
      if (Node.leafEntryBytes(lengths) > Node.MAX_ENTRY_BYTES
          || (large && payloadBytes != LargeValue.REFERENCE_BYTES)
          || (Node.level(header) > 0 && payloadBytes != 0)) {
        throw damaged(node, "has an entry of an impossible length");
      }
      if (large) {
        for (Run run : LargeValue.runs(memory, Cell.payload(cell, lengths))) {
          claim(run.start(), run.pages());
        }
      }
    }
    if (taken.cardinality() - Node.low(header) != Node.cellBytes(header)) {
      throw damaged(node, "holds more or less than its header says");
    }
  }

  private byte[][] checkKeys(long node, long header) {
    int prefixBytes = Node.prefixBytes(header);
    byte[][] keys = new byte[Node.count(header)][];
    for (int i = 0; i < keys.length; i++) {
      byte[] key = Node.key(memory, node, header, i);
      keys[i] = key;
      if (i > 0 && Arrays.compareUnsigned(keys[i - 1], key) >= 0) {
        throw damaged(node, "has a key out of order");
      }
      int slot = memory.getInt(Node.slotAt(node, header, i));
      if (key.length < prefixBytes
          || Node.shortPrefix(memory, node) != Keys.prefix(key, prefixBytes)
          || Search.comparePrefix(memory, node, header, key) != 0
          || slot != Node.slot(Keys.word(key, prefixBytes), Node.place(slot))) {
        throw damaged(node, "has a slot that does not match its key");
      }
    }
    return keys;
  }

  private void claimReserve(long reserve) {
    Run run = PageAllocator.reserved(memory, reserve);
    if (run.pages() > 0) {
      claim(run.start(), run.pages());
    }
  }

  private void claim(long start, int pages) {
    if (start < 0 || start + Layout.offset(pages) > Layout.offset(endPage)) {
      throw damaged(start, "is in use, but past the end of the tree");
    }
    if (!take(claimed, Layout.number(start), pages)) {
      throw damaged(start, "has two uses");
    }
  }

  /** Sets a range of bits, unless one of them is set already. */
  private static boolean take(BitSet bits, int from, int length) {
    if (!bits.get(from, from + length).isEmpty()) {
      return false;
    }
    bits.set(from, from + length);
    return true;
  }
}
