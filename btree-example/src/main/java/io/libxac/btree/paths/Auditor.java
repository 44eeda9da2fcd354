package io.libxac.btree.paths;

import io.libxac.Memory;
import java.util.BitSet;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;

/** Checks every invariant of a path store, and that each line has one use or is all zeros. */
final class Auditor {
  private final Memory memory;
  private final BitSet claimed = new BitSet();

  Auditor(Memory memory) {
    this.memory = memory;
  }

  /** Returns the number of nodes. */
  int run() {
    Map<String, Long> owned = new HashMap<>();
    List<PathNode> nodes = checkTree(Hierarchy.root(memory));
    checkPaths(nodes.get(0), 0);
    for (PathNode node : nodes) {
      owned.merge(AccessList.of(node).owner(), 1L, Long::sum);
    }
    List<PathNode> quotas = checkTree(Hierarchy.quotaRoot(memory));
    for (PathNode quota : quotas.subList(1, quotas.size())) {
      byte[] name = quota.name();
      String owner = Line.text(quota.entry(), name, 0, name.length);
      if (Quotas.used(quota) != owned.getOrDefault(owner, 0L)) {
        throw Line.damaged(quota.entry(), "has a wrong count of the nodes of " + owner);
      }
      for (long share : Quotas.shares(quota)) {
        claim(share);
      }
    }
    checkFreeLines();
    return nodes.size();
  }

  /** Most pages are all zeros, and are passed over whole. */
  private void checkFreeLines() {
    byte[] zeros = new byte[Allocator.PAGE_BYTES];
    long size = memory.size();
    for (long page = zeros.length; page < size; page += zeros.length) {
      long end = Math.min(page + zeros.length, size);
      if (memory.compare(page, zeros, 0, (int) (end - page)) == 0) {
        continue;
      }
      for (long line = page; line < end; line += Line.BYTES) {
        if (!claimed.get((int) (line / Line.BYTES))
            && memory.compare(line, zeros, 0, (int) Math.min(Line.BYTES, end - line)) != 0) {
          throw Line.damaged(line, "is neither in use nor free");
        }
      }
    }
  }

  /** Some path must lead to every node of a tree that is known to have no cycle. */
  private static void checkPaths(PathNode node, int depth) {
    if (depth > PathNode.MAX_DEPTH) {
      throw Line.damaged(node.entry(), "is deeper than any path");
    }
    for (PathNode child : Directory.children(node, new HashSet<>())) {
      child.pathName(); // Reading it checks it.
      checkPaths(child, depth + 1);
    }
  }

  private List<PathNode> checkTree(PathNode root) {
    List<PathNode> nodes = Directory.subtree(root);
    for (PathNode node : nodes) {
      node.forEachLine(this::claim);
      for (PathNode child : Directory.children(node, new HashSet<>())) {
        if (!child.equals(Directory.find(node, child.name()))) {
          throw Line.damaged(child.entry(), "is not where its name leads");
        }
      }
    }
    return nodes;
  }

  private void claim(long line) {
    int number = (int) (line / Line.BYTES);
    if (line < Allocator.PAGE_BYTES || claimed.get(number)) {
      throw Line.damaged(line, "has two uses");
    }
    claimed.set(number);
  }
}
