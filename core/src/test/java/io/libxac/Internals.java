package io.libxac;

import io.libxac.assembly.OpenStore;
import io.libxac.assembly.StoreSettings;
import io.libxac.control.SharedState;
import io.libxac.engine.Engine;
import io.libxac.engine.Settings;
import io.libxac.os.Disk;
import io.libxac.transactions.KernelTransaction;
import io.libxac.workspace.Workspace;
import java.nio.file.Path;

/** What tests in other packages need of the insides of the API's classes. */
public final class Internals {
  private Internals() {}

  public static Store open(Path folder, Options options, Disk disk) {
    return Store.open(
        folder, (Options) StoreSettings.change(options, settings -> settings.otherDisk = disk));
  }

  public static Settings settings(Disk disk) {
    return StoreSettings.ofExisting().with(settings -> settings.otherDisk = disk);
  }

  public static Engine engine(Store store) {
    return OpenStore.of(store).engine;
  }

  public static Workspace workspace(Transaction tx) {
    return ((KernelTransaction) tx).context.workspace;
  }

  /** Whether every commit so far is on disk. */
  public static boolean isSynced(Store store) {
    SharedState shared = engine(store).session.shared;
    return shared.sync.clock().now() == shared.clock.now();
  }
}
