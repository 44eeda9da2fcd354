package io.libxac.replica.raft;

import io.libxac.replica.NodeStatus;
import java.util.concurrent.TimeUnit;
import org.apache.ratis.proto.RaftProtos.RoleInfoProto;
import org.apache.ratis.server.DivisionInfo;
import org.jspecify.annotations.Nullable;

/**
 * Judges whether a node is making progress. It is asked five times a second, which is how it learns
 * for how long a thing has lasted.
 */
final class Vitals {
  /** Longer than the longest election timeout. */
  private static final long SILENT_MILLIS = 2000;

  private static final long STALLED_MILLIS = 5000;

  private final LeaderLink link;
  private final StoreMachine machine;
  private final Snapshots snapshots;
  private final Followers followers;
  private long heardNanos = System.nanoTime();
  private long advancedNanos = System.nanoTime();
  private long lastApplied;

  Vitals(LeaderLink link, StoreMachine machine, Snapshots snapshots, Followers followers) {
    this.link = link;
    this.machine = machine;
    this.snapshots = snapshots;
    this.followers = followers;
  }

  private static long millisSince(long nanos) {
    return TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - nanos);
  }

  /** {@code committed} is the newest entry that any node is known to have committed. */
  synchronized NodeStatus.Health check(long committed) {
    if (link.isStopped()) {
      String reason = String.valueOf(link.stopped().getMessage());
      return new NodeStatus.Health(reason, millisSince(heardNanos), 0, 0);
    }
    DivisionInfo info = link.division.getInfo();
    RoleInfoProto role = info.getRoleInfoProto();
    if (info.isLeader()) {
      heardNanos = System.nanoTime();
    } else if (info.getLeaderId() != null && role.hasFollowerInfo()) {
      heardNanos =
          System.nanoTime()
              - TimeUnit.MILLISECONDS.toNanos(
                  role.getFollowerInfo().getLeaderInfo().getLastRpcElapsedTimeMs());
    }
    long applied = machine.getLastAppliedTermIndex().getIndex();
    if (applied != lastApplied
        || applied >= Math.max(committed, link.division.getRaftLog().getNextIndex() - 1)) {
      lastApplied = applied;
      advancedNanos = System.nanoTime();
    }
    long received = snapshots.receivedBytes();
    PromptAppender sender = followers.sendingImage();
    return new NodeStatus.Health(
        trouble(info),
        millisSince(heardNanos),
        sender != null ? sender.sentBytes() : received,
        sender != null ? sender.imageBytes() : 0);
  }

  private @Nullable String trouble(DivisionInfo info) {
    if (info.getLeaderId() == null) {
      return "it knows of no leader";
    }
    if (millisSince(heardNanos) > SILENT_MILLIS) {
      return "it has not heard from the leader for " + millisSince(heardNanos) + " ms";
    }
    if (link.division.getRaftConf().getPeer(link.division.getId()) == null) {
      return "it is not a member yet";
    }
    if (info.isLeader()
        && (!info.isLeaderReady()
            || 2 * (1 + followers.countAnswering(SILENT_MILLIS))
                <= link.division.getRaftConf().getCurrentPeers().size())) {
      return "it leads, but no majority has answered it lately";
    }
    if (millisSince(advancedNanos) > STALLED_MILLIS) {
      return "it is behind, and has applied nothing for " + millisSince(advancedNanos) + " ms";
    }
    return null;
  }
}
