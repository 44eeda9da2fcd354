package io.libxac.replica.raft;

import java.io.IOException;
import java.io.RandomAccessFile;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.OptionalLong;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import org.jspecify.annotations.Nullable;

/**
 * Records how far the Raft log has been synced, so that {@link LogRepair} can tell an entry that
 * was never finished from one that was acknowledged and then damaged.
 *
 * <p>The record is written after each sync of the log, and before Ratis acknowledges anything. So
 * after a kill it is exact. It is itself synced only now and then, so after a power cut it may be
 * too low. It is never too high. The file holds the index and its complement.
 */
final class SyncedIndex implements AutoCloseable {
  private static final String NAME = "synced";

  private final ByteBuffer bytes = ByteBuffer.allocate(2 * Long.BYTES);
  private @Nullable RandomAccessFile file;
  private long index;
  private boolean dirty;

  /** While Ratis has yet to carry one out, what it syncs may be about to go. */
  private int truncations;

  /** Empty for a log that release 0.2.0 wrote. */
  static OptionalLong readIn(Path group) throws IOException {
    Path path = group.resolve(NAME);
    ByteBuffer found = ByteBuffer.wrap(Files.exists(path) ? Files.readAllBytes(path) : new byte[0]);
    return found.remaining() == 2 * Long.BYTES && found.getLong(0) == ~found.getLong(Long.BYTES)
        ? OptionalLong.of(found.getLong(0))
        : OptionalLong.empty();
  }

  /** Starts to record, for a log that is durable up to an index. */
  synchronized void open(Path group, long synced) throws IOException {
    file = new RandomAccessFile(group.resolve(NAME).toFile(), "rw");
    write(synced);
  }

  private void write(long synced) throws IOException {
    if (file != null) {
      file.seek(0);
      file.write(bytes.putLong(0, synced).putLong(Long.BYTES, ~synced).array());
      index = synced;
      dirty = true;
    }
  }

  /** Ratis is about to sync the log up to an index. */
  CompletableFuture<Void> beforeSync(long last) {
    return new Afterwards(() -> raiseTo(last));
  }

  private synchronized void raiseTo(long last) throws IOException {
    if (truncations == 0) {
      write(last);
    }
  }

  /** A new leader has told Ratis to delete the entries from an index on. */
  synchronized CompletableFuture<Void> beforeTruncation(long first) {
    try {
      write(Math.min(index, first - 1));
      if (file != null) {
        file.getFD().sync();
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    truncations++;
    return new Afterwards(this::endTruncation);
  }

  private synchronized void endTruncation() {
    truncations = Math.max(0, truncations - 1);
  }

  /** Makes the record durable, without holding up the log. */
  void sync() throws IOException {
    RandomAccessFile changed;
    synchronized (this) {
      changed = dirty ? file : null;
      dirty = false;
    }
    if (changed != null) {
      changed.getChannel().force(false);
    }
  }

  @Override
  public synchronized void close() throws IOException {
    if (file != null) {
      file.close();
      file = null;
    }
  }

  private interface Step {
    void run() throws IOException;
  }

  /**
   * Ratis has no callback for the end of a sync or a truncation. But at that moment its log's
   * thread waits for the state machine's future, so this does its work when it is waited for.
   */
  private static final class Afterwards extends CompletableFuture<Void> {
    private final Step step;

    Afterwards(Step step) {
      this.step = step;
      complete(null);
    }

    @Override
    public Void get() throws InterruptedException, ExecutionException {
      try {
        step.run();
      } catch (IOException e) {
        throw new ExecutionException(e);
      }
      return super.get();
    }
  }
}
