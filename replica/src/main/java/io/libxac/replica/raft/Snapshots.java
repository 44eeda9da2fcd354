package io.libxac.replica.raft;

import io.libxac.replica.state.NodeFolder;
import io.libxac.replica.state.Replica;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Semaphore;
import java.util.concurrent.locks.LockSupport;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.LongPredicate;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.ratis.server.protocol.TermIndex;
import org.apache.ratis.server.raftlog.RaftLog;
import org.apache.ratis.server.storage.FileInfo;
import org.apache.ratis.server.storage.RaftStorage;
import org.apache.ratis.statemachine.SnapshotInfo;
import org.apache.ratis.statemachine.SnapshotRetentionPolicy;
import org.apache.ratis.statemachine.StateMachineStorage;
import org.jspecify.annotations.Nullable;

/**
 * Ratis's snapshots, which let it cut the log and bring a node up to date without it.
 *
 * <p>The store is durable by itself, so taking a snapshot copies nothing. It syncs the store and
 * leaves a <em>mark</em>: an empty folder whose name says how much of the log is no longer needed.
 * Only when Ratis asks for a snapshot's files, to send them, is an image of the store written into
 * that folder. The image is newer than the mark. That does no harm, because it knows its own index,
 * and its receiver skips the entries up to that.
 */
final class Snapshots implements StateMachineStorage {
  /** A term, an index, and the timestamp that the store had there. */
  private static final Pattern MARK = Pattern.compile("([0-9]+)_([0-9]+)_([0-9]+)");

  private static final String IMAGE = "image";
  private static final long SETTLING_NANOS = 200_000_000;

  private final Replica replica;
  private final long logBytes;

  /** Says whether a node that is answering lacks the log up to an index. */
  private final LongPredicate isWanted;

  /** Held while the marks' folders change. Whoever applies entries never waits for it. */
  private final ReentrantLock folders = new ReentrantLock();

  /** Taken from before Ratis puts a received snapshot in place until that has been loaded. */
  private final Semaphore receiving = new Semaphore(0);

  private Path folder = Path.of("");
  private Path incoming = Path.of("");
  private volatile @Nullable Mark latest;
  private volatile long imageBytes;

  // Only the thread that applies entries uses these.
  private @Nullable Mark next;
  private long bytesSinceNext;

  Snapshots(Replica replica, long logBytes, LongPredicate isWanted) {
    this.replica = replica;
    this.logBytes = logBytes;
    this.isWanted = isWanted;
  }

  @Override
  public void init(RaftStorage storage) throws IOException {
    folder = storage.getStorageDir().getStateMachineDir().toPath();
    incoming = storage.getStorageDir().getTmpDir().toPath();
    NodeFolder.deleteTree(incoming);
  }

  @Override
  public @Nullable SnapshotInfo getLatestSnapshot() {
    return latest;
  }

  /**
   * Ratis has received a snapshot, and is about to put it in place of the marks. It has not synced
   * the files, and it would lose track of this one if it were still loading the last.
   */
  void expectNew() {
    if (!receiving.tryAcquire()) {
      receiving.acquireUninterruptibly();
      LockSupport.parkNanos(SETTLING_NANOS);
    }
    folders.lock(); // Waits for a mark or an image that is being written. No more will start.
    try {
      for (Path file : NodeFolder.walk(incoming)) {
        NodeFolder.sync(file);
      }
    } catch (IOException e) {
      receiving.release();
      throw new UncheckedIOException(e);
    } finally {
      folders.unlock();
    }
  }

  /** Finds the latest mark, and installs its image if it has one. */
  @Nullable SnapshotInfo load() throws IOException {
    Mark found = null;
    for (Path path : NodeFolder.list(Files.createDirectories(folder))) {
      Matcher name = MARK.matcher(String.valueOf(path.getFileName()));
      if (name.matches() && (found == null || Long.parseLong(name.group(2)) > found.getIndex())) {
        TermIndex point =
            TermIndex.valueOf(Long.parseLong(name.group(1)), Long.parseLong(name.group(2)));
        found = new Mark(point, Long.parseLong(name.group(3)));
      }
    }
    if (found != null && Files.isDirectory(found.image())) {
      NodeFolder.sync(folder.resolve(".."));
      replica.install(found.image());
    }
    if (replica.isInstalling()
        || (found != null && found.timestamp > replica.timeline().newest())) {
      throw replica.folder().unusable("its store lacks commits that its log no longer has");
    }
    latest = found;
    next = null;
    bytesSinceNext = 0;
    deleteAllButTheMark();
    return found;
  }

  void finishLoading() {
    receiving.release();
  }

  void noteApplied(int entryBytes) {
    bytesSinceNext += entryBytes;
  }

  /**
   * Each time the log has grown by half its limit, this marks the point of the time before. So a
   * node that is a little behind never needs an image. One that is being sent an image gets as much
   * time again as it takes the log to grow by the image's size.
   */
  long takeIfDue(TermIndex applied) throws IOException {
    if (bytesSinceNext < logBytes / 2 + imageBytes || !folders.tryLock()) {
      return RaftLog.INVALID_LOG_INDEX;
    }
    try {
      Mark due = next;
      if (isReceiving()) {
        return RaftLog.INVALID_LOG_INDEX;
      }
      next = new Mark(applied, replica.timeline().newest());
      bytesSinceNext = 0;
      if (due == null) {
        return RaftLog.INVALID_LOG_INDEX;
      }
      replica.sync();
      Files.createDirectories(due.path());
      NodeFolder.sync(folder);
      latest = due;
      deleteAllButTheMark();
      return due.getIndex();
    } finally {
      folders.unlock();
    }
  }

  private boolean isReceiving() {
    return receiving.availablePermits() == 0;
  }

  /** Frees the space of an image that has been delivered, or whose receiver has gone. */
  void deleteUnwantedImage() throws IOException {
    Mark mark = latest;
    if (mark != null && imageBytes > 0 && !isWanted.test(mark.getIndex()) && folders.tryLock()) {
      try {
        if (!isReceiving()) {
          deleteAllButTheMark();
        }
      } finally {
        folders.unlock();
      }
    }
  }

  /** An image loses its name first, so that a crash cannot leave a part of one under it. */
  private void deleteAllButTheMark() throws IOException {
    Mark mark = latest;
    imageBytes = 0;
    if (mark != null && Files.exists(mark.image())) {
      NodeFolder.deleteTree(mark.partialImage());
      Files.move(mark.image(), mark.partialImage());
      NodeFolder.sync(mark.path());
    }
    for (Path path : NodeFolder.list(folder)) {
      NodeFolder.deleteTree(mark != null && path.equals(mark.path()) ? mark.partialImage() : path);
    }
  }

  @Override
  public void format() {}

  @Override
  public void cleanupOldSnapshots(SnapshotRetentionPolicy policy) {}

  /** A point of the log up to which the store is durable. */
  private final class Mark implements SnapshotInfo {
    private final TermIndex point;
    private final long timestamp;

    Mark(TermIndex point, long timestamp) {
      this.point = point;
      this.timestamp = timestamp;
    }

    Path path() {
      return folder.resolve(point.getTerm() + "_" + point.getIndex() + "_" + timestamp);
    }

    Path image() {
      return path().resolve(IMAGE);
    }

    Path partialImage() {
      return path().resolve(IMAGE + ".partial");
    }

    @Override
    public TermIndex getTermIndex() {
      return point;
    }

    /** Ratis asks even on behalf of a node that is down. After an exception it tries again. */
    @Override
    public List<FileInfo> getFiles() {
      folders.lock();
      try {
        if (!equals(latest) || isReceiving() || !isWanted.test(getIndex())) {
          throw new IllegalStateException("no node that is answering needs snapshot " + this);
        }
        if (!Files.exists(image())) {
          NodeFolder.deleteTree(partialImage());
          replica.writeImage(partialImage());
          Files.move(partialImage(), image());
        }
        List<FileInfo> files = new ArrayList<>();
        for (Path file : NodeFolder.list(image())) {
          files.add(new FileInfo(file, null));
        }
        imageBytes = files.stream().mapToLong(FileInfo::getFileSize).sum();
        return files;
      } catch (IOException e) {
        throw new UncheckedIOException(e);
      } finally {
        folders.unlock();
      }
    }

    @Override
    public String toString() {
      return point.toString();
    }
  }
}
