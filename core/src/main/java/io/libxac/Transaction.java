package io.libxac;

import org.jspecify.annotations.Nullable;

/**
 * A consistent snapshot of a store's files and, unless it is a query, a set of private changes that
 * take effect together or not at all.
 *
 * <p>It belongs to no thread, but only one may use it at a time. {@link Memory} says what happens
 * if two do. Once it has ended, or its store is closed, it and all that came from it throw {@link
 * IllegalStateException}.
 */
public interface Transaction extends AutoCloseable {
  /**
   * Checked access to a file: the accessors note each page, with no system call.
   *
   * @throws IllegalArgumentException if the file belongs to another store
   */
  Memory memory(MappedFile file);

  /**
   * Mapped access to a file. Once it has buffers, the transaction reads whole pages of the file,
   * whichever way it reaches them. See {@link WindowMode} for when it may conflict on the whole
   * file.
   *
   * @throws IllegalArgumentException if the file belongs to another store
   * @throws UnsupportedOperationException unless {@link Store#supportsMappedAccess}
   */
  Window window(MappedFile file);

  /**
   * Runs the body once with this transaction bound to the thread. Meanwhile the store's {@code
   * run}, {@code update}, {@code query} and {@code read} join it, and so do the calls of every
   * structure that is built on them. This commits nothing, and an exception from the body undoes
   * nothing.
   *
   * <pre>{@code
   * try (Transaction tx = store.begin()) {
   *   tx.run(t -> map.put(key, value));
   *   tx.commit();
   * }
   * }</pre>
   */
  default <E extends Exception> void run(ThrowingConsumer<E> body) throws E {
    this.<Boolean, E>call(
        tx -> {
          body.accept(tx);
          return true;
        });
  }

  /**
   * As {@link #run}, with a result.
   *
   * @throws UnsupportedOperationException if the transaction is not one of a {@link Store}
   */
  default <T extends @Nullable Object, E extends Exception> T call(ThrowingFunction<T, E> body)
      throws E {
    throw new UnsupportedOperationException(
        "only a store's own transactions can be bound to a thread");
  }

  /**
   * Looks for a conflict now.
   *
   * @return {@link Status#FAILED} if the transaction will abort, or else {@link Status#PENDING}
   */
  Status validate();

  /**
   * Ends the transaction, a query too. A nested one hands its writes to its parent.
   *
   * <p>If this throws an {@link Error}, such as a stack overflow, nothing was committed. An error
   * that strikes once the commit may have taken effect becomes a {@link CommitUnknownException}
   * instead. In both cases the store carries on.
   *
   * @throws ConflictException if it aborted; a nested one leaves that to the outermost
   * @throws StoreFullException if there was no room, and it aborted
   * @throws CommitUnknownException if the commit may or may not have taken effect, because the log
   *     could not be written or synced, or because an {@link Error} cut it short
   * @throws IllegalStateException if a nested transaction is still open, or if two threads used
   *     this one at once
   */
  void commit();

  /**
   * Starts a transaction inside this one. Closing it uncommitted undoes only its own writes; what
   * it read still counts. While it is open, writes through this one's memories are part of it.
   *
   * @throws IllegalStateException if another is open already
   */
  Transaction beginNested();

  /**
   * The place of this transaction in the serial order, across processes and restarts. Each writer
   * has its own; one that wrote nothing has that of the last writer it saw.
   *
   * @throws IllegalStateException unless the outermost transaction has committed
   */
  long commitTimestamp();

  /**
   * This transaction's identifier, which is the same at every call. Each attempt of a body that is
   * retried has its own. Asking makes the outermost transaction a writer, since its commit also
   * records the outcome. That record conflicts with nothing.
   *
   * @throws IllegalStateException if the outermost transaction is a query, or if this one has ended
   *     with no identifier
   * @throws StoreFullException if it is nested more than 8 deep, or if 65,535 transactions inside
   *     the outermost one have identifiers already
   * @throws UnsupportedOperationException if the transaction is not one of a {@link Store}
   */
  default TransactionId id() {
    throw new UnsupportedOperationException("only a store's own transactions have identifiers");
  }

  /** Rolls back, unless the transaction has ended. Never throws for a closed store. */
  @Override
  void close();
}
