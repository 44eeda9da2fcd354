package io.libxac.btree;

import static io.libxac.btree.paths.Hierarchy.last;

import io.libxac.CorruptStoreException;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Store;
import io.libxac.btree.Permissions.Right;
import io.libxac.btree.paths.AccessList;
import io.libxac.btree.paths.Directory;
import io.libxac.btree.paths.Hierarchy;
import io.libxac.btree.paths.PathNode;
import io.libxac.btree.paths.Quotas;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.List;
import java.util.NoSuchElementException;
import java.util.OptionalLong;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * A tree of named nodes in one file of a store. Each node has a value, {@link Permissions}, and any
 * number of children. Transactions that work in different subtrees commit side by side.
 *
 * <p>A path is {@code /}, or up to 128 names each after a slash. A name has 1 to 255 bytes in
 * UTF-8, and is not {@code .} or {@code ..}. Anything else gets {@link IllegalArgumentException}.
 *
 * <p>Each handle acts as one identity, and gets {@link PermissionDeniedException} where that lacks
 * the right. Identities are stated, not proved: this keeps order among programs that can all write
 * the file. Whether a node exists is no secret.
 *
 * <p>Thread-safe, and usable until the store closes. Each call is a transaction of its own, or
 * joins the thread's current one. A call that throws has changed nothing.
 */
public final class PathStore {
  /** The identity that passes every access check, and alone changes owners and quotas. */
  public static final String ADMIN = "root";

  /** The longest value: 1 MiB. */
  public static final int MAX_VALUE_BYTES = 1 << 20;

  private final Store store;
  private final MappedFile file;
  private final Hierarchy hierarchy;
  private final String identity;

  private PathStore(Store store, MappedFile file, Hierarchy hierarchy, String identity) {
    this.store = store;
    this.file = file;
    this.hierarchy = hierarchy;
    this.identity = identity;
  }

  /**
   * Opens the path store in a file, as {@link #ADMIN}, or creates one if the file is missing, empty
   * or up to 64 MiB of zeros. A new one has only {@code /}, which everyone may read. Open it once
   * in a process, and share it through {@link #as}.
   *
   * @throws CorruptStoreException if the file holds anything else, which is left untouched
   */
  public static PathStore open(Store store, Path path) {
    MappedFile file = store.map(path, 0);
    Hierarchy hierarchy = new Hierarchy(store, file);
    byte[] access = Permissions.of(ADMIN, Right.READ).encode();
    FileKind.PATH_STORE.open(store, file, memory -> hierarchy.format(memory, access));
    return new PathStore(store, file, hierarchy, ADMIN);
  }

  /** A handle on the same nodes that acts as another identity, of 1 to 255 bytes in UTF-8. */
  public PathStore as(String identity) {
    PathNames.checkIdentity(identity);
    return new PathStore(store, file, hierarchy, identity);
  }

  /** The node's value, or null if there is no such node. Needs READ on it. */
  public byte @Nullable [] read(String path) {
    return inspect(path, PathNode::value);
  }

  /** The sorted names of the node's children, or null if there is no such node. Needs READ. */
  public @Nullable List<String> list(String path) {
    return inspect(
        path,
        node ->
            Directory.children(node, new HashSet<>()).stream()
                .map(PathNode::pathName)
                .sorted()
                .toList());
  }

  /** The node's permissions, or null if there is no such node. Needs READ on it. */
  public @Nullable Permissions permissions(String path) {
    return inspect(path, node -> Permissions.of(AccessList.of(node)));
  }

  /**
   * Sets a node's value, first making it as {@link #mkdir} does.
   *
   * @throws IllegalArgumentException past {@link #MAX_VALUE_BYTES}
   */
  public void write(String path, byte[] value) {
    List<byte[]> names = PathNames.parse(path);
    if (value.length > MAX_VALUE_BYTES) {
      throw new IllegalArgumentException(
          "a value of " + value.length + " bytes is past the limit of " + MAX_VALUE_BYTES);
    }
    run(
        memory -> {
          List<PathNode> trail = Hierarchy.follow(memory, names);
          complete(trail, names, path);
          hierarchy.setValue(trail, value);
        });
  }

  /**
   * Makes a node and its missing ancestors, with empty values; does nothing to one that exists.
   * Needs WRITE on the nearest node that exists. New nodes copy its access list and belong to the
   * caller, or, if that is {@link #ADMIN}, to its owner.
   *
   * @throws QuotaExceededException if their owner has no room for them all
   */
  public void mkdir(String path) {
    List<byte[]> names = PathNames.parse(path);
    run(
        memory -> {
          List<PathNode> trail = Hierarchy.follow(memory, names);
          if (complete(trail, names, path)) {
            hierarchy.setValue(trail, new byte[0]);
          }
        });
  }

  /** Checks the right to write, creates what the trail lacks, and says whether it lacked any. */
  private boolean complete(List<PathNode> trail, List<byte[]> names, String path) {
    AccessList nearest = require(last(trail), Right.WRITE, path);
    if (trail.size() > names.size()) {
      return false;
    }
    String owner = identity.equals(ADMIN) ? nearest.owner() : identity;
    byte[] access = new AccessList(owner, nearest.others(), nearest.grants()).encode();
    while (trail.size() <= names.size()) {
      charge(last(trail).memory(), owner);
      hierarchy.create(trail, names.get(trail.size() - 1), access);
    }
    return true;
  }

  /**
   * Removes a node and all below it, and says whether it existed. Needs WRITE on that node alone.
   *
   * @throws IllegalArgumentException for {@code /}
   */
  public boolean remove(String path) {
    List<byte[]> names = PathNames.parse(path);
    if (names.isEmpty()) {
      throw new IllegalArgumentException("the root cannot be removed");
    }
    return update(
        memory -> {
          List<PathNode> trail = Hierarchy.follow(memory, names);
          if (trail.size() <= names.size()) {
            return false;
          }
          require(last(trail), Right.WRITE, path);
          List<PathNode> subtree = Directory.subtree(last(trail));
          for (PathNode node : subtree) {
            hierarchy.quotas().refund(memory, AccessList.of(node).owner());
          }
          Hierarchy.remove(trail, subtree);
          return true;
        });
  }

  /**
   * Replaces the permissions of one node. Only its owner may, and only {@link #ADMIN} may give it
   * another owner.
   *
   * @throws NoSuchElementException if there is no such node
   * @throws QuotaExceededException if the new owner has no room for it
   */
  public void setPermissions(String path, Permissions permissions) {
    List<byte[]> names = PathNames.parse(path);
    run(
        memory -> {
          List<PathNode> trail = Hierarchy.follow(memory, names);
          if (trail.size() <= names.size()) {
            throw new NoSuchElementException("there is no node " + path);
          }
          String owner = AccessList.of(last(trail)).owner();
          if (!identity.equals(owner)) {
            requireAdmin("set the permissions of " + path);
          }
          if (!permissions.owner().equals(owner)) {
            requireAdmin("give away " + path);
            charge(memory, permissions.owner());
            hierarchy.quotas().refund(memory, owner);
          }
          hierarchy.setAccess(trail, permissions.encode());
        });
  }

  /**
   * Limits the number of nodes that an identity owns. Only {@link #ADMIN} may. Reads every node.
   *
   * @throws IllegalArgumentException if it owns more already
   */
  public void setQuota(String owner, long maxNodes) {
    PathNames.checkIdentity(owner);
    requireAdmin("set a quota");
    run(
        memory -> {
          long used = Hierarchy.countOwned(memory, owner);
          if (used > maxNodes) {
            throw new IllegalArgumentException(
                owner + " owns " + used + " nodes, more than a quota of " + maxNodes);
          }
          Quotas.remove(memory, owner);
          hierarchy.quotas().set(memory, owner, maxNodes, used);
        });
  }

  /** Lifts an identity's quota, if it has one. Only {@link #ADMIN} may. */
  public void removeQuota(String owner) {
    PathNames.checkIdentity(owner);
    requireAdmin("remove a quota");
    run(memory -> Quotas.remove(memory, owner));
  }

  /** The most nodes that an identity may own; empty, as at first, if there is no limit. */
  public OptionalLong quota(String owner) {
    PathNames.checkIdentity(owner);
    return query(memory -> Quotas.limit(memory, owner));
  }

  /** Starts to watch a node, which need not exist, and all below it. Reads that whole subtree. */
  public PathWatch watch(String path) {
    return new PathWatch(store, file, path, node -> may(AccessList.of(node), Right.READ));
  }

  /**
   * Checks the whole file.
   *
   * @throws CorruptStoreException naming the first broken invariant
   */
  public void verify() {
    FileKind.PATH_STORE.verify(store, file);
  }

  private <T> @Nullable T inspect(String path, Function<PathNode, T> reader) {
    List<byte[]> names = PathNames.parse(path);
    return query(
        memory -> {
          List<PathNode> trail = Hierarchy.follow(memory, names);
          if (trail.size() <= names.size()) {
            return null;
          }
          require(last(trail), Right.READ, path);
          return reader.apply(last(trail));
        });
  }

  private void charge(Memory memory, String owner) {
    if (!hierarchy.quotas().charge(memory, owner)) {
      throw new QuotaExceededException(
          "%s is at its quota of %s nodes"
              .formatted(owner, Quotas.limit(memory, owner).orElseThrow()));
    }
  }

  private boolean may(AccessList list, Right right) {
    return identity.equals(ADMIN) || (list.rightsOf(identity) & right.bits) != 0;
  }

  private AccessList require(PathNode node, Right right, String path) {
    AccessList list = AccessList.of(node);
    if (!may(list, right)) {
      throw new PermissionDeniedException(
          identity + " may not " + (right == Right.READ ? "read " : "write ") + path);
    }
    return list;
  }

  private void requireAdmin(String action) {
    if (!identity.equals(ADMIN)) {
      throw new PermissionDeniedException(identity + " may not " + action);
    }
  }

  private <T> T query(Function<Memory, T> body) {
    return store.read(file, memory -> Hierarchy.guarded(memory, () -> body.apply(memory)));
  }

  private <T> T update(Function<Memory, T> body) {
    return store.update(
        tx -> {
          Memory memory = tx.memory(file);
          return Hierarchy.guarded(memory, () -> body.apply(memory));
        });
  }

  private void run(Consumer<Memory> body) {
    update(
        memory -> {
          body.accept(memory);
          return true;
        });
  }
}
