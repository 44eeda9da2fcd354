package io.libxac.replica.raft;

import org.apache.ratis.conf.Parameters;
import org.apache.ratis.grpc.GrpcFactory;
import org.apache.ratis.grpc.server.GrpcServices;
import org.apache.ratis.rpc.RpcFactory;
import org.apache.ratis.rpc.RpcType;
import org.apache.ratis.server.RaftServer;
import org.apache.ratis.server.leader.FollowerInfo;
import org.apache.ratis.server.leader.LeaderState;
import org.apache.ratis.server.leader.LogAppender;

/**
 * Ratis's gRPC transport, with an {@link Inbox}, and a {@link PromptAppender} for each follower.
 * Ratis loads it by name.
 */
public final class PromptGrpc implements RpcType {
  /** The key of the inbox among the parameters. */
  static final String INBOX = "libxac.inbox";

  @Override
  public String name() {
    return PromptGrpc.class.getName();
  }

  @Override
  public RpcFactory newFactory(Parameters parameters) {
    return new GrpcFactory(parameters) {
      @Override
      public GrpcServices newRaftServerRpc(RaftServer server) {
        return super.newRaftServerRpc(parameters.getNonNull(INBOX, Inbox.class).before(server));
      }

      @Override
      public LogAppender newLogAppender(
          RaftServer.Division server, LeaderState state, FollowerInfo follower) {
        PromptAppender appender = new PromptAppender(server, state, follower);
        ((StoreMachine) server.getStateMachine()).followers.add(appender);
        return appender;
      }
    };
  }
}
