package io.libxac.replica.raft;

import io.libxac.replica.state.NodeFolder;
import io.libxac.replica.state.Replica;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.Semaphore;
import java.util.concurrent.locks.LockSupport;
import java.util.concurrent.locks.ReentrantLock;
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
 * Only when a follower needs the snapshot is an image of the store written into that folder. The
 * image is newer than the mark. That does no harm, because it knows its own index, and its receiver
 * skips the entries up to that.
 */
final class Snapshots implements StateMachineStorage {
  /** A term, an index, and the timestamp that the store had there. */
  private static final Pattern MARK = Pattern.compile("([0-9]+)_([0-9]+)_([0-9]+)");

  /** No name is used twice, so one transfer can never mix the files of two images. */
  private static final String IMAGE_PREFIX = "image-";

  private static final long SETTLING_NANOS = 200_000_000;

  private final Replica replica;
  private final long logBytes;
  private final Followers followers;

  /** Held while the marks' folders change. Whoever applies entries never waits for it. */
  private final ReentrantLock folders = new ReentrantLock();

  /** Taken from before Ratis puts a received snapshot in place until that has been loaded. */
  private final Semaphore receiving = new Semaphore(0);

  private Path folder = Path.of("");
  private Path incoming = Path.of("");
  private volatile @Nullable Mark latest;

  /** The size of the last image that was written. */
  private volatile long imageBytes;

  // Only the thread that applies entries uses these.
  private @Nullable Mark next;
  private long bytesSinceNext;

  Snapshots(Replica replica, long logBytes, Followers followers) {
    this.replica = replica;
    this.logBytes = logBytes;
    this.followers = followers;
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

  /** The index of the latest mark in a folder, or -1. */
  static long newestIndexIn(Path marks) throws IOException {
    return NodeFolder.list(marks).stream()
        .map(path -> MARK.matcher(String.valueOf(path.getFileName())))
        .filter(Matcher::matches)
        .mapToLong(name -> Long.parseLong(name.group(2)))
        .max()
        .orElse(-1);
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
    Path image = found == null ? null : found.findImage();
    if (image != null) {
      NodeFolder.sync(folder.resolve(".."));
      replica.install(image);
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
   * node that is a little behind never needs an image. One that is catching up from an image gets
   * as much time again as it takes the log to grow by the image's size.
   */
  long takeIfDue(TermIndex applied) throws IOException {
    if (!isDue() || !folders.tryLock()) {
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

  private boolean isDue() {
    long excess = bytesSinceNext - logBytes / 2;
    return excess >= imageBytes
        || (excess >= 0 && (next == null || !followers.anyIsCatchingUpTo(next.getIndex())));
  }

  /** Writes an image if a follower wants one, and deletes it once none does. */
  void tendImage() throws IOException {
    Mark mark = latest;
    boolean wanted = followers.anyWantsImage();
    if (mark == null || wanted != mark.files.isEmpty() || !folders.tryLock()) {
      return;
    }
    try {
      if (!isReceiving() && mark.equals(latest)) {
        deleteAllButTheMark();
        if (wanted) {
          writeImage(mark);
        }
      }
    } finally {
      folders.unlock();
    }
  }

  private void writeImage(Mark mark) throws IOException {
    Path image = mark.path().resolve(IMAGE_PREFIX + UUID.randomUUID());
    try {
      replica.writeImage(mark.partialImage());
      Files.move(mark.partialImage(), image);
    } finally {
      NodeFolder.deleteTree(mark.partialImage());
    }
    // In order of name, since the receiver writes a file's digest to NAME.md5, which may be taken.
    List<FileInfo> files =
        NodeFolder.list(image).stream().map(file -> new FileInfo(file, null)).toList();
    imageBytes = files.stream().mapToLong(FileInfo::getFileSize).sum();
    mark.files = files;
  }

  /** An image loses its name first, so that a crash cannot leave a part of one under it. */
  private void deleteAllButTheMark() throws IOException {
    Mark mark = latest;
    Path image = mark == null ? null : mark.findImage();
    if (mark != null && image != null) {
      mark.files = List.of();
      NodeFolder.deleteTree(mark.partialImage());
      Files.move(image, mark.partialImage());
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
    private volatile List<FileInfo> files = List.of();

    Mark(TermIndex point, long timestamp) {
      this.point = point;
      this.timestamp = timestamp;
    }

    Path path() {
      return folder.resolve(point.getTerm() + "_" + point.getIndex() + "_" + timestamp);
    }

    @Nullable Path findImage() throws IOException {
      return NodeFolder.list(path()).stream()
          .filter(image -> String.valueOf(image.getFileName()).startsWith(IMAGE_PREFIX))
          .findAny()
          .orElse(null);
    }

    Path partialImage() {
      return path().resolve("partial");
    }

    @Override
    public TermIndex getTermIndex() {
      return point;
    }

    /** Empty while there is no image. */
    @Override
    public List<FileInfo> getFiles() {
      return files;
    }

    @Override
    public String toString() {
      return point.toString();
    }
  }
}
