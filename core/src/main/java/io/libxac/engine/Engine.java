package io.libxac.engine;

import io.libxac.checksums.PageChecker;
import io.libxac.checksums.PageReader;
import io.libxac.control.Lease;
import io.libxac.control.Level;
import io.libxac.control.LockFile;
import io.libxac.control.SharedState;
import io.libxac.files.DataFile;
import io.libxac.files.Failure;
import io.libxac.files.FileSystems;
import io.libxac.files.Folders;
import io.libxac.files.Pages;
import io.libxac.files.StoreFolder;
import io.libxac.log.DataFiles;
import io.libxac.replication.Replicator;
import io.libxac.shim.SystemException;
import io.libxac.threads.Lifetime;
import io.libxac.threads.Resources;
import io.libxac.versions.Versions;
import io.libxac.workspace.Workspace;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * An open store, below the public API. Whoever calls a method that does I/O or takes a lock must do
 * so through {@link Lifetime#call}.
 */
public final class Engine implements AutoCloseable {
  private final Settings settings;
  private final LockFile lockFile;
  private final Lease lease;
  private final Session session;
  private final Resources resources;
  private final Lifetime lifetime;
  private final CheckpointPolicy checkpoints;
  private final Committer committer;
  private final Watches watches;
  private final Housekeeper housekeeper;
  private volatile Runnable closeWindows = () -> {};
  private @Nullable Replicator replicator;

  Engine(Entrance entrance, Session session, Resources resources, Housekeeper housekeeper) {
    this.settings = entrance.settings;
    this.lockFile = entrance.lockFile;
    this.lease = entrance.lease;
    this.session = session;
    this.resources = resources;
    this.housekeeper = housekeeper;
    lifetime = session.lifetime;
    lifetime.setLockReleaser(session.shared::releaseLocks);
    checkpoints = new CheckpointPolicy(session);
    committer =
        new Committer(session, new LatchSequencer(session, checkpoints), checkpoints, housekeeper);
    watches = new Watches(session.shared, lifetime);
    resources.add(this::stopWork);
    housekeeper.serve(session, checkpoints);
  }

  /**
   * Makes this one of a node's two engines, before any transaction has begun. The one with no
   * replicator applies the cluster's commits, and alone may write.
   */
  public void serveNode(@Nullable Replicator nodeReplicator) {
    replicator = nodeReplicator;
    if (replicator == null) {
      committer.refusal = null;
    }
  }

  /** What orders the commits, if the store is a node of a cluster. */
  public @Nullable Replicator replicator() {
    return replicator;
  }

  /** The timestamp that callers are told for a value of this store's clock. */
  public long timestampOf(long snapshot) {
    return replicator == null ? snapshot : replicator.timestampOf(snapshot);
  }

  /** A node's own stores know which snapshots are whole, but a tool that looks in does not. */
  private void requireWhole() {
    if (replicator == null && committer.refusal != null) {
      session.folder.requireWhole();
    }
  }

  public Lifetime lifetime() {
    return lifetime;
  }

  public SharedState shared() {
    return session.shared;
  }

  public Versions versions() {
    return session.versions;
  }

  public DataFiles files() {
    return session.files;
  }

  public Committer committer() {
    return committer;
  }

  public Watches watches() {
    return watches;
  }

  public Level level() {
    return session.level;
  }

  /** A number that every engine on this folder has, and no other. */
  public long identity() {
    return lockFile.identity();
  }

  public Path folder() {
    return session.folder.path();
  }

  /** Whether an update may write. */
  public boolean mayWrite() {
    return replicator != null || committer.refusal == null;
  }

  /** How many times the store has been opened with suspect data. */
  public long losses() {
    return session.shared.clock.now() / LastSession.LOST_COMMITS;
  }

  public int policy() {
    return session.shared.header.policy();
  }

  /** Sets what closes the windows, once work has stopped and before the files close. */
  public void setWindowCloser(Runnable closer) {
    closeWindows = closer;
  }

  public Workspace newWorkspace(int holderNumber) {
    return new Workspace(
        session.shared, session.versions, session.files::get, session.arena, holderNumber);
  }

  /**
   * Returns the data file at a path. A file that is new to the store is first extended to {@code
   * minLength}.
   */
  public DataFile file(Path given, long minLength) {
    Path path = Folders.real(given);
    if (StoreFolder.isReserved(path)) {
      throw new IllegalArgumentException(path + " has a name that stores keep for their own files");
    }
    if (Folders.holdsOtherThanFile(path)) {
      throw new IllegalArgumentException(path + " is not a regular file");
    }
    if (!settings.networkAllowed()) {
      FileSystems.requireLocal(settings.disk(), Objects.requireNonNull(path.getParent()));
    }
    String refusal = committer.refusal;
    if (refusal == null) {
      return session.files.findOrAdd(path, minLength);
    }
    requireWhole();
    DataFile known = session.files.find(path);
    if (known == null) {
      throw Failure.refused(
          path
              + " is not one of the store's files, and "
              + (session.readOnly ? "the store is open read-only" : refusal));
    }
    return known;
  }

  public void checkpoint() {
    if (session.readOnly) {
      throw Failure.refused("the store is open read-only, so it cannot make a checkpoint");
    }
    checkpoints.checkpointNow();
  }

  /**
   * Checks every page that is in a data file, and takes the checksums that are missing if it can.
   * Returns the checker, for its counts.
   */
  public PageChecker verify(DataFile file) {
    requireReadable();
    PageChecker checker = session.files.newChecker(file);
    int pages = Pages.count(session.shared.files.length(file.id()));
    boolean learns = !session.readOnly;
    for (int page = checker.nextUsedPage(0); page < pages; ) {
      lifetime.check();
      int end = Math.min(page + PageReader.BATCH_PAGES, pages);
      checker.read(page, end - page);
      try {
        if (learns && checker.lacksSums()) {
          session.checkpointer.learn(file.id(), page, end);
        } else if (learns && checker.hasPendingPages()) {
          // A running checkpoint explains the marks. Otherwise a power cut may have left them.
          session.checkpointer.learnUnlessBusy(file.id(), page, end);
        }
      } catch (SystemException | Failure cannotWrite) {
        lifetime.mishaps().report("taking checksums", cannotWrite);
        learns = false;
      }
      page = checker.nextUsedPage(end);
    }
    return checker;
  }

  /**
   * Throws the reason why an access to a mapping has failed, if one can be found. It must not be
   * called through {@link Lifetime#call}.
   */
  public void explainBusError() {
    session.ownFiles.requireControl(); // A call that fails would go on to store in that file.
    lifetime.run(this::requireReadable);
    long fileSystem = session.folder.disk().fileSystem(session.folder.path());
    if (fileSystem == FileSystems.BTRFS || session.folder.path().toFile().getUsableSpace() == 0) {
      throw Failure.full(
          "the disk of " + session.folder.path() + " has no room for a mapped page, or has failed");
    }
  }

  /** Looks at the data files now, and throws if what is read from them cannot be believed. */
  private void requireReadable() {
    session.watch.look();
    session.shared.health.checkReadable();
  }

  /** Copies every file as of a pinned snapshot. */
  public void backup(long snapshot, Path directory) {
    requireWhole();
    new Backup(session, lifetime, snapshot).writeTo(directory);
  }

  public List<Path> obsoleteSegments() {
    return session.journal.obsoleteSegments();
  }

  /** How many bytes recovery would replay now. */
  public long logBytes() {
    return session.journal.replayBytes();
  }

  /**
   * Closes the store. The other processes treat this like the death of this process, and free
   * whatever its transactions still hold.
   */
  @Override
  public synchronized void close() {
    try {
      if (!lifetime.isEnded()) {
        stopWork();
        leaveSession();
      }
    } finally {
      resources.unwanted = true;
      resources.close();
      housekeeper.wake();
    }
  }

  private void stopWork() {
    lifetime.end();
    watches.stop();
    checkpoints.stop();
    closeWindows.run();
  }

  private void leaveSession() {
    if (session.isPrivate) {
      requireReadable(); // Another program may have written since the housekeeper last looked.
      return;
    }
    if (session.level == Level.DEFERRED) {
      session.journal.awaitSynced(session.shared.clock.now());
    }
    lockFile.enterGate();
    if (lockFile.isAlone()) {
      lease.setLast(true);
      session.end();
    }
  }
}
