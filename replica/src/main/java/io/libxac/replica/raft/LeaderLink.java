package io.libxac.replica.raft;

import io.libxac.XacException;
import io.libxac.replica.UnavailableException;
import io.libxac.replica.entries.Bundle;
import io.libxac.replica.entries.Verdict;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.security.SecureRandom;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.Executor;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import org.apache.ratis.client.RaftClient;
import org.apache.ratis.protocol.Message;
import org.apache.ratis.protocol.RaftClientReply;
import org.apache.ratis.protocol.RaftClientRequest;
import org.apache.ratis.protocol.RaftPeer;
import org.apache.ratis.protocol.RaftPeerId;
import org.apache.ratis.protocol.exceptions.StateMachineException;
import org.apache.ratis.server.RaftServer;
import org.apache.ratis.thirdparty.com.google.protobuf.UnsafeByteOperations;
import org.jspecify.annotations.Nullable;

/**
 * The way from this node to whichever node leads: a method call if it is this one, and otherwise
 * one stream that all threads share. The local server knows who leads, so nothing is searched for.
 */
final class LeaderLink {
  /** One leader in one term, and a client for it unless it is this node. */
  record Route(RaftPeerId leader, long term, @Nullable RaftClient client, Bundler bundler) {}

  final RaftServer.Division division;

  private final Cluster cluster;
  private final RaftServer server;
  private final StoreMachine machine;
  private final long tag;

  /** Starts at random, because Ratis answers a call that it has seen before from its cache. */
  private final AtomicLong calls = new AtomicLong(new SecureRandom().nextLong() >>> 2);

  /** Its thread ends when it is idle, so it needs no closing. */
  private final Executor sending =
      new ThreadPoolExecutor(
          0,
          1,
          1,
          TimeUnit.SECONDS,
          new LinkedBlockingQueue<>(),
          RaftNode.daemons("libxac-node-send"));

  private final AtomicLong answeredIndex = new AtomicLong(-1);
  private volatile @Nullable Route route;
  private volatile boolean closed;

  LeaderLink(
      Cluster cluster, RaftServer server, RaftServer.Division division, StoreMachine machine) {
    this.cluster = cluster;
    this.server = server;
    this.division = division;
    this.machine = machine;
    this.tag = Sender.tagOf(server.getId());
  }

  long appliedIndex() {
    return machine.getLastAppliedTermIndex().getIndex();
  }

  /** The newest entry of this node's that a leader has answered. */
  long answeredIndex() {
    return answeredIndex.get();
  }

  boolean isStopped() {
    return closed || machine.failure() != null || !division.getInfo().isAlive();
  }

  /** The exception for a call on a node that has stopped. */
  RuntimeException stopped() {
    if (closed) {
      return new IllegalStateException("node " + server.getId() + " is closed");
    }
    Throwable failure = machine.failure();
    return new UnavailableException(
        "node " + server.getId() + " has stopped, because " + whyStopped(failure), failure);
  }

  private String whyStopped(@Nullable Throwable failure) {
    if (failure instanceof StoreMachine.LogFailure) {
      return "it could not write its log: " + failure.getMessage();
    }
    if (failure != null) {
      return "it could not apply the log: "
          + (failure instanceof XacException ? failure.getMessage() : failure);
    }
    // A node that has not heard of its removal is told when it asks for votes.
    boolean removed =
        division.getInfo().isCandidate()
            || !division.getRaftConf().getCurrentPeers().contains(division.getPeer());
    return removed
        ? "it has been removed from the cluster"
        : "Ratis has shut it down after an error, which it has logged";
  }

  /** Stops this node, whose votes and acknowledgements would be for a log that it does not have. */
  void stopAsStranger() {
    machine.failAsStranger();
    RaftNode.daemons("libxac-node-stop").newThread(division::close).start();
  }

  /** Says that no leader answered, and whom this node expects to hear from. */
  String noLeaderIn(Deadline deadline) {
    List<String> members =
        division.getRaftConf().getCurrentPeers().stream()
            .map(peer -> peer.getId().toString())
            .sorted()
            .toList();
    String name = server.getId().toString();
    return "node "
        + name
        + " reached no leader with a majority of the members "
        + members
        + " in "
        + deadline
        + (members.contains(name) ? "" : ", and has to join to be one of them");
  }

  /** Whether the route still leads to the leader, as far as this node knows. */
  boolean isCurrent(Route known) {
    return known.term() == division.getInfo().getCurrentTerm()
        && known.leader().equals(division.getInfo().getLeaderId());
  }

  boolean hasLeaderOtherThan(@Nullable Route known) {
    return division.getInfo().getLeaderId() != null && (known == null || !isCurrent(known));
  }

  /** The route to the leader, or null if none is known. */
  @Nullable Route route() {
    Route known = route;
    return known != null && isCurrent(known) ? known : reroute();
  }

  private synchronized @Nullable Route reroute() {
    Route known = route;
    if (known != null && isCurrent(known)) {
      return known;
    }
    discard(known);
    long term = division.getInfo().getCurrentTerm();
    RaftPeerId leader = division.getInfo().getLeaderId();
    RaftPeer peer = leader == null || closed ? null : division.getRaftConf().getPeer(leader);
    if (peer != null) {
      boolean here = peer.getId().equals(server.getId());
      RaftClient client = here ? null : RaftSettings.newClient(cluster, List.of(peer));
      Bundler bundler = new Bundler(bytes -> send(peer.getId(), client, bytes), sending);
      route = new Route(peer.getId(), term, client, bundler);
    }
    return route;
  }

  /** Gives up a route. Its stream is no use after any error, and closing it may take seconds. */
  @SuppressWarnings("ReferenceEquality")
  synchronized void discard(@Nullable Route broken) {
    if (broken != null && broken == route) {
      route = null;
      RaftClient client = broken.client();
      if (client != null) {
        RaftNode.daemons("libxac-node-disconnect").newThread(() -> closeQuietly(client)).start();
      }
    }
  }

  static void closeQuietly(RaftClient client) {
    try {
      client.close();
    } catch (IOException e) {
      // Nothing more is wanted of it.
    }
  }

  /**
   * Sends one copy of an entry. If that fails with a {@link StateMachineException}, the leader has
   * kept the copy out of the log. After any other failure it may be there.
   */
  CompletableFuture<Verdict> submit(Route to, ByteBuffer entry) {
    return Bundle.admits(entry)
        ? to.bundler().submit(entry)
        : send(to.leader(), to.client(), entry).thenApply(verdicts -> verdicts.get(0));
  }

  private CompletableFuture<List<Verdict>> send(
      RaftPeerId leader, @Nullable RaftClient client, ByteBuffer bytes) {
    RaftClientRequest request =
        RaftClientRequest.newBuilder()
            .setClientId(Sender.idOf(tag, machine.origin()))
            .setServerId(leader)
            .setGroupId(division.getMemberId().getGroupId())
            .setCallId(calls.incrementAndGet())
            .setMessage(Message.valueOf(UnsafeByteOperations.unsafeWrap(bytes)))
            .setType(RaftClientRequest.writeRequestType())
            .build();
    boolean interrupted = Thread.interrupted();
    try {
      CompletableFuture<RaftClientReply> reply =
          client == null
              ? server.submitClientRequestAsync(request)
              : client.getClientRpc().sendRequestAsyncUnordered(request);
      return reply.thenApply(this::verdictsIn);
    } catch (IOException | RuntimeException e) {
      return CompletableFuture.failedFuture(e);
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }

  private List<Verdict> verdictsIn(RaftClientReply reply) {
    if (!reply.isSuccess()) {
      throw new CompletionException(reply.getException());
    }
    answeredIndex.accumulateAndGet(reply.getLogIndex(), Math::max);
    return Verdict.read(reply.getMessage().getContent().asReadOnlyByteBuffer());
  }

  synchronized void close() {
    closed = true;
    discard(route);
  }
}
