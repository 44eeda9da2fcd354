package io.libxac.btree.paths;

import io.libxac.CorruptStoreException;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Store;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Supplier;

/**
 * The tree of nodes, and the changes to it, with no access checks. A <i>trail</i> is the nodes from
 * the root down to one. Thread-safe.
 */
public final class Hierarchy {
  // Line 0 is the file's header.
  private static final long ROOT = Line.BYTES;
  private static final long QUOTA_ROOT = ROOT + Integer.BYTES;

  private final Allocator allocator;
  private final Quotas quotas;

  public Hierarchy(Store store, MappedFile file) {
    allocator = new Allocator(store, file);
    quotas = new Quotas(allocator);
  }

  /** Makes a root in a memory of zeros. */
  public void format(Memory memory, byte[] rootAccess) {
    memory.grow(Allocator.MIN_FILE_BYTES);
    byte[] none = {};
    Line.point(memory, ROOT, PathNode.create(memory, allocator, none, rootAccess).entry());
    Line.point(memory, QUOTA_ROOT, PathNode.create(memory, allocator, none, none).entry());
  }

  public Quotas quotas() {
    return quotas;
  }

  public static PathNode root(Memory memory) {
    return PathNode.at(memory, Line.pointer(memory, ROOT));
  }

  static PathNode quotaRoot(Memory memory) {
    return PathNode.at(memory, Line.pointer(memory, QUOTA_ROOT));
  }

  /** The trail along the names, as far as it exists. */
  public static List<PathNode> follow(Memory memory, List<byte[]> names) {
    List<PathNode> trail = new ArrayList<>(names.size() + 1);
    PathNode node = root(memory);
    while (node != null) {
      int depth = trail.size();
      trail.add(node);
      node = depth < names.size() ? Directory.find(node, names.get(depth)) : null;
    }
    return trail;
  }

  public static PathNode last(List<PathNode> trail) {
    return trail.get(trail.size() - 1);
  }

  /** Extends the trail with a new node. */
  public void create(List<PathNode> trail, byte[] name, byte[] access) {
    PathNode parent = last(trail);
    PathNode child = PathNode.create(parent.memory(), allocator, name, access);
    Directory.add(parent, child);
    trail.add(child);
  }

  public void setValue(List<PathNode> trail, byte[] value) {
    last(trail).setValue(allocator, value);
    countChange(trail, true);
  }

  public void setAccess(List<PathNode> trail, byte[] access) {
    last(trail).setAccess(allocator, access);
    countChange(trail, true);
  }

  /** Removes the trail's last node, given its whole subtree. */
  public static void remove(List<PathNode> trail, List<PathNode> subtree) {
    List<PathNode> above = trail.subList(0, trail.size() - 1);
    Directory.remove(last(above), last(trail));
    for (PathNode node : subtree) {
      node.forEachLine(line -> Line.free(node.memory(), line));
    }
    countChange(above, false);
  }

  private static void countChange(List<PathNode> trail, boolean lastItself) {
    for (int i = 0; i < trail.size(); i++) {
      trail.get(i).countChange(lastItself && i == trail.size() - 1);
    }
  }

  /** Walks the whole tree. */
  public static long countOwned(Memory memory, String owner) {
    return Directory.subtree(root(memory)).stream()
        .filter(node -> AccessList.of(node).owner().equals(owner))
        .count();
  }

  public static void verify(Memory memory) {
    guarded(memory, () -> new Auditor(memory).run());
  }

  /** Runs one operation exclusively. An offset outside the file can then only come from damage. */
  public static <T> T guarded(Memory memory, Supplier<T> operation) {
    try {
      return memory.exclusively(operation);
    } catch (IndexOutOfBoundsException cause) {
      CorruptStoreException e =
          new CorruptStoreException(
              "the path store points outside its file: " + cause.getMessage());
      e.initCause(cause);
      throw e;
    }
  }
}
