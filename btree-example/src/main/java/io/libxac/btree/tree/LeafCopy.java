package io.libxac.btree.tree;

import static io.libxac.btree.tree.Layout.PAGE_BYTES;

import io.libxac.Memory;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteOrder;
import java.util.Arrays;

/**
 * What a {@link Position} keeps on the heap: its current key, to find its place again after a
 * change, and during a long walk the page that it is in. Copying a page costs no more than
 * prefetching it, and spares each step three checked accesses.
 */
final class LeafCopy {
  private static final VarHandle INT =
      MethodHandles.byteArrayViewVarHandle(int[].class, ByteOrder.LITTLE_ENDIAN);

  private static final int PAGE_START = 2 * TreeOperations.MAX_KEY_BYTES;
  private static final byte[] NO_BYTES = {};

  /** Two places for a key, so that one can be compared with the next, and then perhaps a page. */
  private byte[] bytes = NO_BYTES;

  private int placeBytes;
  private boolean hasPage;
  private int keyStart;
  private int keyEnd;
  private int candidateStart;
  private int candidateEnd;

  void copyPage(Memory memory, long leaf) {
    if (bytes.length < PAGE_START + PAGE_BYTES) {
      moveKeyTo(new byte[PAGE_START + PAGE_BYTES], TreeOperations.MAX_KEY_BYTES);
    } else {
      moveKeyTo(bytes, placeBytes);
    }
    memory.getBytes(leaf, bytes, PAGE_START, PAGE_BYTES);
    hasPage = true;
  }

  void forgetPage() {
    hasPage = false;
  }

  private void moveKeyTo(byte[] array, int newPlaceBytes) {
    System.arraycopy(bytes, keyStart, array, 0, keyEnd - keyStart);
    bytes = array;
    placeBytes = newPlaceBytes;
    keyEnd -= keyStart;
    keyStart = 0;
  }

  long cell(Memory memory, long leaf, int index) {
    return hasPage
        ? leaf + Node.place(pageInt(Node.SLOTS + index * Node.LEAF_SLOT_BYTES))
        : Node.leafCell(memory, leaf, index);
  }

  private int pageInt(int place) {
    return (int) INT.get(bytes, PAGE_START + place);
  }

  /** Makes a cell's key the candidate, and returns the cell's lengths. */
  int readCandidate(Memory memory, long cell) {
    int lengths;
    if (hasPage) {
      int place = (int) cell & (PAGE_BYTES - 1);
      lengths = Cell.checked(cell, pageInt(place));
      candidateStart = PAGE_START + place + Cell.HEADER_BYTES;
    } else {
      lengths = Cell.lengths(memory, cell);
      int keyBytes = Cell.keyBytes(lengths);
      if (keyBytes > placeBytes) {
        int room = Math.min(2 * keyBytes, TreeOperations.MAX_KEY_BYTES);
        moveKeyTo(new byte[2 * room], room);
      }
      candidateStart = keyStart == 0 ? placeBytes : 0;
      memory.getBytes(cell + Cell.HEADER_BYTES, bytes, candidateStart, keyBytes);
    }
    candidateEnd = candidateStart + Cell.keyBytes(lengths);
    return lengths;
  }

  /** The sign of the candidate less the current key. */
  int compareCandidate() {
    return Arrays.compareUnsigned(bytes, candidateStart, candidateEnd, bytes, keyStart, keyEnd);
  }

  boolean isCandidateBelow(byte[] bound) {
    return Arrays.compareUnsigned(bytes, candidateStart, candidateEnd, bound, 0, bound.length) < 0;
  }

  void acceptCandidate() {
    keyStart = candidateStart;
    keyEnd = candidateEnd;
  }

  byte[] key() {
    return Arrays.copyOfRange(bytes, keyStart, keyEnd);
  }
}
