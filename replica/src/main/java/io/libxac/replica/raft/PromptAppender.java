package io.libxac.replica.raft;

import java.util.List;
import org.apache.ratis.grpc.server.GrpcLogAppender;
import org.apache.ratis.proto.RaftProtos.AppendEntriesRequestProto;
import org.apache.ratis.proto.RaftProtos.InstallSnapshotRequestProto;
import org.apache.ratis.server.RaftServer;
import org.apache.ratis.server.leader.FollowerInfo;
import org.apache.ratis.server.leader.LeaderState;
import org.apache.ratis.server.raftlog.RaftLogIOException;
import org.apache.ratis.server.storage.FileInfo;
import org.apache.ratis.statemachine.SnapshotInfo;
import org.apache.ratis.statemachine.impl.FileListSnapshotInfo;
import org.apache.ratis.thirdparty.com.google.common.collect.Iterables;
import org.jspecify.annotations.Nullable;

/**
 * Ratis's sender of the log to one follower, with some of its heartbeats sent early.
 *
 * <p>A follower learns that an entry is committed only from the leader's next message, which on an
 * idle cluster is a heartbeat 300 ms later. This sends that heartbeat at once if the entry came
 * from the follower, whose caller is waiting for it. For any other entry it waits a few
 * milliseconds, in case a later entry can carry the news.
 *
 * <p>A follower that needs a snapshot gets only heartbeats until an image has been written for it.
 */
final class PromptAppender extends GrpcLogAppender {
  private static final long LULL_MILLIS = 5;

  /** A follower that has answered within this time is taken to be up. */
  private static final long ANSWERING_MILLIS = 3000;

  final ImageSending sending = new ImageSending();

  private volatile boolean wantsImage;

  /** The newest index that a caller on the follower is waiting for. */
  private volatile long awaited = -1;

  // Only the appender's own thread uses these.
  private long toldCommitted = -1;
  private long sentNanos;
  private boolean lacksLog;
  private long lackedSinceNanos;

  PromptAppender(RaftServer.Division server, LeaderState state, FollowerInfo follower) {
    super(server, state, follower);
  }

  /** Says that an entry which the follower sent is committed. */
  void announce(long index) {
    awaited = index;
    notifyLogAppender();
  }

  /** Whether the follower is up, and is waiting for an image or being sent one. */
  boolean wantsImage() {
    return wantsImage && isRunning();
  }

  /** Whether the follower is up, and does not yet have the log as far as an index. */
  boolean isCatchingUpTo(long index) {
    return isRunning()
        && (wantsImage || silentMillis() < ANSWERING_MILLIS)
        && getFollower().getMatchIndex() < index;
  }

  long silentMillis() {
    return getFollower().getLastRpcResponseTime().elapsedTimeMs();
  }

  /** Ratis would send a snapshot even to a node that is down, so this waits for a sign of life. */
  @Override
  public @Nullable SnapshotInfo shouldInstallSnapshot() {
    SnapshotInfo mark = super.shouldInstallSnapshot();
    if (!lacksLog) {
      lackedSinceNanos = System.nanoTime();
    }
    lacksLog = mark != null;
    long lackedMillis = (System.nanoTime() - lackedSinceNanos) / 1_000_000;
    wantsImage = lacksLog && silentMillis() < Math.min(lackedMillis, ANSWERING_MILLIS);
    List<FileInfo> image = mark != null && wantsImage ? mark.getFiles() : List.of();
    return mark == null || image.isEmpty()
        ? null
        : new FileListSnapshotInfo(image, mark.getTermIndex());
  }

  @Override
  public Iterable<InstallSnapshotRequestProto> newInstallSnapshotRequests(
      String requestId, SnapshotInfo snapshot) {
    sending.begin(snapshot.getFiles().stream().mapToLong(FileInfo::getFileSize).sum());
    return Iterables.transform(
        super.newInstallSnapshotRequests(requestId, snapshot), this::notePiece);
  }

  private InstallSnapshotRequestProto notePiece(InstallSnapshotRequestProto piece) {
    sending.notePiece(
        piece.getSnapshotChunk().getFileChunksList().stream()
            .mapToLong(chunk -> chunk.getData().size())
            .sum());
    return piece;
  }

  void giveUpImageIfStuck() {
    if (sending.totalBytes() > 0) {
      boolean erred = getFollower().getErrorState().getErrorCountToDelay() > 0;
      sending.giveUpIfStuck(erred, silentMillis());
    }
  }

  @Override
  public long getWaitTimeMs() {
    if (lacksLog) {
      return LULL_MILLIS;
    }
    long committed = Math.min(getRaftLog().getLastCommittedIndex(), getFollower().getMatchIndex());
    long quietMillis = (System.nanoTime() - sentNanos) / 1_000_000;
    if (committed > toldCommitted
        && (awaited > toldCommitted || quietMillis >= LULL_MILLIS)
        && !hasPendingDataRequests()
        && !hasAppendEntries()) {
      triggerHeartbeat();
    }
    // Ratis loses a signal that comes just before the wait, so a busy appender never waits long.
    boolean busy = toldCommitted < getRaftLog().getNextIndex() - 1 || quietMillis < LULL_MILLIS;
    return Math.min(super.getWaitTimeMs(), busy ? LULL_MILLIS : Long.MAX_VALUE);
  }

  @Override
  public @Nullable AppendEntriesRequestProto newAppendEntriesRequest(long callId, boolean heartbeat)
      throws RaftLogIOException {
    if (lacksLog) {
      sending.end(); // Ratis asks for a heartbeat straight after a transfer, however that ended.
    }
    if (lacksLog && !heartbeat && getHeartbeatWaitTimeMs() > 0) {
      return null;
    }
    AppendEntriesRequestProto request =
        super.newAppendEntriesRequest(callId, heartbeat || lacksLog);
    if (request != null) {
      long last = request.getPreviousLog().getIndex() + request.getEntriesCount();
      toldCommitted = Math.max(toldCommitted, Math.min(request.getLeaderCommit(), last));
      sentNanos = System.nanoTime();
    }
    return request;
  }
}
