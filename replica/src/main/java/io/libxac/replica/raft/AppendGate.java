package io.libxac.replica.raft;

import java.io.IOException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.apache.ratis.proto.RaftProtos.AppendEntriesReplyProto;
import org.apache.ratis.proto.RaftProtos.AppendEntriesRequestProto;
import org.apache.ratis.server.RaftServer;

/**
 * Holds back entries whose indexes a follower is still writing, as after a broken stream or a
 * change of leader.
 *
 * <p>Ratis 3.3.0 takes a message that starts at the same index as one under way for a copy of it,
 * whatever its length and term. It then acknowledges entries that it has not written, and may apply
 * those of the old leader in their place. {@code RatisTest} shows that.
 */
final class AppendGate {
  private static final long PATIENCE_NANOS = TimeUnit.SECONDS.toNanos(3);

  /** Ends when all that has been let through is written. */
  private CompletableFuture<?> newest = CompletableFuture.completedFuture(null);

  private long newestIndex = -1;

  /** Passes a message that has entries to Ratis. */
  synchronized CompletableFuture<AppendEntriesReplyProto> append(
      RaftServer server, AppendEntriesRequestProto request) throws IOException {
    if (request.getEntries(0).getIndex() <= newestIndex
        && !new Deadline(PATIENCE_NANOS).await(newest, Long.MAX_VALUE)) {
      throw new IOException("the log is still writing entries up to " + newestIndex);
    }
    CompletableFuture<AppendEntriesReplyProto> reply = server.appendEntriesAsync(request);
    if (!reply.isDone()) { // A refusal comes at once, and leaves earlier messages under way.
      newest = newest.isDone() ? reply : CompletableFuture.allOf(newest, reply);
      newestIndex = request.getEntries(request.getEntriesCount() - 1).getIndex();
    }
    return reply;
  }
}
