package io.libxac.bench.cluster;

import io.libxac.bench.harness.Check;
import io.libxac.replica.raft.Cluster;
import io.libxac.replica.raft.RaftSettings;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicLong;
import org.apache.ratis.client.RaftClient;
import org.apache.ratis.protocol.Message;
import org.apache.ratis.protocol.RaftClientReply;
import org.apache.ratis.protocol.RaftClientRequest;
import org.apache.ratis.protocol.RaftGroup;
import org.apache.ratis.protocol.RaftPeerId;
import org.apache.ratis.server.DivisionInfo;
import org.apache.ratis.server.RaftServer;
import org.apache.ratis.server.storage.RaftStorage;
import org.apache.ratis.statemachine.TransactionContext;
import org.apache.ratis.statemachine.impl.BaseStateMachine;
import org.apache.ratis.thirdparty.com.google.protobuf.ByteString;

/**
 * Bare Ratis, whose state machine only counts. It has a node's settings, and like a node it calls
 * its own server directly if that leads. Unlike a node, a follower does not wait to apply its
 * entry.
 */
final class RatisMember implements Member {
  private static final int PATIENCE_MILLIS = 60_000;

  private final Cluster cluster;
  private final RaftServer server;
  private final DivisionInfo info;
  private final RaftClient client;
  private final Message entry;
  private final AtomicLong calls = new AtomicLong();
  private final AtomicLong applied = new AtomicLong();

  RatisMember(Path folder, int number, List<Integer> ports, int entryBytes) throws IOException {
    String name = Member.name(number);
    cluster = new Cluster("bare", Member.peers(ports), null, Duration.ofMinutes(1), 64 << 20);
    entry = Message.valueOf(ByteString.copyFrom(new byte[entryBytes]));
    server =
        RaftServer.newBuilder()
            .setServerId(RaftPeerId.valueOf(name))
            .setGroup(RaftGroup.valueOf(cluster.groupId(), cluster.allPeers()))
            .setOption(RaftStorage.StartupOption.RECOVER)
            .setStateMachine(new Counter())
            .setProperties(RaftSettings.forServer(cluster, name, folder))
            .build();
    server.start();
    info = server.getDivision(cluster.groupId()).getInfo();
    client = RaftSettings.newClient(cluster, cluster.allPeers());
  }

  private final class Counter extends BaseStateMachine {
    @Override
    public CompletableFuture<Message> applyTransaction(TransactionContext context) {
      updateLastAppliedTermIndex(context.getLogEntry().getTerm(), context.getLogEntry().getIndex());
      applied.incrementAndGet();
      return CompletableFuture.completedFuture(Message.EMPTY);
    }
  }

  @Override
  public boolean leads() throws InterruptedException {
    for (int waited = 0; info.getLeaderId() == null || info.getLastAppliedIndex() < 0; waited++) {
      Check.that(waited < PATIENCE_MILLIS, "bare Ratis elected no leader");
      Thread.sleep(1);
    }
    return info.isLeader();
  }

  @Override
  public void commit(int writer) {
    RaftClientRequest request =
        RaftClientRequest.newBuilder()
            .setClientId(client.getId())
            .setServerId(info.getLeaderId())
            .setGroupId(cluster.groupId())
            .setCallId(calls.incrementAndGet())
            .setMessage(entry)
            .setType(RaftClientRequest.writeRequestType())
            .build();
    try {
      CompletableFuture<RaftClientReply> reply =
          info.isLeader()
              ? server.submitClientRequestAsync(request)
              : client.getClientRpc().sendRequestAsyncUnordered(request);
      Check.that(reply.join().isSuccess(), "bare Ratis lost its leader");
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  @Override
  public long applied(long expected) throws InterruptedException {
    for (int waited = 0; applied.get() < expected && waited < PATIENCE_MILLIS; waited++) {
      Thread.sleep(1);
    }
    return applied.get();
  }
}
