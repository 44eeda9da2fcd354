package io.libxac.engine;

import io.libxac.Durability;
import io.libxac.StoreFullException;
import io.libxac.XacException;
import io.libxac.control.Lease;
import io.libxac.control.LockFile;
import io.libxac.files.Folders;
import io.libxac.files.StoreFolder;
import io.libxac.os.FileSystems;
import io.libxac.threads.Lifetime;
import io.libxac.threads.Resources;
import java.nio.file.Path;
import java.util.Objects;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * An open store, below its transactions: this process's {@link Session}, and the threads that work
 * on it. Whatever does I/O or takes a lock must go through {@link #call}.
 */
public final class Engine implements AutoCloseable {
  public final Settings settings;
  public final Session session;
  public final CheckpointPolicy checkpoints;
  public final Watches watches;

  /**
   * The latest transaction whose caller was told that its outcome is unknown. It is a field, since
   * there may be no stack for a call.
   */
  public volatile @Nullable Object doubt;

  private volatile @Nullable Object settledDoubt;
  private final LockFile lockFile;
  private final Lease lease;
  private final Resources resources;
  private final Lifetime lifetime;
  private final SyncRelay relay;
  private final Housekeeper housekeeper;

  Engine(Gate gate, Session session, Resources resources, Housekeeper housekeeper) {
    this.settings = gate.settings;
    this.lockFile = gate.lockFile;
    this.lease = gate.lease;
    this.session = session;
    this.resources = resources;
    this.housekeeper = housekeeper;
    lifetime = session.lifetime;
    checkpoints = new CheckpointPolicy(session);
    relay = new SyncRelay(session);
    watches = new Watches(session.shared, lifetime);
    resources.add(this::stopWork);
    housekeeper.serve(session, checkpoints);
  }

  /** See {@link Lifetime#call}. */
  public <T> T call(Supplier<T> work) {
    return lifetime.call(session.shared, work);
  }

  public void run(Runnable work) {
    lifetime.run(session.shared, work);
  }

  /** A number that every engine on this folder has, and no other. */
  public long identity() {
    return lockFile.identity();
  }

  /** How many times the store has been opened with suspect data. */
  public long losses() {
    return session.shared.clock.now() / LastSession.LOST_COMMITS;
  }

  /** The real path of a file that the store could have as a data file. */
  public Path dataPath(Path given) {
    Path path = Folders.real(given);
    if (StoreFolder.looksReserved(path)) {
      throw new IllegalArgumentException(path + " has a name that stores keep for their own files");
    }
    if (Folders.holdsOtherThanFile(path)) {
      throw new IllegalArgumentException(path + " is not a regular file");
    }
    if (!settings.networkAllowed) {
      FileSystems.requireLocal(settings.disk(), Objects.requireNonNull(path.getParent()));
    }
    return path;
  }

  /**
   * Returns once a commit, or all that an update with no writes has read, is as durable as the
   * level promises.
   */
  public void awaitPromise(long timestamp, boolean writes) {
    if (session.level == Durability.DURABLE) {
      relay.await(timestamp, true);
    } else if (writes && session.level == Durability.DEFERRED && housekeeper.isFailing()) {
      relay.await(timestamp, false); // Nobody can be relied on to sync it later.
    }
  }

  /** Under DURABLE, waits until every commit so far is on disk. */
  public void awaitDurable() {
    if (session.level == Durability.DURABLE) {
      sync();
    }
  }

  /**
   * Makes the next query show whether a commit with an unknown outcome has happened, though queries
   * see only what is durable.
   */
  public void settleDoubt() {
    Object latest = doubt;
    if (!Objects.equals(latest, settledDoubt) && !session.shared.health.isPoisoned()) {
      run(this::awaitDurable);
      settledDoubt = latest;
    }
  }

  /** Waits until every commit so far is on disk. */
  public void sync() {
    if (session.level == Durability.NONDURABLE) {
      throw new IllegalStateException(
          "a NONDURABLE store has no log to sync; only closing it makes its commits durable");
    }
    relay.await(session.shared.clock.now(), false);
  }

  public void checkpoint() {
    if (settings.readOnly) {
      throw new XacException("the store is open read-only, so it cannot make a checkpoint");
    }
    checkpoints.checkpointNow();
  }

  /**
   * Throws the reason why an access to a mapping has failed, if one can be found. It must not be
   * called through {@link #call}.
   */
  public void explainBusError() {
    session.ownFiles.requireControl(); // A call that fails would go on to store in that file.
    run(session::requireReadable);
    Path folder = session.folder.path();
    if (session.folder.disk().fileSystem(folder) == FileSystems.BTRFS
        || folder.toFile().getUsableSpace() == 0) {
      throw new StoreFullException(
          "the disk of " + folder + " has no room for a mapped page, or has failed");
    }
  }

  /**
   * Closes the store. The other processes treat this like the death of this process, and free
   * whatever its transactions still hold.
   */
  @Override
  public synchronized void close() {
    try {
      if (!lifetime.isEnded()) {
        stopWork();
        leaveSession();
      }
    } finally {
      resources.unwanted = true;
      resources.close();
      housekeeper.wake();
    }
  }

  private void stopWork() {
    lifetime.end();
    watches.stop();
    checkpoints.stop();
  }

  private void leaveSession() {
    if (session.isPrivate) {
      session
          .requireReadable(); // Another program may have written since the housekeeper last looked.
      return;
    }
    if (session.level == Durability.DEFERRED) {
      session.log.awaitSynced(session.shared.clock.now());
    }
    lockFile.enterGate();
    if (lockFile.isAlone()) {
      lease.setLast(true);
      session.end();
    }
  }
}
