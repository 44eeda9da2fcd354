package io.libxac.btree;

import io.libxac.CorruptStoreException;
import io.libxac.Fifo;
import io.libxac.MappedFile;
import io.libxac.Store;
import java.nio.file.Path;
import java.time.Duration;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * A first-in, first-out queue of byte messages in one file of a store. Messages are in the order in
 * which their transactions committed, and enqueuers never abort one another.
 *
 * <p>Thread-safe, and usable until the store closes. Each call is a transaction of its own, or
 * joins the thread's current one.
 */
public final class CommitQueue {
  /** The first page is the file's header. */
  static final long FIFO = 4096;

  static final long MIN_FILE_BYTES = 2 * FIFO;

  private final Store store;
  private final MappedFile file;

  private CommitQueue(Store store, MappedFile file) {
    this.store = store;
    this.file = file;
  }

  /**
   * Opens the queue in a file, or creates one if the file is missing, empty or up to 64 MiB of
   * zeros.
   *
   * @throws CorruptStoreException if the file holds anything else, which is left untouched
   */
  public static CommitQueue open(Store store, Path path) {
    return new CommitQueue(
        store, FileKind.QUEUE.open(store, store.map(path, 0), m -> m.grow(MIN_FILE_BYTES)));
  }

  /** Adds a copy of the message, which takes its place in the queue when it commits. */
  public void enqueue(byte[] message) {
    store.run(tx -> Fifo.append(tx.memory(file), FIFO, message));
  }

  /** Removes the oldest message, or returns null if there is none. */
  public byte @Nullable [] poll() {
    return store.update(tx -> Fifo.poll(tx.memory(file), FIFO));
  }

  /** The oldest message, which stays in the queue, or null if there is none. */
  public byte @Nullable [] peek() {
    return store.read(file, memory -> Fifo.peek(memory, FIFO));
  }

  /**
   * Removes the oldest message, sleeping until any process commits one.
   *
   * @return null if the time ran out
   * @throws IllegalStateException inside a transaction, whose snapshot no message could reach
   */
  public byte @Nullable [] take(Duration timeout) throws InterruptedException {
    return take(timeout, message -> message);
  }

  /**
   * Like {@link #take(Duration)}, and runs the handler in the transaction that removes the message,
   * so that its updates and the removal commit together. It may run more than once. If it throws,
   * the message stays.
   *
   * @return the handler's result, or null if the time ran out
   */
  public <T> @Nullable T take(Duration timeout, Function<byte[], T> handler)
      throws InterruptedException {
    long start = System.nanoTime();
    Duration left = timeout;
    while (store.await(tx -> Fifo.count(tx.memory(file), FIFO) > 0 ? true : null, left) != null) {
      Handled<T> handled =
          store.update(
              tx -> {
                byte[] message = Fifo.poll(tx.memory(file), FIFO);
                if (message == null && Fifo.count(tx.memory(file), FIFO) > 0) {
                  throw new CorruptStoreException(
                      file.path() + " has fewer messages than its count");
                }
                return message == null ? null : new Handled<>(handler.apply(message));
              });
      if (handled != null) {
        return handled.result();
      }
      left = timeout.minusNanos(System.nanoTime() - start); // Another taker was quicker.
      if (left.isNegative()) {
        break;
      }
    }
    return null;
  }

  /** The number of messages. */
  public long size() {
    return store.read(file, memory -> Fifo.count(memory, FIFO));
  }

  /**
   * Checks the whole queue.
   *
   * @throws CorruptStoreException naming the first broken invariant
   */
  public void verify() {
    FileKind.QUEUE.verify(store, file);
  }

  private record Handled<T>(T result) {}
}
