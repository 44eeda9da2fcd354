package io.libxac.replica.raft;

import io.libxac.replica.UnavailableException;
import java.io.IOException;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.function.UnaryOperator;
import org.apache.ratis.client.RaftClient;
import org.apache.ratis.proto.RaftProtos.RaftPeerRole;
import org.apache.ratis.protocol.GroupInfoReply;
import org.apache.ratis.protocol.RaftPeer;
import org.apache.ratis.protocol.SetConfigurationRequest;
import org.apache.ratis.protocol.exceptions.ReconfigurationInProgressException;
import org.jspecify.annotations.Nullable;

/** Asks the leader to add or remove one node. Ratis makes the change safe. */
public final class Membership {
  private static final long RETRY_NANOS = 100_000_000;

  private final Cluster cluster;
  private final Set<RaftPeer> known;
  private Deadline deadline;
  private @Nullable Exception lastFailure;

  /** Whether a request has been sent, which may have taken effect without an answer. */
  private boolean asked;

  private Membership(Cluster cluster, List<RaftPeer> contacts) {
    this.cluster = cluster;
    this.known = new LinkedHashSet<>(contacts);
    this.deadline = new Deadline(cluster.timeout().toNanos());
  }

  /** Returns once the node, which must be running, has caught up and has a vote. */
  public static void add(Cluster cluster, String name) {
    RaftPeer added = cluster.peer(name);
    List<RaftPeer> contacts = new ArrayList<>(cluster.allPeers());
    contacts.remove(added);
    if (contacts.isEmpty()) {
      throw new IllegalArgumentException("to join, the peers must include a member of the cluster");
    }
    Membership change = new Membership(cluster, contacts);
    change.make(
        members -> {
          for (RaftPeer member : members) {
            if (member.equals(added) != member.getAddress().equals(added.getAddress())) {
              throw new IllegalArgumentException(
                  "the cluster has a node " + member.getId() + " at " + member.getAddress());
            }
          }
          if (!members.contains(added)) {
            members.add(added);
          }
          return members;
        });
  }

  public static void remove(Cluster cluster, String name) {
    Membership change = new Membership(cluster, cluster.allPeers());
    change.make(
        members -> {
          if (!members.removeIf(member -> member.getId().toString().equals(name))
              && !change.asked) {
            throw new IllegalArgumentException("the cluster has no node named " + name);
          }
          if (members.isEmpty()) {
            throw new IllegalArgumentException(name + " is the cluster's last node");
          }
          return members;
        });
  }

  private void make(UnaryOperator<List<RaftPeer>> edit) {
    while (!deadline.hasPassed()) {
      for (RaftPeer peer : List.copyOf(known)) {
        if (!deadline.hasPassed() && tryAt(peer, edit)) {
          return;
        }
      }
      deadline.sleep(RETRY_NANOS);
    }
    String last = lastFailure == null ? "" : " (" + RaftNode.rootOf(lastFailure) + ")";
    throw new UnavailableException(
        "no leader of a cluster named "
            + cluster.name()
            + " had a majority to change the members in "
            + deadline
            + last,
        lastFailure);
  }

  private boolean tryAt(RaftPeer peer, UnaryOperator<List<RaftPeer>> edit) {
    RaftClient client = RaftSettings.newClient(cluster, List.of(peer));
    try {
      List<RaftPeer> members = membersIfLeader(client, peer);
      if (members == null) {
        return false;
      }
      SetConfigurationRequest.Arguments change =
          SetConfigurationRequest.Arguments.newBuilder()
              .setMode(SetConfigurationRequest.Mode.COMPARE_AND_SET)
              .setServersInCurrentConf(members)
              .setServersInNewConf(edit.apply(new ArrayList<>(members)))
              .build();
      asked = true;
      return client.admin().setConfiguration(change).isSuccess();
    } catch (IOException e) {
      lastFailure = e;
      if (isInProgress(e)) {
        deadline = deadline.restarted(); // A new node may need long to get its copy of the data.
      }
      return false;
    } finally {
      LeaderLink.closeQuietly(client);
    }
  }

  private @Nullable List<RaftPeer> membersIfLeader(RaftClient client, RaftPeer peer)
      throws IOException {
    GroupInfoReply info;
    try {
      info = client.getGroupManagementApi(peer.getId()).info(cluster.groupId());
    } catch (RuntimeException unreachable) {
      throw new IOException(unreachable);
    }
    List<RaftPeer> members = List.copyOf(info.getGroup().getPeers());
    known.addAll(members);
    return info.getRoleInfoProto().getRole() == RaftPeerRole.LEADER ? members : null;
  }

  private static boolean isInProgress(@Nullable Throwable e) {
    return e != null
        && (e instanceof ReconfigurationInProgressException || isInProgress(e.getCause()));
  }
}
