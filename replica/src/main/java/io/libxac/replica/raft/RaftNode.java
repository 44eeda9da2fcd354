package io.libxac.replica.raft;

import io.libxac.XacException;
import io.libxac.replica.NodeStatus;
import io.libxac.replica.state.NodeFolder;
import io.libxac.replica.state.Replica;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ThreadFactory;
import java.util.concurrent.TimeUnit;
import org.apache.ratis.RaftConfigKeys;
import org.apache.ratis.conf.RaftProperties;
import org.apache.ratis.proto.RaftProtos.CommitInfoProto;
import org.apache.ratis.protocol.ClientId;
import org.apache.ratis.protocol.RaftGroup;
import org.apache.ratis.protocol.RaftGroupId;
import org.apache.ratis.protocol.RaftPeerId;
import org.apache.ratis.protocol.TransferLeadershipRequest;
import org.apache.ratis.server.DivisionInfo;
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
  private static final long IMAGE_LOOK_MILLIS = 50;
  static final long HAND_OVER_MILLIS = 1000;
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
  private final Thread imageWriter;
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
    if (replica.timeline().newest() > 1
        && !Files.exists(storage.resolve(id.getUuid().toString()))) {
      throw replica.folder().unusable("its log in " + storage + " is missing");
    }
    LogRepair.run(storage.resolve(id.getUuid().toString()));
    snapshots = new Snapshots(replica, cluster.logBytes(), followers);
    machine = new StoreMachine(replica, snapshots, followers);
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
              .setParameters(RaftSettings.parameters(cluster))
              .build();
      built.start();
      server = built;
      link = new LeaderLink(cluster, server, server.getDivision(id), machine);
      vitals = new Vitals(link, machine, snapshots, followers);
      syncFolders(storage.resolve(id.getUuid().toString()));
    } catch (IOException | RuntimeException e) {
      if (built != null) {
        abandon(built, id, e);
      }
      ExitUtils.clear();
      throw machine.failure() instanceof XacException own ? own : cannotStart(e);
    }
    imageWriter = daemons("libxac-node-images").newThread(this::tendImages);
    imageWriter.start();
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
    String advice =
        rootOf(e).contains("corrupted")
            ? " Its log in "
                + replica.folder().raft()
                + " is damaged: remove the node, and join it again with an empty folder"
            : "";
    return new XacException(
        "cannot start " + cluster.identityOf(name) + ": " + rootOf(e) + advice, e);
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

  /** An image may take minutes, which no thread of Ratis's could spare. */
  private void tendImages() {
    long waitMillis = IMAGE_LOOK_MILLIS;
    while (!Uninterruptibles.awaitUninterruptibly(closing, waitMillis, TimeUnit.MILLISECONDS)) {
      try {
        if (machine.failure() != null && link.division.getInfo().isAlive()) {
          link.division.close(); // It must not go on voting and answering.
        }
        followers.restartStuckSenders();
        snapshots.tendImage();
        waitMillis = IMAGE_LOOK_MILLIS;
      } catch (IOException | RuntimeException e) {
        LOG.error("node {} cannot make the copy of its files that another node needs", name, e);
        waitMillis = IMAGE_RETRY_MILLIS;
      }
    }
  }

  public NodeStatus status() {
    RaftServer.Division started = link.division;
    DivisionInfo info = started.getInfo();
    Map<RaftPeerId, Long> commits = new HashMap<>();
    for (CommitInfoProto commit : started.getCommitInfos()) {
      commits.put(RaftPeerId.valueOf(commit.getServer().getId()), commit.getCommitIndex());
    }
    long applied = machine.getLastAppliedTermIndex().getIndex();
    long committed = commits.values().stream().reduce(applied, Math::max);
    RaftPeerId leader = link.isStopped() ? null : info.getLeaderId();
    return new NodeStatus(
            name,
            role(info),
            leader == null ? null : leader.toString(),
            info.getCurrentTerm(),
            replica.timeline().newest(),
            committed - applied,
            started.getRaftConf().getCurrentPeers().stream()
                .map(
                    peer ->
                        new NodeStatus.Member(
                            peer.getId().toString(),
                            peer.getAddress(),
                            committed - commits.getOrDefault(peer.getId(), -1L)))
                .sorted(Comparator.comparing(NodeStatus.Member::name))
                .toList())
        .with(vitals.check(committed));
  }

  private NodeStatus.Role role(DivisionInfo info) {
    if (link.isStopped()) {
      return NodeStatus.Role.STOPPED;
    }
    if (info.isLeader()) {
      return NodeStatus.Role.LEADER;
    }
    return info.isCandidate() ? NodeStatus.Role.CANDIDATE : NodeStatus.Role.FOLLOWER;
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
        new Deadline(TimeUnit.MILLISECONDS.toNanos(HAND_OVER_MILLIS))
            .await(server.transferLeadershipAsync(request), Long.MAX_VALUE);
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
      Uninterruptibles.joinUninterruptibly(imageWriter);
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
