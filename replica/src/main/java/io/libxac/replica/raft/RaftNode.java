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
import java.util.concurrent.ThreadFactory;
import org.apache.ratis.proto.RaftProtos.CommitInfoProto;
import org.apache.ratis.proto.RaftProtos.ServerRpcProto;
import org.apache.ratis.protocol.RaftGroup;
import org.apache.ratis.protocol.RaftGroupId;
import org.apache.ratis.protocol.RaftPeerId;
import org.apache.ratis.server.DivisionInfo;
import org.apache.ratis.server.RaftServer;
import org.apache.ratis.server.storage.RaftStorage;
import org.apache.ratis.statemachine.StateMachine;
import org.apache.ratis.util.ExitUtils;
import org.jspecify.annotations.Nullable;

/** A running Ratis server, with a replica as its state machine. */
public final class RaftNode implements AutoCloseable {
  /** A node that has answered the leader within this time is taken to be up. */
  private static final long ANSWERING_MILLIS = 3000;

  final Cluster cluster;
  final LeaderLink link;

  private final String name;
  private final Replica replica;
  private final Snapshots snapshots;
  private final StoreMachine machine;
  private final RaftServer server;
  private volatile RaftServer.@Nullable Division division;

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
    snapshots = new Snapshots(replica, cluster.logBytes(), this::isAnsweringNodeBefore);
    machine = new StoreMachine(replica, snapshots);
    ExitUtils.disableSystemExit(); // Otherwise a port that is in use would end the JVM.
    RaftServer built = null;
    try {
      built =
          RaftServer.newBuilder()
              .setServerId(RaftPeerId.valueOf(name))
              .setGroup(RaftGroup.valueOf(id, joining ? List.of() : cluster.allPeers()))
              .setOption(RaftStorage.StartupOption.RECOVER)
              .setStateMachineRegistry(this::machineFor)
              .setProperties(RaftSettings.forServer(cluster, name, storage))
              .setParameters(RaftSettings.parameters(cluster))
              .build();
      built.start();
      server = built;
      division = server.getDivision(id);
      link = new LeaderLink(cluster, server, server.getDivision(id), machine);
      syncFolders(storage.resolve(id.getUuid().toString()));
    } catch (IOException | RuntimeException e) {
      if (built != null) {
        built.close();
      }
      ExitUtils.clear();
      throw machine.failure() instanceof XacException own ? own : cannotStart(e);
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
    return new XacException("cannot start " + cluster.identityOf(name) + ": " + rootOf(e), e);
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

  /** Whether this node leads, and one that is up lacks the log at or before an index. */
  private boolean isAnsweringNodeBefore(long index) {
    RaftServer.Division started = division;
    long[] next = started == null ? null : started.getInfo().getFollowerNextIndices();
    if (started == null || next == null) {
      return false;
    }
    List<ServerRpcProto> followers =
        started.getInfo().getRoleInfoProto().getLeaderInfo().getFollowerInfoList();
    for (int i = 0; i < Math.min(next.length, followers.size()); i++) {
      if (next[i] <= index + 1 && followers.get(i).getLastRpcElapsedTimeMs() < ANSWERING_MILLIS) {
        return true;
      }
    }
    return false;
  }

  public void deleteUnwantedImage() throws IOException {
    snapshots.deleteUnwantedImage();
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
            .toList());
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

  @Override
  public void close() throws IOException {
    link.close();
    server.close();
  }
}
