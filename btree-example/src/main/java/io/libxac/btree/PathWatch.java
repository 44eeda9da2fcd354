package io.libxac.btree;

import io.libxac.CorruptStoreException;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Store;
import io.libxac.btree.paths.Directory;
import io.libxac.btree.paths.Hierarchy;
import io.libxac.btree.paths.PathNode;
import java.time.Duration;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SortedSet;
import java.util.TreeSet;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Tells what has changed in a subtree of a {@link PathStore}. It is for one thread at a time, holds
 * a small object for each node of the subtree and nothing in the store, and needs no closing.
 */
public final class PathWatch {
  private final Store store;
  private final MappedFile file;
  private final String path;
  private final List<byte[]> names;
  private final Predicate<PathNode> readable;
  private @Nullable Known known;

  PathWatch(Store store, MappedFile file, String path, Predicate<PathNode> readable) {
    this.store = store;
    this.file = file;
    this.path = path;
    this.names = PathNames.parse(path);
    this.readable = readable;
    known = store.read(file, memory -> new Comparison().run(memory)).now;
  }

  /**
   * Sleeps until a commit in any process has changed the subtree since the last call, or since the
   * watch began. No lasting change is missed between calls. Several to one node are told once, and
   * a node that came and went in between is not told.
   *
   * @return the sorted paths of the nodes that were made, written, given permissions or removed,
   *     and that the watcher may read or could before; empty if the time ran out
   * @throws IllegalStateException inside a transaction
   */
  public List<String> await(Duration timeout) throws InterruptedException {
    Comparison found =
        store.await(
            tx -> {
              Comparison comparison = new Comparison().run(tx.memory(file));
              return comparison.changed.isEmpty() ? null : comparison;
            },
            timeout);
    if (found == null) {
      return List.of();
    }
    known = found.now;
    return List.copyOf(found.changed);
  }

  /** A node as the watch last saw it. */
  private record Known(
      long incarnation,
      long ownChanges,
      long subtreeChanges,
      boolean readable,
      Map<String, Known> children) {}

  /** Holds a snapshot against what is known, going down only where the counters have moved. */
  private final class Comparison {
    private final SortedSet<String> changed = new TreeSet<>();
    private final Set<Long> seen = new HashSet<>();
    private @Nullable Known now;

    Comparison run(Memory memory) {
      return Hierarchy.guarded(
          memory,
          () -> {
            List<PathNode> trail = Hierarchy.follow(memory, names);
            if (trail.size() > names.size()) {
              now = compare(path, names.size(), known, Hierarchy.last(trail));
            } else if (known != null) {
              noteRemoved(path, known);
            }
            return this;
          });
    }

    private Known compare(String at, int depth, @Nullable Known before, PathNode node) {
      if (depth > PathNames.MAX_DEPTH) {
        throw new CorruptStoreException("the path store is deeper than its limit below " + path);
      }
      if (before != null && before.incarnation() != node.incarnation()) {
        noteRemoved(at, before);
        before = null;
      }
      if (before != null && before.subtreeChanges() == node.subtreeChanges()) {
        return before;
      }
      boolean isReadable = readable.test(node);
      if (before == null
          ? isReadable
          : before.ownChanges() != node.ownChanges() && (isReadable || before.readable())) {
        changed.add(at);
      }
      Map<String, Known> missing = new HashMap<>(before == null ? Map.of() : before.children());
      Map<String, Known> children = new HashMap<>();
      for (PathNode child : Directory.children(node, seen)) {
        String name = child.pathName();
        children.put(
            name, compare(PathNames.child(at, name), depth + 1, missing.remove(name), child));
      }
      missing.forEach((name, child) -> noteRemoved(PathNames.child(at, name), child));
      return new Known(
          node.incarnation(), node.ownChanges(), node.subtreeChanges(), isReadable, children);
    }

    private void noteRemoved(String at, Known node) {
      if (node.readable()) {
        changed.add(at);
      }
      node.children().forEach((name, child) -> noteRemoved(PathNames.child(at, name), child));
    }
  }
}
