package io.libxac.replica.raft;

import io.libxac.replica.state.NodeFolder;
import java.io.IOException;
import java.nio.file.Path;
import org.apache.ratis.proto.RaftProtos.InstallSnapshotReplyProto;
import org.apache.ratis.proto.RaftProtos.InstallSnapshotRequestProto;
import org.apache.ratis.proto.RaftProtos.InstallSnapshotRequestProto.SnapshotChunkProto;
import org.apache.ratis.proto.RaftProtos.InstallSnapshotResult;
import org.apache.ratis.server.RaftServer;
import org.jspecify.annotations.Nullable;

/**
 * The progress of an image on its way to this node. It also deletes what has arrived of one that
 * was given up, which Ratis would keep, and refuses any further piece of that one.
 */
final class ImageArrival {
  private final Path folder;
  private final StoreMachine machine;

  /** Ratis's id for the transfer that is under way. */
  private volatile @Nullable String transfer;

  private volatile @Nullable String failure;
  private volatile long receivedBytes;
  private volatile long totalBytes;

  ImageArrival(Path group, StoreMachine machine) {
    this.folder = group.resolve("tmp");
    this.machine = machine;
  }

  /** Passes one piece to Ratis. */
  synchronized InstallSnapshotReplyProto receive(
      RaftServer server, InstallSnapshotRequestProto request) throws IOException {
    SnapshotChunkProto piece = request.getSnapshotChunk();
    boolean first = piece.getRequestIndex() == 0;
    if (!first && !piece.getRequestId().equals(transfer)) {
      throw new IOException("this transfer of a snapshot has been given up");
    }
    int pauses = machine.pauses();
    InstallSnapshotReplyProto reply;
    try {
      reply = server.installSnapshot(request);
    } catch (IOException | RuntimeException e) {
      machine.failIfPausedSince(pauses, e);
      giveUp();
      failure = RaftNode.rootOf(e);
      throw e;
    }
    if (reply.getResult() != InstallSnapshotResult.NOT_LEADER) {
      if (first) {
        deleteAllBut(piece.getRequestId());
      }
      receivedBytes =
          piece.getFileChunksList().stream()
              .map(chunk -> (long) chunk.getData().size())
              .reduce(first ? 0 : receivedBytes, Long::sum);
      totalBytes = piece.getTotalSize();
      transfer = piece.getDone() ? null : piece.getRequestId();
      failure = piece.getDone() ? null : failure;
    }
    return reply;
  }

  /** The leader is sending entries, so it is sending no image. */
  void noteEntries() throws IOException {
    if (transfer != null || failure != null) {
      giveUp();
    }
  }

  private synchronized void giveUp() throws IOException {
    transfer = null;
    failure = null;
    NodeFolder.deleteTree(folder);
  }

  private void deleteAllBut(String id) throws IOException {
    for (Path path : NodeFolder.list(folder)) {
      if (!String.valueOf(path.getFileName()).endsWith(id)) {
        NodeFolder.deleteTree(path);
      }
    }
  }

  boolean isUnderWay() {
    return transfer != null;
  }

  /** Why the last transfer failed here, unless one has succeeded since. */
  @Nullable String failure() {
    return failure;
  }

  long receivedBytes() {
    return receivedBytes;
  }

  long totalBytes() {
    return totalBytes;
  }
}
