package io.libxac;

import io.libxac.control.SharedState;
import io.libxac.engine.Engine;
import io.libxac.engine.Settings;
import io.libxac.files.Disk;
import io.libxac.transactions.TransactionHandle;
import io.libxac.workspace.Workspace;
import java.nio.file.Path;

/** What tests in other packages need of the insides of the API's classes. */
public final class Internals {
  private Internals() {}

  public static Store open(Path folder, Options options, Disk disk) {
    return Store.open(folder, options, disk);
  }

  public static Settings settings(Disk disk) {
    return Options.defaults().settings(disk, false);
  }

  public static Engine engine(Store store) {
    return store.engine();
  }

  public static Workspace workspace(Transaction tx) {
    return ((TransactionHandle) tx).context.workspace;
  }

  /** Whether every commit so far is on disk. */
  public static boolean isSynced(Store store) {
    SharedState shared = store.engine().shared();
    return shared.sync.clock().now() == shared.clock.now();
  }
}
