package io.libxac.replica;

import io.libxac.CommitUnknownException;
import io.libxac.CorruptStoreException;
import io.libxac.MappedFile;
import io.libxac.PlainFile;
import io.libxac.Store;
import io.libxac.XacException;
import io.libxac.nodes.NodeStores;
import io.libxac.replica.raft.Cluster;
import io.libxac.replica.raft.ClusterReplicator;
import io.libxac.replica.raft.Membership;
import io.libxac.replica.raft.RaftNode;
import io.libxac.replica.state.NodeFolder;
import io.libxac.replica.state.Replica;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * One of several processes that keep the same store, each in a folder of its own. The store works
 * while a majority of them do.
 *
 * <pre>{@code
 * Map<String, String> peers =
 *     Map.of("a", "127.0.0.1:7001", "b", "127.0.0.1:7002", "c", "127.0.0.1:7003");
 * try (Node node = Node.open(Path.of("data-a"), "a", peers)) {
 *   Store store = node.store();
 *   MappedFile file = store.map(Path.of("accounts.db"), 1 << 20);
 *   store.run(tx -> tx.memory(file).addLong(0, 10));
 * }
 * }</pre>
 *
 * <p>Thread-safe. With no majority, a call on the node or its store fails after the {@linkplain
 * NodeOptions#withTimeout timeout}: with {@link CommitUnknownException} if it may have committed,
 * and otherwise with {@link UnavailableException}.
 */
public final class Node implements AutoCloseable {
  private static final int COPY_BYTES = 1 << 20;

  /** What has been opened, the last first. */
  private final Deque<AutoCloseable> resources;

  private final RaftNode raft;
  private final ClusterReplicator replicator;
  private final Store store;

  private Node(
      Deque<AutoCloseable> resources,
      Path directory,
      String name,
      Cluster cluster,
      NodeOptions options,
      boolean joining)
      throws IOException {
    this.resources = resources;
    cluster.checkCanListen(name);
    NodeFolder folder = keep(NodeFolder.take(directory, cluster.identityOf(name)));
    Replica replica = keep(Replica.open(folder, options.storeOptions()));
    raft = keep(new RaftNode(cluster, name, replica, joining));
    replicator = new ClusterReplicator(raft, replica, () -> closeAll(resources));
    startReporting(keep(new StatusFile(folder.path())));
    store = NodeStores.openReplicated(folder.path(), options.storeOptions(), replicator);
  }

  private <T extends AutoCloseable> T keep(T resource) {
    resources.push(resource);
    return resource;
  }

  /** Opens a node with {@link NodeOptions#defaults}. */
  public static Node open(Path folder, String name, Map<String, String> peers) {
    return open(folder, name, peers, NodeOptions.defaults());
  }

  /**
   * Starts a node, and returns without waiting for the others. The first nodes of a cluster are all
   * given the same peers and empty folders. After that a node remembers who the members are.
   *
   * @param peers each node's address as {@code host:port}, by name, with this one's among them. The
   *     node listens on that address alone
   * @throws IllegalArgumentException if a name or an address is bad, or if an address is not
   *     loopback and the options have neither TLS nor plaintext allowed
   * @throws CorruptStoreException if this node's files are damaged, or were changed while it was
   *     stopped
   * @throws XacException if the address or the folder is in use, or the folder is another node's
   */
  public static Node open(
      Path folder, String name, Map<String, String> peers, NodeOptions options) {
    return start(folder, name, options.cluster(peers), options, false);
  }

  /**
   * Starts a node and adds it to a running cluster, and returns once it has a copy of the data,
   * however long that takes. A node that is a member already just starts, and waits for the others
   * until the timeout at most.
   *
   * @param peers this node's address, and those of some or all of the members
   * @throws UnavailableException if no leader can be reached, or the leader cannot reach this node,
   *     and as {@link #open}
   * @throws XacException if the node was removed while it was down, and the folder is its old one
   */
  public static Node join(
      Path folder, String name, Map<String, String> peers, NodeOptions options) {
    Cluster cluster = options.cluster(peers);
    Node node = start(folder, name, cluster, options, true);
    try {
      if (node.status().members().stream().noneMatch(member -> member.name().equals(name))) {
        Membership.add(cluster, name, () -> node.status().leader() != null);
      } else {
        node.checkStillMember();
      }
      return node;
    } catch (RuntimeException e) {
      node.close();
      throw e;
    }
  }

  /** A node that was removed while it was down does not know that until it hears from the rest. */
  private void checkStillMember() {
    try {
      replicator.catchUp();
    } catch (UnavailableException e) {
      if (status().role() == NodeStatus.Role.STOPPED) {
        throw new XacException(
            e.getMessage() + "; a node that has been removed joins again with an empty folder", e);
      }
    }
  }

  /**
   * Takes a node out of a running cluster, whether or not that node is running. Any process that
   * can reach the cluster may call this. The node's folder is left as it is.
   *
   * @param peers the addresses of some or all of the members
   * @throws IllegalArgumentException if there is no such member, if it is the last one, or if too
   *     few of the rest are running to make a majority
   * @throws UnavailableException if no leader can be reached. It is safe to call this again
   */
  public static void remove(String name, Map<String, String> peers, NodeOptions options) {
    Membership.remove(options.cluster(peers), name);
  }

  private static Node start(
      Path folder, String name, Cluster cluster, NodeOptions options, boolean joining) {
    Deque<AutoCloseable> resources = new ArrayDeque<>();
    try {
      return new Node(resources, folder, name, cluster, options, joining);
    } catch (IOException | RuntimeException e) {
      try {
        closeAll(resources);
      } catch (RuntimeException also) {
        e.addSuppressed(also);
      }
      throw unchecked("start a node in " + folder, e);
    }
  }

  @SuppressWarnings("FutureReturnValueIgnored") // The task handles its own failures.
  private void startReporting(StatusFile file) throws IOException {
    file.write(raft.status());
    ScheduledExecutorService timer =
        Executors.newSingleThreadScheduledExecutor(RaftNode.daemons("libxac-node-status"));
    resources.push(
        () -> {
          timer.shutdown();
          timer.awaitTermination(1, TimeUnit.MINUTES);
        });
    Runnable report =
        () -> {
          try {
            file.write(raft.status());
          } catch (IOException | RuntimeException e) {
            NodeStores.reportFailure(store(), "writing the node's status", e);
          }
        };
    timer.scheduleWithFixedDelay(report, 0, StatusFile.PERIOD_MILLIS, TimeUnit.MILLISECONDS);
  }

  /**
   * The cluster's store, as this node gives it. A path that it maps is a plain name, which every
   * node finds in its own folder. Closing the store closes the node.
   */
  public Store store() {
    return store;
  }

  /**
   * Waits until the cluster has a leader, and this node has caught up, is applying new entries and
   * has no {@linkplain NodeStatus#health trouble}. It may wait for longer than other calls would.
   *
   * @throws UnavailableException if the time runs out
   */
  public void awaitReady(Duration timeout) {
    replicator.awaitReady(TimeUnit.NANOSECONDS.convert(timeout));
  }

  /**
   * Runs code whose queries read this node's copy as it is, with no network and even with no
   * majority. Each sees a state that the cluster was in, and this node's own acknowledged commits,
   * but perhaps not the newest from other nodes. Updates in the code are as strict as ever.
   *
   * <pre>{@code
   * String value = node.locally(() -> map.get(key));
   * }</pre>
   */
  public <T extends @Nullable Object> T locally(Supplier<T> queries) {
    return replicator.locally(queries);
  }

  /**
   * Takes a file out of the cluster. Every use of its {@link MappedFile} then fails, on every node,
   * and mapping the name again gives a new, empty file. Each node moves its copy to {@code
   * xac.node/dropped} when it next stops or starts.
   *
   * @throws XacException if the cluster has no such file
   */
  public void drop(Path file) {
    replicator.drop(file);
  }

  /**
   * Makes a new file of the cluster with the contents of a plain file, such as one of a closed
   * store or a backup. This takes many commits, so nothing should use the new file until it
   * returns. If it fails, drop the new file and call it again.
   *
   * @throws IllegalArgumentException if the cluster has that file already, and it is not empty
   */
  public MappedFile copyIn(Path source, Path file) {
    try (PlainFile from = PlainFile.openReadOnly(source)) {
      MappedFile target = store.map(file, 0);
      store.run(
          tx -> {
            if (tx.memory(target).size() > 0) {
              throw new IllegalArgumentException("the cluster has " + file + " already");
            }
            tx.memory(target).grow(from.size());
          });
      byte[] bytes = new byte[COPY_BYTES];
      for (long next = 0; next < from.size(); next += COPY_BYTES) {
        long at = next;
        int length = (int) Math.min(COPY_BYTES, from.size() - at);
        from.getBytes(at, bytes, 0, length);
        store.run(
            tx -> {
              if (tx.memory(target).compare(at, bytes, 0, length) != 0) {
                tx.memory(target).putBytes(at, bytes, 0, length);
              }
            });
      }
      return target;
    }
  }

  /** What this node knows now. It asks no other node. */
  public NodeStatus status() {
    return raft.status();
  }

  /**
   * Shows {@link #status} through JMX until the node is closed, as the platform bean {@code
   * io.libxac:type=Node,name="NAME"}.
   *
   * @throws IllegalArgumentException if an open node in this JVM has a bean of that name
   * @throws IllegalStateException if this node is closed
   */
  public void registerMBean(String name) {
    synchronized (resources) {
      if (resources.isEmpty()) {
        throw new IllegalStateException("node " + status().name() + " is closed");
      }
      resources.push(NodeBean.register(name, this::status));
    }
  }

  /** Whether a folder is a node's. */
  public static boolean isNodeFolder(Path folder) {
    return Files.isDirectory(NodeFolder.own(folder));
  }

  /**
   * The status of the node in a folder, which another process may be running. It is up to 200 ms
   * old, and empty if the node has stopped or has been silent for 5 s. After 1 s of silence it has
   * a trouble.
   */
  public static Optional<NodeStatus> statusOf(Path folder) {
    try {
      return StatusFile.read(folder);
    } catch (IOException e) {
      throw unchecked("read the status of the node in " + folder, e);
    }
  }

  /**
   * Waits for commits under way, and stops the node. A leader hands over first. It stays a member.
   * Its files are then plain files, which hold every commit that it had received. Idempotent.
   */
  @Override
  public void close() {
    store.close();
  }

  private static void closeAll(Deque<AutoCloseable> resources) {
    RuntimeException first = null;
    synchronized (resources) {
      boolean interrupted = Thread.interrupted();
      while (!resources.isEmpty()) {
        try {
          resources.pop().close();
        } catch (Exception e) {
          first = first != null ? first : unchecked("stop the node", e);
        }
      }
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
    if (first != null) {
      throw first;
    }
  }

  private static RuntimeException unchecked(String action, Exception e) {
    return e instanceof RuntimeException runtime
        ? runtime
        : new XacException("cannot " + action + ": " + e, e);
  }
}
