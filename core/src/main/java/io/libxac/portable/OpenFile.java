package io.libxac.portable;

import io.libxac.os.Descriptor;
import java.io.IOException;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * What all the descriptors of one file share. On POSIX, to close any descriptor of a file drops all
 * of the process's locks on it. So a file is opened once, and stays open for as long as any class
 * loader has a lock on it.
 */
final class OpenFile {
  /** Guards all opening, locking and closing. A literal is one object in every class loader. */
  static final Object MONITOR = "LIBXAC's open files";

  private static final long LINGERING_PERIOD_NANOS = 20_000_000;
  private static final Map<List<Long>, OpenFile> ALL = new HashMap<>();

  /** The files that wait for another class loader to give up a lock. */
  private static final Set<OpenFile> LINGERING = new HashSet<>();

  private static @Nullable Thread closer;

  final Host host;
  final ByteLocks locks = new ByteLocks();

  /** The threads that are in {@code Mapping.await}, each with its position in the file. */
  final Map<Thread, Long> sleepers = new ConcurrentHashMap<>();

  /** Whether the last process to close the file deletes it. */
  boolean temporary;

  private final List<Long> key;
  private final Set<Object> users = new HashSet<>();
  private volatile Path path;
  private volatile Descriptor.Status lastStatus;
  private @Nullable Handle reader;
  private @Nullable Handle writer;

  /** The system reports lost writes only once, so every descriptor that was open has to be told. */
  private volatile @Nullable IOException lastFailedSync;

  private OpenFile(Host host, Path path, Descriptor.Status status) {
    this.host = host;
    this.path = path;
    this.lastStatus = status;
    this.key = keyOf(status);
  }

  private static List<Long> keyOf(Descriptor.Status status) {
    return List.of(status.device(), status.inode());
  }

  /** Opens an existing file for a user, who must {@link #close} it. */
  static OpenFile open(Host host, Path path, boolean writable, Object user) throws IOException {
    synchronized (MONITOR) {
      while (true) {
        Descriptor.Status status = host.status(path);
        if (!status.regular()) {
          throw new IllegalArgumentException(path + " is not a regular file");
        }
        OpenFile known = ALL.get(keyOf(status));
        OpenFile file = known != null ? known : new OpenFile(host, path, status);
        file.path = path;
        if (file.tryOpen(writable)) {
          ALL.put(file.key, file);
          file.users.add(user);
          return file;
        }
      }
    }
  }

  /** Returns false if the path has come to lead to another file. */
  boolean tryOpen(boolean writable) throws IOException {
    if (writer != null || (reader != null && !writable)) {
      return true;
    }
    Handle opened = new Handle(host, path, writable);
    boolean same = false;
    try {
      same = isAtItsPath();
    } finally {
      if (!same) {
        opened.close();
      }
    }
    writer = same && writable ? opened : writer;
    reader = same && !writable ? opened : reader;
    return same;
  }

  /** The handle that can do the most. The caller holds the monitor. */
  Handle handle() {
    return writer != null ? writer : Objects.requireNonNull(reader);
  }

  /** Follows a file that this class loader has renamed. */
  static void noteRename(Host host, Path to) throws IOException {
    synchronized (MONITOR) {
      OpenFile known = ALL.get(keyOf(host.status(to)));
      if (known != null) {
        known.path = to;
      }
    }
  }

  Path path() {
    return path;
  }

  /** The JDK can ask only about a path, so this has to be true for an answer to count. */
  boolean isAtItsPath() throws IOException {
    return statusAt(path) != null;
  }

  /** The file's status if a path leads to it, which is then the one to use; or else null. */
  Descriptor.@Nullable Status statusAt(Path candidate) throws IOException {
    try {
      Descriptor.Status now = host.status(candidate);
      if (!now.isSameFile(lastStatus)) {
        return null;
      }
      path = candidate;
      lastStatus = now;
      return now;
    } catch (NoSuchFileException gone) {
      return null;
    }
  }

  /** What {@link #statusAt} last found. */
  Descriptor.Status lastStatus() {
    return lastStatus;
  }

  @Nullable IOException lastFailedSync() {
    return lastFailedSync;
  }

  /** Syncs, unless a sync has failed since {@code earlier} was the last to do so. */
  @SuppressWarnings("ReferenceEquality")
  synchronized void sync(Handle handle, boolean withMetadata, @Nullable IOException earlier)
      throws IOException {
    IOException last = lastFailedSync;
    if (last != null && last != earlier) {
      throw last;
    }
    try {
      handle.sync(withMetadata);
    } catch (IOException e) {
      lastFailedSync = e;
      throw e;
    }
  }

  /** Gives up a user's locks. It may be cut short and called again. */
  void close(Object user) throws IOException {
    synchronized (MONITOR) {
      if (users.contains(user)) {
        LINGERING.add(this);
        locks.unlockAll(user);
        users.remove(user);
      }
      sweep();
      if (!LINGERING.isEmpty() && closer == null) {
        Thread thread = new Thread(null, OpenFile::keepSweeping, "libxac-closer", 0, false);
        thread.setDaemon(true);
        thread.start();
        closer = thread;
      }
    }
  }

  private static void sweep() throws IOException {
    for (OpenFile file : List.copyOf(LINGERING)) {
      file.locks.settle();
      if (file.users.isEmpty() && !file.locks.areAnyInThisJvm(file.handle())) {
        ALL.remove(file.key);
        LINGERING.remove(file);
        file.closeHandles();
      } else if (!file.users.isEmpty() && !file.locks.hasLent()) {
        LINGERING.remove(file);
      }
    }
  }

  /** Its thread also keeps the class loader alive, whose collection would close the files. */
  private static void keepSweeping() {
    while (true) {
      Portable.sleep(LINGERING_PERIOD_NANOS);
      synchronized (MONITOR) {
        try {
          sweep();
        } catch (IOException | VirtualMachineError triedAgainSoon) {
          continue;
        }
        if (LINGERING.isEmpty()) {
          closer = null;
          return;
        }
      }
    }
  }

  /** A failure could tell only of writes that were never synced, on which nothing relies. */
  @SuppressWarnings({"try", "EmptyCatch"})
  private void closeHandles() {
    try (Handle first = reader;
        Handle second = writer) {
      if (temporary
          && ByteLocks.lockIfFree(handle(), 0, Long.MAX_VALUE, false) != null
          && isAtItsPath()) {
        host.delete(path);
      }
    } catch (IOException harmless) {
      // The descriptors are gone all the same.
    }
  }
}
