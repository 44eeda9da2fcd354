package io.libxac.replica.raft;

import io.libxac.replica.UnavailableException;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.BooleanSupplier;
import org.apache.ratis.client.RaftClient;
import org.apache.ratis.proto.RaftProtos.RaftPeerRole;
import org.apache.ratis.proto.RaftProtos.ServerRpcProto;
import org.apache.ratis.protocol.GroupInfoReply;
import org.apache.ratis.protocol.RaftPeer;
import org.apache.ratis.protocol.RaftPeerId;
import org.apache.ratis.protocol.SetConfigurationRequest;
import org.apache.ratis.protocol.exceptions.ReconfigurationInProgressException;
import org.jspecify.annotations.Nullable;

/** Asks the leader to add or remove one node. Ratis makes the change safe. */
public final class Membership {
  private static final long RETRY_NANOS = 100_000_000;
  private static final long GRACE_NANOS = 1_500_000_000;

  /** After these have failed, the leader is removed as it is, and the others hold an election. */
  private static final int MAX_HAND_OVERS = 2;

  private final Cluster cluster;
  private final Set<RaftPeer> known;

  /** How far each member that would stay has committed, if it answers both us and the leader. */
  private final Map<RaftPeer, Long> live = new HashMap<>();

  /** The members that the leader has heard from lately, and the leader itself. */
  private final Set<RaftPeerId> inTouch = new HashSet<>();

  /** Runs from when a removal first lacks a majority. The leader may be about to hear of one. */
  private @Nullable Deadline grace;

  /** Whether a leader has reached the node that is to be added. */
  private BooleanSupplier reached = () -> true;

  /** Whether a leader may be working on our own request, as it does until the node catches up. */
  private boolean accepted;

  private int handOvers;
  private Deadline deadline;
  private @Nullable Exception lastFailure;

  /** Whether a request has been sent, which may have taken effect without an answer. */
  private boolean asked;

  private interface Edit {
    /** Returns the new members, or null to be asked again. */
    @Nullable List<RaftPeer> apply(List<RaftPeer> members);
  }

  private Membership(Cluster cluster, List<RaftPeer> contacts) {
    this.cluster = cluster;
    this.known = new LinkedHashSet<>(contacts);
    this.deadline = new Deadline(cluster.timeout().toNanos());
  }

  /**
   * Returns once the node, which must be running, has caught up and has a vote. That may take any
   * time, provided that a leader has {@code reached} it within the timeout.
   */
  public static void add(Cluster cluster, String name, BooleanSupplier reached) {
    RaftPeer added = cluster.peer(name);
    List<RaftPeer> contacts = new ArrayList<>(cluster.allPeers());
    contacts.remove(added);
    if (contacts.isEmpty()) {
      throw new IllegalArgumentException("to join, the peers must include a member of the cluster");
    }
    Membership change = new Membership(cluster, contacts);
    change.reached = reached;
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
          return change.hasLiveMajority(members, name) ? members : null;
        });
  }

  /**
   * Once a change is in the log, nothing commits without a majority of the new members, and so
   * nothing can undo it. This throws once it is sure that they have none.
   */
  private boolean hasLiveMajority(List<RaftPeer> members, String leaving) {
    live.clear();
    members.stream().filter(member -> inTouch.contains(member.getId())).forEach(this::call);
    if (2 * live.size() <= members.size()) {
      grace = grace != null ? grace : new Deadline(Math.min(GRACE_NANOS, deadline.leftNanos() / 2));
      if (!grace.hasPassed()) {
        return false;
      }
      String reason =
          "without "
              + leaving
              + " the members would be "
              + members.stream().map(RaftPeer::getId).toList()
              + ", of which only "
              + members.stream().filter(live::containsKey).map(RaftPeer::getId).toList()
              + " answered, and that is no majority";
      throw asked
          ? new UnavailableException(reason, null)
          : new IllegalArgumentException(reason + "; nothing was changed");
    }
    return true;
  }

  private void call(RaftPeer peer) {
    RaftClient client = RaftSettings.newClient(cluster, List.of(peer));
    try {
      GroupInfoReply info = client.getGroupManagementApi(peer.getId()).info(cluster.groupId());
      if (info.isSuccess()) {
        live.put(peer, info.getLogInfoProto().getCommitted().getIndex());
      }
    } catch (IOException | RuntimeException silent) {
      lastFailure = silent;
    } finally {
      LeaderLink.closeQuietly(client);
    }
  }

  private void make(Edit edit) {
    while (!deadline.hasPassed()) {
      for (RaftPeer peer : List.copyOf(known)) {
        if (!deadline.hasPassed() && tryAt(peer, edit)) {
          return;
        }
      }
      deadline.sleep(RETRY_NANOS);
    }
    if (accepted && isInProgress(lastFailure) && !reached.getAsBoolean()) {
      throw new UnavailableException(
          "the leader did not reach the joining node in "
              + deadline
              + "; check its address. A cluster remembers the first address of each name, so a node that has moved needs a new name",
          lastFailure);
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

  private boolean tryAt(RaftPeer peer, Edit edit) {
    RaftClient client = RaftSettings.newClient(cluster, List.of(peer));
    try {
      List<RaftPeer> members = membersIfLeader(client, peer);
      if (members == null) {
        return false;
      }
      List<RaftPeer> next = edit.apply(new ArrayList<>(members));
      if (next == null) {
        return false;
      }
      if (!next.contains(peer) && handOvers++ < MAX_HAND_OVERS) {
        RaftPeer heir = Collections.max(live.entrySet(), Map.Entry.comparingByValue()).getKey();
        client.admin().transferLeadership(heir.getId(), RaftNode.HAND_OVER_MILLIS);
        deadline.sleep(RETRY_NANOS); // Lets the waiting commits go first.
        return false;
      }
      SetConfigurationRequest.Arguments change =
          SetConfigurationRequest.Arguments.newBuilder()
              .setMode(SetConfigurationRequest.Mode.COMPARE_AND_SET)
              .setServersInCurrentConf(members)
              .setServersInNewConf(next)
              .build();
      asked = true;
      return client.admin().setConfiguration(change).isSuccess();
    } catch (IOException e) {
      lastFailure = e;
      accepted |= asked && !isInProgress(e);
      if (isInProgress(e) && (!accepted || reached.getAsBoolean())) {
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
    inTouch.clear();
    inTouch.add(peer.getId());
    for (ServerRpcProto follower : info.getRoleInfoProto().getLeaderInfo().getFollowerInfoList()) {
      if (follower.getLastRpcElapsedTimeMs() < Vitals.SILENT_MILLIS) {
        inTouch.add(RaftPeerId.valueOf(follower.getId().getId()));
      }
    }
    return info.getRoleInfoProto().getRole() == RaftPeerRole.LEADER ? members : null;
  }

  private static boolean isInProgress(@Nullable Throwable e) {
    return e != null
        && (e instanceof ReconfigurationInProgressException || isInProgress(e.getCause()));
  }
}
