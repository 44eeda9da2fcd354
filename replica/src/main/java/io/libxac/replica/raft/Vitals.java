package io.libxac.replica.raft;

import io.libxac.replica.NodeStatus;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import org.apache.ratis.proto.RaftProtos.CommitInfoProto;
import org.apache.ratis.protocol.RaftPeer;
import org.apache.ratis.protocol.RaftPeerId;
import org.apache.ratis.server.DivisionInfo;
import org.apache.ratis.server.RaftServer;
import org.apache.ratis.server.protocol.TermIndex;
import org.jspecify.annotations.Nullable;

/**
 * Makes a node's status, and judges whether it is making progress. It is asked at least five times
 * a second, which is how it learns for how long a thing has lasted.
 */
final class Vitals {
  /** Longer than the longest election timeout. */
  static final long SILENT_MILLIS = 2000;

  private static final long BEHIND_MILLIS = 5000;

  private final LeaderLink link;
  private final RaftServer.Division division;
  private final StoreMachine machine;
  private final Inbox inbox;
  private long ledNanos;

  /** The newest entry that the node knew of at some time, and has to apply to be keeping up. */
  private long goal = Long.MAX_VALUE;

  private long goalNanos = System.nanoTime();

  /** Whether it has reached a goal since it started or last had a trouble. */
  private boolean caughtUp;

  Vitals(LeaderLink link, StoreMachine machine, Inbox inbox) {
    this.link = link;
    this.division = link.division;
    this.machine = machine;
    this.inbox = inbox;
    this.ledNanos = inbox.heardNanos();
  }

  private static long millisSince(long nanos) {
    return TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - nanos);
  }

  synchronized NodeStatus status() {
    DivisionInfo info = division.getInfo();
    NodeStatus.Role role = role(info);
    RaftPeerId leader = role == NodeStatus.Role.STOPPED ? null : info.getLeaderId();
    if (role == NodeStatus.Role.LEADER) {
      ledNanos = System.nanoTime();
    }
    long silentMillis = Math.min(millisSince(ledNanos), millisSince(inbox.heardNanos()));
    Map<RaftPeerId, Long> commits = new HashMap<>();
    for (Collection<CommitInfoProto> known : List.of(inbox.commits(), division.getCommitInfos())) {
      for (CommitInfoProto commit : known) {
        commits.merge(
            RaftPeerId.valueOf(commit.getServer().getId()), commit.getCommitIndex(), Math::max);
      }
    }
    long applied = link.appliedIndex();
    long committed = commits.values().stream().reduce(applied, Math::max);
    String trouble =
        role == NodeStatus.Role.STOPPED
            ? link.stopped().getMessage()
            : outOfTouch(leader, silentMillis);
    if (trouble == null) {
      trouble = behind(applied, Math.max(committed, lastInLog()));
    } else {
      goal = Long.MAX_VALUE;
      caughtUp = false;
    }
    return new NodeStatus(
            division.getId().toString(),
            role,
            leader == null ? null : leader.toString(),
            info.getCurrentTerm(),
            machine.timestamp(),
            committed - applied,
            members(commits, committed))
        .with(health(trouble, silentMillis));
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

  private List<NodeStatus.Member> members(Map<RaftPeerId, Long> commits, long committed) {
    return division.getRaftConf().getCurrentPeers().stream()
        .map(
            peer ->
                new NodeStatus.Member(
                    peer.getId().toString(),
                    peer.getAddress(),
                    committed - commits.getOrDefault(peer.getId(), -1L)))
        .sorted(Comparator.comparing(NodeStatus.Member::name))
        .toList();
  }

  private long lastInLog() {
    try {
      TermIndex last = division.getRaftLog().getLastEntryTermIndex();
      return last == null ? -1 : last.getIndex();
    } catch (IllegalArgumentException | IllegalStateException closedMeanwhile) {
      return -1;
    }
  }

  private @Nullable String outOfTouch(@Nullable RaftPeerId leader, long silentMillis) {
    if (machine.isInstalling()) {
      return "it is installing a snapshot";
    }
    if (leader == null) {
      return "it knows of no leader";
    }
    if (inbox.image.failure() != null) {
      return "it could not receive a snapshot: " + inbox.image.failure();
    }
    if (silentMillis > SILENT_MILLIS) {
      return "it has not heard from the leader for " + silentMillis + " ms";
    }
    if (inbox.image.isUnderWay()) {
      return "it is receiving a snapshot";
    }
    if (!leader.equals(division.getId()) && inbox.commits().isEmpty()) {
      return "it is catching up";
    }
    List<RaftPeerId> members =
        division.getRaftConf().getCurrentPeers().stream().map(RaftPeer::getId).toList();
    if (!members.contains(division.getId())) {
      return "it is not a member";
    }
    if (leader.equals(division.getId())
        && 2 * (1 + machine.followers.countAnswering(members, SILENT_MILLIS)) <= members.size()) {
      return "it leads, but no majority has answered it lately";
    }
    return null;
  }

  private @Nullable String behind(long applied, long newest) {
    if (goal != Long.MAX_VALUE && applied >= Math.min(goal, newest)) {
      caughtUp = millisSince(goalNanos) <= BEHIND_MILLIS;
      goal = Long.MAX_VALUE;
    }
    if (goal == Long.MAX_VALUE) {
      goal = newest;
      goalNanos = System.nanoTime();
      caughtUp |= applied >= newest && newest >= 0;
    }
    if (millisSince(goalNanos) > BEHIND_MILLIS) {
      return "it has not applied entries that it knew of " + millisSince(goalNanos) + " ms ago";
    }
    return caughtUp ? null : "it is catching up";
  }

  private NodeStatus.Health health(@Nullable String trouble, long silentMillis) {
    ImageArrival arrival = inbox.image;
    if (arrival.isUnderWay() || machine.isInstalling()) {
      return new NodeStatus.Health(
          trouble, silentMillis, arrival.receivedBytes(), arrival.totalBytes());
    }
    ImageSending sending = machine.followers.sendingImage();
    return sending == null
        ? new NodeStatus.Health(trouble, silentMillis, 0, 0)
        : new NodeStatus.Health(trouble, silentMillis, sending.sentBytes(), sending.totalBytes());
  }
}
