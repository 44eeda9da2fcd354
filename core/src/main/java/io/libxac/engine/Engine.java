package io.libxac.engine;

import io.libxac.access.Attachment;
import io.libxac.access.Workspace;
import io.libxac.concurrency.Layout;
import io.libxac.concurrency.LockFile;
import io.libxac.concurrency.Priority;
import io.libxac.files.DataFile;
import io.libxac.files.FileSystems;
import io.libxac.files.Folders;
import io.libxac.files.StoreFolder;
import io.libxac.log.DataFiles;
import io.libxac.threads.Lifetime;
import io.libxac.versions.Tree;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/**
 * An open store, below the public API. Whoever calls a method that does I/O or takes a lock must do
 * so through {@link Lifetime#call}.
 */
public final class Engine implements AutoCloseable {
  private final Settings settings;
  private final LockFile lockFile;
  private final Parts parts;
  private final Resources resources;
  private final Lifetime lifetime;
  private final Priority priority;
  private final Space space;
  private final Committer committer;
  private final Watches watches;
  private final Housekeeper housekeeper;
  private final Set<Attachment> windows = ConcurrentHashMap.newKeySet();

  Engine(
      Settings settings,
      LockFile lockFile,
      Parts parts,
      Resources resources,
      Housekeeper housekeeper) {
    this.settings = settings;
    this.lockFile = lockFile;
    this.parts = parts;
    this.resources = resources;
    this.housekeeper = housekeeper;
    lifetime = parts.lifetime;
    lifetime.setLockReleaser(parts::releaseLocks);
    priority = new Priority(parts.control, parts.tree.processes(), parts.tree.latch(), lifetime);
    space = new Space(parts, settings.checkpointLogBytes());
    committer = new Committer(parts, priority, space, housekeeper);
    watches = new Watches(parts.tree, lifetime);
    resources.add(this::stopWork);
    housekeeper.serve(parts);
  }

  public Lifetime lifetime() {
    return lifetime;
  }

  public Tree tree() {
    return parts.tree;
  }

  public DataFiles files() {
    return parts.files;
  }

  public Priority priority() {
    return priority;
  }

  public Committer committer() {
    return committer;
  }

  public Watches watches() {
    return watches;
  }

  public Mode mode() {
    return parts.mode;
  }

  public int policy() {
    return (int) parts.control.get(Layout.POLICY);
  }

  public Workspace newWorkspace(int holderNumber) {
    return new Workspace(
        parts.tree, parts.files::get, windows, parts.tree.processes().name(holderNumber));
  }

  /** The store's file at a path. One that is new to the store gets at least the length. */
  public DataFile file(Path given, long minLength) {
    Path path = Folders.real(given);
    if (StoreFolder.isReserved(path)) {
      throw new IllegalArgumentException(path + " has a name that stores keep for their own files");
    }
    if (Files.exists(path) && !Files.isRegularFile(path)) {
      throw new IllegalArgumentException(path + " is not a regular file");
    }
    if (!settings.networkAllowed()) {
      FileSystems.requireLocal(settings.disk(), Objects.requireNonNull(path.getParent()));
    }
    return parts.files.findOrAdd(path, minLength);
  }

  public void checkpoint() {
    space.relieve();
  }

  /** Copies every file as of a pinned snapshot. */
  public void backup(long snapshot, Path directory) {
    new Backup(parts, lifetime, snapshot).writeTo(directory);
  }

  public List<Path> obsoleteSegments() {
    return parts.log == null ? List.of() : parts.segments.obsolete();
  }

  /** What recovery would replay now. */
  public long logBytes() {
    return parts.log == null ? 0 : parts.log.sizeBytes() + parts.control.get(Layout.CARRY_BYTES);
  }

  /** To the other processes this is a death, and they free what its transactions still hold. */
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
    for (Attachment window : windows) {
      window.revoke();
    }
    windows.clear();
  }

  private void leaveSession() {
    if (parts.mode == Mode.DEFERRED && parts.log != null) {
      parts.log.awaitSynced(parts.control.get(Layout.CLOCK));
    }
    lockFile.enterGate();
    if (lockFile.isAlone()) {
      parts.endSession();
    }
  }
}
