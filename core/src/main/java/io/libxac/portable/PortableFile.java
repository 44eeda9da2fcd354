package io.libxac.portable;

import io.libxac.os.Descriptor;
import io.libxac.os.Mapping;
import io.libxac.os.Os;
import io.libxac.os.Ownership;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** A descriptor, as one user of an {@link OpenFile}. */
final class PortableFile implements Descriptor {
  /** Holes are looked for in blocks of this size. */
  private static final int BLOCK_BYTES = 4096;

  private static final int STEP_BYTES = 256 << 10;

  /** The coarsest times that a file system keeps. */
  private static final long COARSEST_MILLIS = 2000;

  /** More than the longest tick of the clock from which a system takes the times of files. */
  private static final long TICK_MILLIS = 32;

  private interface Call<T> {
    T run() throws IOException;
  }

  private final Path path;
  private final OpenFile file;
  private final Handle handle;
  private final FileLocks locks;
  private final @Nullable IOException failedSyncBefore;
  private volatile boolean closed;

  PortableFile(Host host, Mirrors mirrors, Path path, boolean writable) throws IOException {
    this.path = path;
    synchronized (OpenFile.MONITOR) {
      file = OpenFile.open(host, path.toAbsolutePath(), writable, this);
      handle = file.handle();
    }
    locks = new FileLocks(file, mirrors, writable);
    failedSyncBefore = file.lastFailedSync();
  }

  private void requireOpen() throws IOException {
    if (closed) {
      throw new IOException("it is closed");
    }
  }

  private <T> T call(String action, Call<T> call) {
    try {
      requireOpen();
      return call.run();
    } catch (IOException e) {
      throw Failures.of(e, action, path);
    }
  }

  @Override
  public Path path() {
    return path;
  }

  /** Looks for the file under this descriptor's path, and then under the last that led to it. */
  private @Nullable Status find() throws IOException {
    Status found = file.statusAt(path.toAbsolutePath());
    return found != null ? found : file.statusAt(file.path());
  }

  /** A file that has lost its name keeps the status that it last had, but for its length. */
  @Override
  public Status status() {
    Status found;
    try {
      found = find();
    } catch (IOException noLongerReachable) {
      found = null;
    }
    Status last = found != null ? found : file.lastStatus();
    long length = length();
    return new Status(
        length,
        last.device(),
        last.inode(),
        true,
        last.fileSystem(),
        last.modifiedNanos(),
        last.ownership(),
        length);
  }

  @Override
  public long length() {
    try {
      requireOpen();
      return handle.size();
    } catch (IOException e) {
      throw Failures.of(e, "stat", path);
    }
  }

  @Override
  public boolean isLinkedAt(Path other) {
    return !file.host.isPosix() && call("stat", () -> Files.isSameFile(file.path(), other));
  }

  @Override
  public int read(long position, ByteBuffer to) {
    try {
      requireOpen();
      return handle.read(position, to);
    } catch (IOException e) {
      throw Failures.of(e, "read", path);
    }
  }

  @Override
  public void write(long position, ByteBuffer from) {
    try {
      requireOpen();
      handle.write(position, from);
    } catch (IOException e) {
      throw Failures.of(e, "write", path, true);
    }
  }

  @Override
  public void sync() {
    sync(false);
  }

  @Override
  public void syncMetadata() {
    sync(true);
  }

  private void sync(boolean withMetadata) {
    try {
      requireOpen();
      file.sync(handle, withMetadata, failedSyncBefore);
    } catch (IOException e) {
      throw Failures.of(e, "sync", path, true);
    }
  }

  /** It extends by writing the last byte, which Windows allows even while the file is mapped. */
  @Override
  public void setLength(long length) {
    long now = length();
    try {
      if (length > now) {
        handle.write(length - 1, ByteBuffer.allocate(1));
      } else if (length < now) {
        Busy.outwait(
            file.host, "shorten", path, () -> file.host.shorten(file.path(), handle, length));
      }
    } catch (IOException e) {
      throw Failures.of(e, "set the length of", path);
    }
  }

  /** Writes zeros over whatever reads as zeros. */
  @Override
  public void allocate(long position, long length) {
    ByteBuffer zeros = Os.current().zeros();
    long end = position + length;
    long inFile = Math.max(position, Math.min(end, length()));
    try {
      fillHoles(position, inFile, zeros);
      for (long at = inFile; at < end; ) {
        int step = (int) Math.min(end - at, zeros.capacity() - at % zeros.capacity());
        handle.write(at, zeros.slice(0, step));
        at += step;
      }
    } catch (IOException e) {
      throw Failures.of(e, "reserve space for", path);
    }
  }

  private void fillHoles(long from, long to, ByteBuffer zeros) throws IOException {
    ByteBuffer found = ByteBuffer.allocate((int) Math.min(STEP_BYTES, to - from));
    for (long at = from; at < to; at += found.limit()) {
      handle.read(at, found.limit((int) Math.min(STEP_BYTES - at % STEP_BYTES, to - at)));
      for (int start = 0, end = 0; end < found.limit(); ) {
        int count = (int) Math.min(BLOCK_BYTES - (at + end) % BLOCK_BYTES, found.limit() - end);
        boolean isZeros = found.slice(end, count).equals(zeros.slice(0, count));
        end += count;
        if (!isZeros || end == found.limit()) {
          handle.write(at + start, zeros.slice(0, (isZeros ? end : end - count) - start));
          start = end;
        }
      }
    }
  }

  /** The JDK cannot. */
  @Override
  public void punch(long position, long length) {}

  /** The JDK cannot tell, so any byte may be in one. */
  @Override
  public long nextHole(long position) {
    return position < length() ? position : Long.MAX_VALUE;
  }

  @Override
  public Mapping map(long position, int length, boolean writable) {
    if (closed) {
      throw new IllegalStateException(path + " is closed");
    }
    long inFile = Math.max(0, Math.min(length, length() - position));
    try {
      Unmapper.makeRoom();
      ByteBuffer bytes = inFile == 0 ? PrivateMemory.NONE : handle.map(position, inFile, writable);
      return new FileMapping(bytes, position, file.sleepers);
    } catch (IOException e) {
      throw Failures.of(e, "map", path);
    }
  }

  @Override
  public void setOwnership(Ownership owner) {
    try {
      if (find() != null) {
        file.host.setOwnership(file.path(), owner);
      }
    } catch (IOException e) {
      throw Failures.of(e, "set the mode of", path);
    }
  }

  @Override
  public void touch() {
    trySetTime(System.currentTimeMillis());
  }

  /** {@code Files.setLastModifiedTime} would open and close the file, and so drop its locks. */
  private boolean trySetTime(long millis) {
    return call("stat", () -> find() != null) && file.path().toFile().setLastModified(millis);
  }

  /** The owner of a file can move its time back. Anyone else has to wait for the clock. */
  @Override
  public void outdateStamp() {
    long modified = TimeUnit.NANOSECONDS.toMillis(status().modifiedNanos());
    long until = modified + (modified % 1000 == 0 ? COARSEST_MILLIS : 0) + TICK_MILLIS;
    if (isSoon(until) && !trySetTime(modified - 1)) {
      while (isSoon(until)) {
        Portable.sleep(TimeUnit.MILLISECONDS.toNanos(TICK_MILLIS));
      }
    }
  }

  private static boolean isSoon(long millis) {
    long left = millis - System.currentTimeMillis();
    return left > 0 && left < 2 * COARSEST_MILLIS;
  }

  @Override
  public byte[] attribute(String name) {
    return byPath("read " + name + " of", () -> file.host.attribute(file.path(), name));
  }

  @Override
  public void setAttribute(String name, byte[] value) {
    byPath(
        "set " + name + " on",
        () -> {
          file.host.setAttribute(file.path(), name, value);
          return value;
        });
  }

  /** The JDK opens and closes the file for these, which drops its locks. */
  private byte[] byPath(String action, Call<byte[]> work) {
    return call(
        action,
        () -> {
          try {
            return find() != null ? work.run() : new byte[0];
          } finally {
            locks.renew();
          }
        });
  }

  @Override
  public boolean tryLock(long position, boolean shared) {
    return call("lock", () -> locks.tryLock(position, shared));
  }

  @Override
  public void unlock(long position) {
    try {
      locks.unlock(position);
    } catch (IOException e) {
      throw Failures.of(e, "unlock", path);
    }
  }

  @Override
  public boolean isLockedElsewhere(long position, long length) {
    return call("test a lock on", () -> locks.isLocked(position, length));
  }

  @Override
  public boolean isTakenElsewhere(long position, long length) {
    return call("test a lock on", () -> locks.isTaken(position, length));
  }

  @Override
  public void renewLocks() {
    try {
      locks.renew();
    } catch (IOException e) {
      throw Failures.of(e, "lock", path);
    }
  }

  @Override
  public long mount() {
    return UNKNOWN_MOUNT;
  }

  @Override
  public boolean hasStayedMounted(long mount) {
    return false;
  }

  @Override
  public long diskSequence() {
    return 0;
  }

  @Override
  public void close() {
    closed = true;
    try {
      try {
        locks.close();
      } finally {
        file.close(this);
      }
    } catch (IOException e) {
      throw Failures.of(e, "unlock", path);
    }
  }
}
