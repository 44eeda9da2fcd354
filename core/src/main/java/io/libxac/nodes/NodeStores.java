package io.libxac.nodes;

import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.XacException;
import io.libxac.accessors.Repeatable;
import io.libxac.assembly.OpenStore;
import io.libxac.assembly.StoreSettings;
import io.libxac.identifiers.Identifiers;
import io.libxac.maintenance.Maintenance;
import io.libxac.queue.MessageRing;
import io.libxac.replication.ClusterSequencer;
import io.libxac.replication.Effects;
import io.libxac.replication.NodeFiles;
import io.libxac.replication.Replicator;
import io.libxac.transactions.FileHandles;
import io.libxac.transactions.KernelTransaction;
import java.nio.file.Path;
import java.util.function.Consumer;

/** The things that only a node may do with the store in its folder. */
public final class NodeStores {
  /** A store whose folder holds a folder of this name refuses every other writer. */
  public static final String NODE_FOLDER = NodeFiles.FOLDER;

  /** While its folder holds this file, a store that is not the node's refuses to map or back up. */
  public static final String NODE_INSTALLING = NodeFiles.INSTALLING;

  private NodeStores() {}

  /** Opens the store that programs use, whose commits go to the replicator. */
  public static Store openReplicated(Path directory, Options options, Replicator replicator) {
    return open(directory, options, settings -> settings.replicator = replicator);
  }

  /** Opens the store through which the node applies the cluster's commits. */
  public static Store openForApplying(Path directory, Options options) {
    return open(directory, options, settings -> settings.appliesCommits = true);
  }

  /** The cluster's log is the durable one, so the store's own may lag. */
  private static Store open(Path directory, Options options, Consumer<StoreSettings> role) {
    if (StoreSettings.of(options).readOnly) {
      throw new IllegalArgumentException("a node cannot be read-only: it applies every commit");
    }
    return Store.open(
        directory,
        (Options) StoreSettings.change(options.withDurability(Durability.DEFERRED), role));
  }

  /** As {@link Store#drop}. */
  public static void drop(Path directory, Path file) {
    Maintenance.drop(directory, file, StoreSettings.ofExisting());
  }

  /** Counts and logs the failure of a node's background job with the store's own. */
  public static void reportFailure(Store store, String job, Throwable failure) {
    OpenStore.of(store).engine.session.lifetime.mishaps().report(job, failure);
  }

  /** The file's number, which is the same in every {@code Store} object of one session. */
  public static int number(MappedFile file) {
    return FileHandles.number(file);
  }

  /** Makes every later use of the object fail, because its file has been dropped. */
  public static void retire(MappedFile file) {
    FileHandles.retire(file);
  }

  /** Tells what an update with no window has read and done so far. */
  public static void describe(Transaction update, Effects effects) {
    ClusterSequencer.describe((KernelTransaction) update, effects);
  }

  /** Does now, through checked access, an append that another node's update left for its commit. */
  public static void append(Memory memory, long at, byte[] message) {

    MessageRing.checkAppend(memory, at, message);
    Identifiers.ringIn(memory, at).append(memory, at, message);
  }

  /**
   * Whether every node would fail in the same way, since the cause is in the data or the request.
   */
  public static boolean isRepeatable(XacException failure) {
    return failure.getCause() instanceof Repeatable;
  }
}
