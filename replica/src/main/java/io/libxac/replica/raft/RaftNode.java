package io.libxac.replica.raft;

import io.libxac.XacException;
import io.libxac.replica.NodeStatus;
import io.libxac.replica.state.NodeFolder;
import io.libxac.replica.state.Replica;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ThreadFactory;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.apache.ratis.RaftConfigKeys;
import org.apache.ratis.conf.Parameters;
import org.apache.ratis.conf.RaftProperties;
import org.apache.ratis.protocol.ClientId;
import org.apache.ratis.protocol.RaftGroup;
import org.apache.ratis.protocol.RaftGroupId;
import org.apache.ratis.protocol.RaftPeerId;
import org.apache.ratis.protocol.TransferLeadershipRequest;
import org.apache.ratis.server.RaftServer;
import org.apache.ratis.server.storage.RaftStorage;
import org.apache.ratis.statemachine.StateMachine;
import org.apache.ratis.thirdparty.com.google.common.util.concurrent.Uninterruptibles;
import org.apache.ratis.util.ExitUtils;
import org.apache.ratis.util.LifeCycle;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A running Ratis server, with a replica as its state machine. */
public final class RaftNode implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(RaftNode.class);
  private static final long LOOK_MILLIS = 50;
  private static final long SYNC_MILLIS = 1000;
  static final long HAND_OVER_MILLIS = 1000;

  /** The old leader helps to make a majority while the new one connects to the others. */
  private static final long LINGER_NANOS = 200_000_000;

  private static final long IMAGE_RETRY_MILLIS = 5000;

  final Cluster cluster;
  final LeaderLink link;

  private final String name;
  private final Replica replica;
  private final Followers followers = new Followers();
  private final Vitals vitals;
  private final Snapshots snapshots;
  private final StoreMachine machine;
  private final RaftServer server;
  private final List<Thread> chores;
  private final CountDownLatch closing = new CountDownLatch(1);

  /**
   * Starts the server.
   *
   * @param joining whether it is to wait for a leader to add it, if it is not yet a member
   */
  public RaftNode(Cluster cluster, String name, Replica replica, boolean joining)
      throws IOException {
    this.cluster = cluster;
    this.name = name;
    this.replica = replica;
    RaftGroupId id = cluster.groupId();
    Path storage = replica.folder().raft();
    Path group = storage.resolve(id.getUuid().toString());
    snapshots = new Snapshots(replica, cluster.logBytes(), followers);
    machine = new StoreMachine(replica, snapshots, followers, repair(group));
    Inbox inbox = new Inbox(group, machine);
    Parameters parameters = RaftSettings.parameters(cluster);
    parameters.put(PromptGrpc.INBOX, inbox, Inbox.class);
    RaftProperties properties = RaftSettings.forServer(cluster, name, storage);
    RaftConfigKeys.Rpc.setType(properties, new PromptGrpc());
    RaftServer built = null;
    try {
      built =
          RaftServer.newBuilder()
              .setServerId(RaftPeerId.valueOf(name))
              .setGroup(RaftGroup.valueOf(id, joining ? List.of() : cluster.allPeers()))
              .setOption(RaftStorage.StartupOption.RECOVER)
              .setStateMachineRegistry(this::machineFor)
              .setProperties(properties)
              .setParameters(parameters)
              .build();
      built.start();
      server = built;
      link = new LeaderLink(cluster, server, server.getDivision(id), machine);
      vitals = new Vitals(link, machine, inbox);
      syncFolders(group);
    } catch (IOException | RuntimeException e) {
      if (built != null) {
        abandon(built, id, e);
      }
      machine.synced.close();
      ExitUtils.clear();
      throw machine.failure() instanceof XacException own ? own : cannotStart(e);
    }
    chores =
        List.of(
            repeat("libxac-node-images", LOOK_MILLIS, this::tendImage),
            repeat("libxac-node-watch", LOOK_MILLIS, this::watch),
            repeat("libxac-node-sync", SYNC_MILLIS, this::syncRecord));
    LeaderClasses.load();
  }

  private long repair(Path group) throws IOException {
    if (replica.timeline().newest() > 1 && !Files.exists(group.resolve("current"))) {
      throw replica.folder().unusable("its log in " + replica.folder().raft() + " is missing");
    }
    try {
      return LogRepair.run(group);
    } catch (LogRepair.Damage e) {
      throw replica.folder().unusable(rootOf(e));
    }
  }

  /** A server that has failed to start does not stop its division, which may be running. */
  private static void abandon(RaftServer server, RaftGroupId id, Exception why) {
    try (server) {
      server.getDivision(id).close();
    } catch (IOException | RuntimeException e) {
      why.addSuppressed(e);
    }
  }

  /** Ratis syncs its files, but not the folders that lead to them. */
  private void syncFolders(Path group) throws IOException {
    for (Path folder : List.of(group.resolve("current"), group, group.resolve(".."))) {
      NodeFolder.sync(folder);
    }
    NodeFolder.sync(NodeFolder.own(replica.folder().path()));
  }

  private StateMachine machineFor(RaftGroupId id) {
    if (!id.equals(cluster.groupId())) {
      throw new IllegalArgumentException("this node serves only the cluster " + cluster.name());
    }
    return machine;
  }

  private XacException cannotStart(Exception e) {
    return Stream.of("corrupted", "gap between logs", "NOT_FORMATTED", "not found in properties")
            .anyMatch(rootOf(e)::contains)
        ? replica.folder().unusable("its log is damaged (" + rootOf(e) + ")")
        : new XacException("cannot start " + cluster.identityOf(name) + ": " + rootOf(e), e);
  }

  /** The message of an exception's first cause. */
  static String rootOf(Throwable e) {
    Throwable cause = e.getCause();
    return cause != null ? rootOf(cause) : e.getMessage() != null ? e.getMessage() : e.toString();
  }

  public static ThreadFactory daemons(String name) {
    return task -> {
      Thread thread = new Thread(task, name);
      thread.setDaemon(true);
      return thread;
    };
  }

  private Thread repeat(String threadName, long periodMillis, Runnable chore) {
    Thread thread =
        daemons(threadName)
            .newThread(
                () -> {
                  while (!closesWithin(periodMillis)) {
                    chore.run();
                  }
                });
    thread.start();
    return thread;
  }

  private boolean closesWithin(long millis) {
    return Uninterruptibles.awaitUninterruptibly(closing, millis, TimeUnit.MILLISECONDS);
  }

  /** An image may take minutes, which no thread of Ratis's could spare. */
  private void tendImage() {
    try {
      snapshots.tendImage();
    } catch (IOException | RuntimeException e) {
      LOG.error("node {} cannot make the copy of its files that another node needs", name, e);
      closesWithin(IMAGE_RETRY_MILLIS);
    }
  }

  private void watch() {
    if (machine.failure() != null && link.division.getInfo().isAlive()) {
      link.division.close(); // It must not go on voting and answering.
    }
    followers.giveUpStuckImages();
  }

  private void syncRecord() {
    try {
      machine.synced.sync();
    } catch (IOException e) {
      machine.notifyLogFailed(e, null);
    }
  }

  public NodeStatus status() {
    return vitals.status();
  }

  /** Spares the others an election. If it fails, they hold one. */
  private void handOver() {
    PromptAppender heir =
        link.isStopped() || !link.division.getInfo().isLeader() ? null : followers.mostAdvanced();
    if (heir != null) {
      TransferLeadershipRequest request =
          new TransferLeadershipRequest(
              ClientId.randomId(),
              server.getId(),
              cluster.groupId(),
              0,
              heir.getFollowerId(),
              HAND_OVER_MILLIS);
      try {
        Deadline deadline = new Deadline(TimeUnit.MILLISECONDS.toNanos(HAND_OVER_MILLIS));
        deadline.await(server.transferLeadershipAsync(request), Long.MAX_VALUE);
        deadline.sleep(LINGER_NANOS);
      } catch (IOException e) {
        LOG.warn("node {} could not hand over before it stopped", name, e);
      }
    }
  }

  @Override
  public void close() throws IOException {
    handOver();
    link.close();
    closing.countDown();
    try {
      server.close();
    } finally {
      awaitDivisionClosed();
      chores.forEach(Uninterruptibles::joinUninterruptibly);
      syncRecord();
      machine.synced.close();
    }
  }

  /**
   * If the node has begun to stop by itself, as after its removal, closing the server does not wait
   * for that. It would still be using the replica and the folder.
   */
  private void awaitDivisionClosed() {
    Deadline deadline = new Deadline(TimeUnit.MINUTES.toNanos(1));
    while (link.division.getInfo().getLifeCycleState() == LifeCycle.State.CLOSING
        && !deadline.hasPassed()) {
      deadline.sleep(TimeUnit.MILLISECONDS.toNanos(10));
    }
  }
}
