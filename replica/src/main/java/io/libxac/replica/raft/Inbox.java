package io.libxac.replica.raft;

import io.libxac.replica.state.NodeFolder;
import java.io.IOException;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.apache.ratis.proto.RaftProtos.AppendEntriesReplyProto;
import org.apache.ratis.proto.RaftProtos.AppendEntriesReplyProto.AppendResult;
import org.apache.ratis.proto.RaftProtos.AppendEntriesRequestProto;
import org.apache.ratis.proto.RaftProtos.CommitInfoProto;
import org.apache.ratis.proto.RaftProtos.InstallSnapshotReplyProto;
import org.apache.ratis.proto.RaftProtos.InstallSnapshotRequestProto;
import org.apache.ratis.proto.RaftProtos.InstallSnapshotResult;
import org.apache.ratis.proto.RaftProtos.RequestVoteReplyProto;
import org.apache.ratis.proto.RaftProtos.RequestVoteRequestProto;
import org.apache.ratis.server.RaftServer;
import org.jspecify.annotations.Nullable;

/**
 * Stands between the network and Ratis's server, and sees what other nodes send. Ratis itself
 * counts a vote as word from a leader, and forgets how far the others have got whenever it refuses
 * a message, so a follower that is stuck would seem to have no lag.
 */
final class Inbox {
  final ImageArrival image;

  private final Path group;
  private final AppendGate gate = new AppendGate();
  private volatile long heardNanos = System.nanoTime();
  private volatile List<CommitInfoProto> commits = List.of();

  Inbox(Path group, StoreMachine machine) {
    this.group = group;
    this.image = new ImageArrival(group, machine);
  }

  /** When a leader's message was last answered, or else when the node started. */
  long heardNanos() {
    return heardNanos;
  }

  /** How far each node had committed, by a leader's last message. */
  List<CommitInfoProto> commits() {
    return commits;
  }

  /** The server as the network is to see it. */
  RaftServer before(RaftServer server) {
    return (RaftServer)
        Proxy.newProxyInstance(
            RaftServer.class.getClassLoader(),
            new Class<?>[] {RaftServer.class},
            (proxy, method, arguments) -> call(server, method, arguments));
  }

  @SuppressWarnings("FutureReturnValueIgnored") // The proxy returns it as its own type.
  private @Nullable Object call(RaftServer server, Method method, Object @Nullable [] arguments)
      throws Throwable {
    Object message = arguments == null ? null : arguments[0];
    if (message instanceof AppendEntriesRequestProto request
        && method.getName().equals("appendEntriesAsync")) {
      return append(server, request);
    }
    if (message instanceof InstallSnapshotRequestProto request) {
      return receive(server, request);
    }
    if (message instanceof RequestVoteRequestProto request) {
      return vote(server, request);
    }
    try {
      return method.invoke(server, arguments);
    } catch (InvocationTargetException e) {
      throw e.getTargetException();
    }
  }

  private CompletableFuture<AppendEntriesReplyProto> append(
      RaftServer server, AppendEntriesRequestProto request) throws IOException {
    boolean heartbeat = request.getEntriesCount() == 0;
    if (!heartbeat) {
      image.noteEntries();
    }
    return (heartbeat ? server.appendEntriesAsync(request) : gate.append(server, request))
        .thenApply(
            reply -> {
              if (reply.getResult() != AppendResult.NOT_LEADER) {
                commits = request.getCommitInfosList();
                heardNanos = System.nanoTime();
              }
              return reply;
            });
  }

  private InstallSnapshotReplyProto receive(RaftServer server, InstallSnapshotRequestProto request)
      throws IOException {
    InstallSnapshotReplyProto reply = image.receive(server, request);
    if (reply.getResult() != InstallSnapshotResult.NOT_LEADER) {
      heardNanos = System.nanoTime();
    }
    return reply;
  }

  /** Ratis records a vote by a rename that it does not sync, so a power cut could undo it. */
  private RequestVoteReplyProto vote(RaftServer server, RequestVoteRequestProto request)
      throws IOException {
    RequestVoteReplyProto reply = server.requestVote(request);
    if (!request.getPreVote() && reply.getServerReply().getSuccess()) {
      NodeFolder.sync(group.resolve("current"));
    }
    return reply;
  }
}
