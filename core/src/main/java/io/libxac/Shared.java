package io.libxac;

import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * One object around one file, for all the threads of a process. Code that works on a {@code
 * MappedByteBuffer} behind a read-write lock works here unchanged, and becomes atomic, durable and
 * shared among processes.
 *
 * <pre>{@code
 * Shared<Table> table = store.share(file, Table::new);
 * table.run(t -> t.add(key, 1));
 * long count = table.query(t -> t.get(key));
 * }</pre>
 *
 * <p>Queries run together, and an update runs alone. The object may cache what it likes, provided
 * that an update has written all its changes to the file by the time it returns. It is built again
 * when the file has changed behind it: after a rollback, or a commit that did not go through it. So
 * do not keep the object, or anything that points into its file, past a callback.
 *
 * <p>A call inside a body of the same store, or inside {@link Transaction#run}, joins that
 * transaction. An update then keeps the structure until the transaction ends. Any call may wait for
 * others, for as long as {@link Options#withTimeout} allows, and then throws {@link
 * ConflictException}.
 *
 * @param <T> the type of the object
 */
public interface Shared<T> extends AutoCloseable {
  /**
   * Makes the object from what the file holds. It may write the file, for instance to format an
   * empty one.
   *
   * @param <A> how it reaches the file
   * @param <T> the type of the object
   */
  @FunctionalInterface
  interface Builder<A, T> {
    /** A checked exception reaches the caller as the cause of an {@link XacException}. */
    T build(A file) throws Exception;
  }

  /**
   * A callback with a result.
   *
   * @param <T> the type of the object
   * @param <R> the type of the result
   * @param <E> what it may throw
   */
  @FunctionalInterface
  interface Body<T, R extends @Nullable Object, E extends Exception> {
    /** Works on the object. */
    R apply(T object) throws E;
  }

  /**
   * A callback with no result.
   *
   * @param <T> the type of the object
   * @param <E> what it may throw
   */
  @FunctionalInterface
  interface Action<T, E extends Exception> {
    /** Works on the object. */
    void accept(T object) throws E;
  }

  /**
   * Runs the body alone, and commits what it has written, as {@link Store#update} does. Any other
   * commit to the file meanwhile, such as another process's, makes it run again. If it throws, its
   * writes are rolled back.
   *
   * @throws IllegalStateException inside a query, or if the file was written through a reference
   *     that had leaked from a callback
   */
  <R extends @Nullable Object, E extends Exception> R update(Body<T, R, E> body) throws E;

  /** As {@link #update}, without a result. */
  default <E extends Exception> void run(Action<T, E> body) throws E {
    Objects.requireNonNull(body, "body");
    this.<Boolean, E>update(
        object -> {
          body.accept(object);
          return true;
        });
  }

  /**
   * Runs the body beside other queries. It sees every commit that was acknowledged before the call,
   * in any process. It runs once, unless it calls another shared structure and has to give way to
   * avoid a deadlock, or the builder has had to write.
   *
   * @throws IllegalStateException if it writes, or if the file was written through a reference that
   *     had leaked from a callback
   */
  <R extends @Nullable Object, E extends Exception> R query(Body<T, R, E> body) throws E;

  /**
   * Waits for the calls under way, as an update would, discards the object and frees its window.
   * Closing the store frees the window too. Idempotent.
   */
  @Override
  void close();
}
