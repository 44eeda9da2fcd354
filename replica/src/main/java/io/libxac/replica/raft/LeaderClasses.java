package io.libxac.replica.raft;

import java.util.List;

/**
 * Loads ahead of time the classes that Ratis first needs when a node becomes leader. Commits would
 * otherwise wait for that, which is the largest part of a hand-over.
 */
final class LeaderClasses {
  static final List<String> NAMES =
      List.of(
          "grpc.metrics.GrpcServerMetrics",
          "grpc.server.GrpcClientProtocolService",
          "grpc.server.GrpcLogAppender",
          "grpc.server.GrpcServerProtocolClient",
          "proto.RaftProtos$RequestVoteReplyProto$Builder",
          "proto.RaftProtos$StartLeaderElectionReplyProto$Builder",
          "proto.RaftProtos$StartLeaderElectionRequestProto$Builder",
          "server.impl.FollowerInfoImpl",
          "server.impl.LeaderElection",
          "server.impl.LeaderLease",
          "server.impl.LeaderStateImpl",
          "server.impl.LeaderTracer",
          "server.impl.MessageStreamRequests",
          "server.impl.PendingRequest",
          "server.impl.PendingRequests",
          "server.impl.PendingStepDown",
          "server.impl.ReadIndexHeartbeats",
          "server.impl.TransferLeadership",
          "server.impl.VoteContext",
          "server.impl.WatchRequests",
          "server.leader.LogAppenderBase",
          "server.leader.LogAppenderDaemon",
          "server.metrics.LogAppenderMetrics",
          "retry.MultipleLinearRandomRetry",
          "util.DataQueue",
          "util.ResourceSemaphore");

  private LeaderClasses() {}

  /** Returns how many of the names this Ratis has. */
  static int load() {
    int found = 0;
    for (String name : NAMES) {
      try {
        Class<?> type = Class.forName("org.apache.ratis." + name);
        for (Class<?> nested : type.getDeclaredClasses()) {
          Class.forName(nested.getName());
        }
        found++;
      } catch (ClassNotFoundException renamed) {
        // That only makes a first hand-over slower.
      }
    }
    return found;
  }
}
