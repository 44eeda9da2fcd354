package io.libxac.portable;

import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.AsynchronousFileChannel;
import java.nio.channels.FileChannel;
import java.nio.channels.FileLock;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import java.util.concurrent.AbstractExecutorService;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * A file that is open in a way that no interrupt can close. An interrupt closes a {@code
 * FileChannel}, but not an asynchronous one, so that kind does the I/O. The plain one only takes
 * locks, which heeds no interrupt, and maps, which is left to a thread of its own. Thread-safe.
 */
final class Handle implements AutoCloseable {
  final boolean writable;
  private final AsynchronousFileChannel io;
  private final FileChannel channel;

  Handle(Host host, Path file, boolean writable) throws IOException {
    this.writable = writable;
    io = openUninterruptible(file, writable, host);
    try {
      channel = host.open(file, writable);
    } catch (Throwable e) {
      io.close();
      throw e;
    }
  }

  /** On POSIX the executor makes the system calls. On Windows the JDK's threads only await them. */
  static AsynchronousFileChannel openUninterruptible(Path file, boolean writable, Host host)
      throws IOException {
    return AsynchronousFileChannel.open(
        file,
        writable ? Set.of(READ, WRITE) : Set.of(READ),
        host.isPosix() ? new CallingThread() : null);
  }

  /** Fills what remains of the buffer, short only at the end of the file; returns the count. */
  int read(long position, ByteBuffer to) throws IOException {
    ByteBuffer rest = to.slice();
    for (int count = 0; count >= 0 && rest.hasRemaining(); ) {
      count = await(io.read(rest, position + rest.position()));
    }
    return rest.position();
  }

  void write(long position, ByteBuffer from) throws IOException {
    for (ByteBuffer rest = from.slice(); rest.hasRemaining(); ) {
      await(io.write(rest, position + rest.position()));
    }
  }

  long size() throws IOException {
    return io.size();
  }

  void truncate(long length) throws IOException {
    io.truncate(length);
  }

  void sync(boolean withMetadata) throws IOException {
    io.force(withMetadata);
  }

  @Nullable FileLock tryLock(long position, long length, boolean shared) throws IOException {
    return channel.tryLock(position, length, shared);
  }

  /** The range must be inside the file, because the JDK would extend that. */
  ByteBuffer map(long position, long length, boolean forStores) throws IOException {
    FileChannel.MapMode mode =
        forStores ? FileChannel.MapMode.READ_WRITE : FileChannel.MapMode.READ_ONLY;
    FutureTask<ByteBuffer> task = new FutureTask<>(() -> channel.map(mode, position, length));
    Thread mapper = new Thread(null, task, "libxac-mapper", 0, false);
    mapper.setDaemon(true);
    mapper.start();
    return await(task);
  }

  private static <T> T await(Future<T> result) throws IOException {
    boolean interrupted = false;
    try {
      while (true) {
        try {
          return result.get();
        } catch (InterruptedException e) {
          interrupted = true;
        } catch (ExecutionException e) {
          throw e.getCause() instanceof IOException cause ? cause : new IOException(e.getCause());
        }
      }
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }

  @Override
  public void close() throws IOException {
    try (io) {
      channel.close();
    }
  }

  /** Runs each task at once. It has nothing to shut down. */
  private static final class CallingThread extends AbstractExecutorService {
    @Override
    public void execute(Runnable task) {
      task.run();
    }

    @Override
    public void shutdown() {}

    @Override
    public List<Runnable> shutdownNow() {
      return List.of();
    }

    @Override
    public boolean isShutdown() {
      return false;
    }

    @Override
    public boolean isTerminated() {
      return false;
    }

    @Override
    public boolean awaitTermination(long timeout, TimeUnit unit) {
      return false;
    }
  }
}
