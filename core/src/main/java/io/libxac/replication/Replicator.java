package io.libxac.replication;

import io.libxac.MappedFile;
import java.nio.file.Path;
import java.util.function.Consumer;
import java.util.function.Function;

/**
 * Orders a store's commits across machines. Such a store writes nothing itself. The replicator
 * applies every node's commits through a second {@code Store} object on the same folder.
 *
 * <p>A snapshot here is a value of the local store's clock. A timestamp is the cluster's. Any
 * method that waits does so for a bounded time, and then throws one of the API's exceptions.
 */
public interface Replicator {
  /** Returned in place of a timestamp when the transaction has aborted. */
  long CONFLICT = 0;

  /** Waits until this node has every commit that was acknowledged anywhere before the call. */
  void catchUp();

  /** Whether the present thread has asked for queries that do not catch up first. */
  boolean readsLocally();

  /**
   * Whether a snapshot shows a state that the cluster was in. One that is taken while the node
   * copies another node's files does not.
   */
  boolean isWhole(long snapshot);

  /** Waits until a new snapshot is likely to be whole. */
  void awaitWhole();

  /**
   * The file whose first page changes before any such copying. Every update counts as having read
   * that page, so that its snapshot cannot move to one that is not whole.
   */
  int guardFile();

  /** The timestamp of the last commit that a whole snapshot sees. */
  long timestampOf(long snapshot);

  /**
   * Has the cluster validate and apply an update that writes. Returns its timestamp, or else {@link
   * #CONFLICT} once the node has caught up.
   *
   * @param update tells its argument what the update has read and done
   * @param grant the update's grant of priority, or 0
   */
  long commit(long snapshot, Consumer<Effects> update, long grant);

  /** Waits until no other update in the cluster may commit. Returns 0 if patience ran out. */
  long acquirePriority(long limitNanos, long patienceNanos);

  /** Ends a grant, unless it has ended. Never waits. */
  void releasePriority(long grant);

  /** Has every node map a file, and returns what {@code open} makes of this node's copy. */
  MappedFile map(Path file, long minLength, Function<Path, MappedFile> open);

  /** Whether one of the local store's files is a file that a program has mapped and not dropped. */
  boolean isMapped(int file);

  /** Stops the node, after the store has closed. Idempotent. */
  void close();
}
