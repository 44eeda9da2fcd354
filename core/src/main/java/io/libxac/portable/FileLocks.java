package io.libxac.portable;

import java.io.IOException;
import java.nio.channels.FileLock;
import org.jspecify.annotations.Nullable;

/**
 * One descriptor's locks, on its file and on that file's mirror.
 *
 * <p>The JDK can test for a lock only by taking one for a moment, which another process could
 * mistake for a real one. So a process holds one more byte while it tests, and whoever meets a lock
 * waits for that byte and tries again.
 */
final class FileLocks {
  private static final long TESTING = ByteLocks.RESERVED;

  /** A tester that is stopped for longer than this may cause a needless refusal. */
  private static final int PATIENCE_PAUSES = 500;

  private static final long PAUSE_NANOS = 1_000_000;

  private interface Step {
    boolean run() throws IOException;
  }

  private final OpenFile file;
  private final Mirrors mirrors;
  private final boolean writable;
  private @Nullable OpenFile mirror;
  private boolean hasLocked;

  FileLocks(OpenFile file, Mirrors mirrors, boolean writable) {
    this.file = file;
    this.mirrors = mirrors;
    this.writable = writable;
  }

  private @Nullable OpenFile mirror(boolean create) throws IOException {
    if (mirror == null) {
      mirror = mirrors.open(file.lastStatus(), create, this);
    }
    return mirror;
  }

  boolean tryLock(long position, boolean shared) throws IOException {
    synchronized (OpenFile.MONITOR) {
      hasLocked = true;
      if (lockBoth(position, shared)) {
        return true;
      }
    }
    return whileNobodyTests(shared, () -> lockBoth(position, shared));
  }

  private boolean lockBoth(long position, boolean shared) throws IOException {
    OpenFile other = mirror(true);
    boolean both = false;
    try {
      both =
          file.locks.tryLock(this, file.handle(), position, shared)
              && (other == null || other.locks.tryLock(this, other.handle(), position, shared));
      return both;
    } finally {
      if (!both) {
        file.locks.unlock(this, position);
      }
    }
  }

  void unlock(long position) throws IOException {
    synchronized (OpenFile.MONITOR) {
      if (mirror != null) {
        mirror.locks.unlock(this, position);
      }
      file.locks.unlock(this, position);
    }
  }

  /** A shared test disturbs no other test. On one byte it can only make a taker choose another. */
  boolean isTaken(long position, long length) throws IOException {
    if (length > 1) {
      return whileNobodyTests(true, () -> isEitherLocked(position, length, true));
    }
    synchronized (OpenFile.MONITOR) {
      return isEitherLocked(position, length, true);
    }
  }

  /** To meet shared locks takes the right to write, which one that holds locks does not ask for. */
  boolean isLocked(long position, long length) throws IOException {
    boolean exclusive = writable || mayWrite();
    return whileNobodyTests(!exclusive, () -> isEitherLocked(position, length, !exclusive));
  }

  private boolean mayWrite() {
    synchronized (OpenFile.MONITOR) {
      try {
        return !hasLocked && file.tryOpen(true);
      } catch (IOException forbidden) {
        return false;
      }
    }
  }

  private boolean isEitherLocked(long position, long length, boolean shared) throws IOException {
    OpenFile other = mirror(false);
    return file.locks.isLocked(this, file.handle(), position, length, shared)
        || (other != null && other.locks.isLocked(this, other.handle(), position, length, shared));
  }

  private boolean whileNobodyTests(boolean shared, Step step) throws IOException {
    for (int pauses = 0; ; pauses++) {
      synchronized (OpenFile.MONITOR) {
        try (FileLock turn = ByteLocks.lockIfFree(file.handle(), TESTING, 1, shared)) {
          if (turn != null || pauses == PATIENCE_PAUSES) {
            return step.run();
          }
        }
      }
      Portable.sleep(PAUSE_NANOS);
    }
  }

  /** Takes this class loader's locks on the file again. The mirror's are held meanwhile. */
  void renew() throws IOException {
    if (file.host.isPosix()) {
      synchronized (OpenFile.MONITOR) {
        file.locks.renew();
      }
    }
  }

  void close() throws IOException {
    synchronized (OpenFile.MONITOR) {
      try {
        if (mirror != null) {
          mirror.close(this);
        }
      } finally {
        file.locks.unlockAll(this);
      }
    }
  }
}
