package io.libxac.nodes;

import io.libxac.MappedFile;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.files.StoreFolder;
import io.libxac.replication.Effects;
import io.libxac.replication.Replicator;
import io.libxac.transactions.ReplicatedTransactions;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.nio.file.Path;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** The things that only a node may do with the store in its folder. */
public final class NodeStores {
  /** A store whose folder holds a folder of this name refuses every other writer. */
  public static final String NODE_FOLDER = StoreFolder.NODE_FOLDER;

  /** While its folder holds this file, a store that is not the node's refuses to map or back up. */
  public static final String NODE_INSTALLING = StoreFolder.NODE_INSTALLING;

  private NodeStores() {}

  /** Opens the store that programs use, whose commits go to the replicator. */
  public static Store openReplicated(Path directory, Options options, Replicator replicator) {
    return (Store) callStore("openForNode", directory, options, replicator);
  }

  /** Opens the store through which the node applies the cluster's commits. */
  public static Store openForApplying(Path directory, Options options) {
    return (Store) callStore("openForNode", directory, options, null);
  }

  /** As {@link Store#drop}. */
  public static void drop(Path directory, Path file) {
    callStore("dropUnguarded", directory, file);
  }

  /** Counts and logs the failure of a node's background job with the store's own. */
  public static void reportFailure(Store store, String job, Throwable failure) {
    callStore("reportFailure", store, job, failure);
  }

  /** The file's number, which is the same in every {@code Store} object of one session. */
  public static int number(MappedFile file) {
    return ReplicatedTransactions.number(file);
  }

  /** Makes every later use of the object fail, because its file has been dropped. */
  public static void retire(MappedFile file) {
    ReplicatedTransactions.retire(file);
  }

  /** Tells what an update with no window has read and done so far. */
  public static void describe(Transaction update, Effects effects) {
    ReplicatedTransactions.describe(update, effects);
  }

  /** Reflection keeps these methods out of the public API. */
  private static Object callStore(String name, @Nullable Object... arguments) {
    Method method =
        Arrays.stream(Store.class.getDeclaredMethods())
            .filter(declared -> declared.getName().equals(name))
            .findAny()
            .orElseThrow();
    try {
      method.setAccessible(true);
      return method.invoke(null, arguments);
    } catch (InvocationTargetException e) {
      if (e.getCause() instanceof RuntimeException failure) {
        throw failure;
      }
      throw (Error) e.getCause();
    } catch (IllegalAccessException e) {
      throw new IllegalStateException(e);
    }
  }
}
