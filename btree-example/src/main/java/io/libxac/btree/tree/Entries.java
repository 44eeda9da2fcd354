package io.libxac.btree.tree;

import io.libxac.Memory;

/** A copy of neighbouring entries of a node, on their way to another place. */
final class Entries {
  /** The cells in order, with no gaps. */
  final byte[] cells;

  /** Where each cell starts among them. */
  final int[] starts;

  /** From a branch, the number of the page that starts at each entry. */
  final int[] children;

  Entries(Memory memory, long node, int from, int to) {
    long header = Node.header(memory, node);
    starts = new int[to - from];
    children = new int[Node.level(header) > 0 ? starts.length : 0];
    int bytes = 0;
    for (int i = 0; i < starts.length; i++) {
      starts[i] = bytes;
      bytes += Cell.bytes(Cell.lengths(memory, Node.cell(memory, node, header, from + i)));
    }
    if (bytes > Node.cellBytes(header)) {
      throw Layout.damaged(node, "holds more than its header says");
    }
    cells = new byte[bytes];
    for (int i = starts.length - 1; i >= 0; i--) {
      long cell = Node.cell(memory, node, header, from + i);
      memory.getBytes(cell, cells, starts[i], bytes - starts[i]);
      bytes = starts[i];
    }
    for (int i = 0; i < children.length; i++) {
      children[i] = memory.getInt(Node.childAt(node, from + i + 1));
    }
  }

  static Entries all(Memory memory, long node) {
    return new Entries(memory, node, 0, Node.count(Node.header(memory, node)));
  }

  int count() {
    return starts.length;
  }
}
