package io.libxac.btree;

import static java.util.concurrent.TimeUnit.MICROSECONDS;

import io.libxac.CorruptStoreException;
import io.libxac.MappedFile;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.btree.queue.Delivery;
import io.libxac.btree.queue.Messages;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.time.InstantSource;
import java.time.temporal.ChronoUnit;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * A first-in, first-out queue of byte messages in one file of a store. Messages are in the order in
 * which their transactions committed, and enqueuers never abort one another. Consumers that {@link
 * #lease} messages can work side by side. The other calls pass over a message while it is leased or
 * delayed, except for {@link #size}.
 *
 * <p>Thread-safe, and usable until the store closes. Each call is a transaction of its own, or
 * joins the thread's current one.
 */
public final class CommitQueue {
  /** A consumer that waits for a time of day looks at the clock this often, in case it jumps. */
  private static final long CLOCK_CHECK_MICROS = 1_000_000;

  private final Store store;
  private final MappedFile file;
  private final InstantSource clock;

  private CommitQueue(Store store, MappedFile file, InstantSource clock) {
    this.store = store;
    this.file = file;
    this.clock = clock;
  }

  /**
   * Opens the queue in a file, or creates one if the file is missing, empty or up to 64 MiB of
   * zeros.
   *
   * @throws CorruptStoreException if the file holds anything else, which is left untouched
   */
  public static CommitQueue open(Store store, Path path) {
    return open(store, path, InstantSource.system());
  }

  static CommitQueue open(Store store, Path path, InstantSource clock) {
    MappedFile file = store.map(path, 0);
    FileKind.QUEUE.open(store, file, memory -> memory.grow(Messages.MIN_FILE_BYTES));
    return new CommitQueue(store, file, clock);
  }

  /** Adds a copy of the message, which takes its place in the queue when it commits. */
  public void enqueue(byte[] message) {
    update(messages -> messages.append(message));
  }

  /** Removes the oldest message, or returns null if there is none. */
  public byte @Nullable [] poll() {
    return this.<byte @Nullable []>update(messages -> messages.poll(now()));
  }

  /** The oldest message, which stays in the queue, or null if there is none. */
  public byte @Nullable [] peek() {
    return this.<byte @Nullable []>read(messages -> messages.peek(now()));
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
    Handled<T> handled =
        whenReady(
            timeout,
            tx -> {
              byte[] message = next(tx, messages -> messages.poll(now()));
              return message == null ? null : new Handled<>(handler.apply(message));
            });
    return handled == null ? null : handled.result();
  }

  /**
   * Hides the oldest message from other consumers for a term, sleeping until there is one. The
   * lease has committed when this returns. Releases up to 0.2.0 refuse a queue that has had a
   * lease.
   *
   * @param term how long the caller has to acknowledge the message, by the wall clock
   * @param timeout how long to wait for a message; zero does not wait
   * @return null if the time ran out
   * @throws IllegalArgumentException unless the term is positive
   * @throws IllegalStateException inside a transaction, where nobody else would see the lease
   */
  public @Nullable LeasedMessage lease(Duration term, Duration timeout)
      throws InterruptedException {
    if (term.isNegative() || term.isZero()) {
      throw new IllegalArgumentException("the term of a lease must be positive, not " + term);
    }
    Delivery delivery =
        whenReady(timeout, tx -> next(tx, messages -> messages.lease(now(), after(term))));
    return delivery == null ? null : new LeasedMessage(this, delivery);
  }

  void acknowledge(Delivery delivery) {
    boolean inTime = now() < delivery.due;
    if (!store.update(tx -> inTime && delivery.acknowledge(tx.memory(file)))) {
      Transaction callers = store.current();
      if (callers != null) {
        callers.close();
      }
      String cause =
          inTime
              ? "it has been acknowledged, given back or delivered again"
              : "its lease has run out";
      throw new LeaseLostException(
          "a message of " + file.path() + " cannot be acknowledged: " + cause);
    }
  }

  boolean giveBack(Delivery delivery, Duration delay) {
    return update(messages -> messages.giveBack(delivery, after(delay)));
  }

  /** The number of messages, with those that are leased or delayed. */
  public long size() {
    return read(Messages::count);
  }

  /**
   * Checks the whole queue.
   *
   * @throws CorruptStoreException naming the first broken invariant
   */
  public void verify() {
    FileKind.QUEUE.verify(store, file);
  }

  /** Runs the attempt as an update whenever a message may be ready, until it gives a result. */
  private <T> @Nullable T whenReady(Duration timeout, Function<Transaction, @Nullable T> attempt)
      throws InterruptedException {
    long start = System.nanoTime();
    long due = Messages.NEVER;
    Duration left = timeout;
    do {
      due = awaitSooner(due, left);
      if (due <= now()) {
        T result = store.<@Nullable T>update(attempt);
        if (result != null) {
          return result;
        }
        due = Messages.NEVER; // Another consumer was quicker.
      }
      left = timeout.minusNanos(System.nanoTime() - start);
    } while (!left.isNegative());
    return null;
  }

  /** Sleeps towards a time, and returns it, unless a message is or becomes due sooner. */
  private long awaitSooner(long due, Duration timeout) throws InterruptedException {
    Duration sleep = timeout;
    if (due != Messages.NEVER) {
      long now = now();
      long micros = Math.max(now, Math.min(due, now + CLOCK_CHECK_MICROS)) - now;
      Duration untilDue = Duration.of(micros, ChronoUnit.MICROS);
      sleep = untilDue.compareTo(timeout) < 0 ? untilDue : timeout;
    }
    Long sooner =
        store.await(
            tx -> {
              long next = Messages.in(tx.memory(file), Messages::nextDue);
              return next < due ? next : null;
            },
            sleep);
    return sooner == null ? due : sooner;
  }

  private <T> @Nullable T next(Transaction tx, Function<Messages, @Nullable T> removal) {
    return Messages.<@Nullable T>in(
        tx.memory(file),
        messages -> {
          T removed = removal.apply(messages);
          if (removed == null) {
            messages.checkRingsAreEmpty();
          }
          return removed;
        });
  }

  private <T extends @Nullable Object> T update(Function<Messages, T> operation) {
    return store.<T>update(tx -> Messages.<T>in(tx.memory(file), operation));
  }

  private <T extends @Nullable Object> T read(Function<Messages, T> operation) {
    return store.<T>read(file, memory -> Messages.<T>in(memory, operation));
  }

  private long now() {
    Instant now = clock.instant();
    return now.getEpochSecond() * 1_000_000 + now.getNano() / 1000;
  }

  private long after(Duration duration) {
    long now = now();
    long then = now + MICROSECONDS.convert(duration);
    return then < now ? Messages.NEVER : then;
  }

  private record Handled<T>(T result) {}
}
