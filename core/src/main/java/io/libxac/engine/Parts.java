package io.libxac.engine;

import io.libxac.concurrency.Control;
import io.libxac.concurrency.Layout;
import io.libxac.concurrency.LockFile;
import io.libxac.concurrency.Processes;
import io.libxac.concurrency.SharedLock;
import io.libxac.files.Failpoint;
import io.libxac.files.Preloader;
import io.libxac.files.StoreFolder;
import io.libxac.log.Catalog;
import io.libxac.log.CatalogFile;
import io.libxac.log.Checkpointer;
import io.libxac.log.DataFiles;
import io.libxac.log.Health;
import io.libxac.log.Log;
import io.libxac.log.LogTruncation;
import io.libxac.log.Segments;
import io.libxac.log.SharedCatalog;
import io.libxac.shim.Descriptor;
import io.libxac.threads.Lifetime;
import io.libxac.versions.Pool;
import io.libxac.versions.Tree;
import org.jspecify.annotations.Nullable;

/** One process's share of a session, wired together. Made and ended under the gate. */
final class Parts {
  final StoreFolder folder;
  final Lifetime lifetime;
  final Mode mode;
  final Control control;
  final Tree tree;
  final Health health;
  final DataFiles files;
  final Segments segments;
  final @Nullable Log log;
  final Checkpointer checkpointer;
  final Preloader preloader = new Preloader();
  private final CatalogFile catalogFile;

  /** Joins the session that the catalogue describes. What it opens goes into the resources. */
  Parts(
      StoreFolder folder,
      LockFile lockFile,
      CatalogFile catalogFile,
      Catalog session,
      Lifetime lifetime,
      Resources resources) {
    this.lifetime = lifetime;
    this.folder = folder;
    this.catalogFile = catalogFile;
    control = ControlFile.open(folder, session.salt());
    resources.add(control::close);
    mode = Mode.values()[(int) control.get(Layout.DURABILITY)];
    Pool pool = new Pool(control, Descriptor.open(folder.pool(), false), preloader);
    resources.add(pool::close);
    Processes processes = new Processes(control, lockFile, lifetime);
    int queryClock = mode == Mode.DURABLE ? Layout.SYNCED_CLOCK : Layout.CLOCK;
    tree = Tree.of(control, processes, pool, queryClock);
    health = new Health(control);
    SharedCatalog catalog = new SharedCatalog(control, processes, catalogFile, health);
    files = new DataFiles(folder, control, catalog, health, lockFile.identity(), !mode.isLogged());
    resources.add(files::close);
    segments = new Segments(folder, control, catalog, health, session.segmentBytes());
    Checkpointer.Logging logging = null;
    if (mode.isLogged()) {
      log = new Log(folder, control, processes, segments, health);
      resources.add(log::close);
      logging =
          new Checkpointer.Logging(
              log,
              new LogTruncation(folder, control, pool, tree.versions(), catalog, segments, health));
    } else {
      log = null;
    }
    checkpointer = new Checkpointer(tree, files, preloader, health, logging);
  }

  /** Releases the locks, and the checkpointer's slot, that a thread's failed call has left held. */
  void releaseLocks(int callerNumber) {
    long name = tree.processes().name(callerNumber);
    SharedLock.releaseAll(control, name);
    tree.slots().releaseAll(name);
  }

  /** For the last process: leaves everything in the data files, and the store marked as closed. */
  void endSession() {
    Catalog closed = checkpointer.checkpointAll(catalogFile.read());
    Failpoint.CLOSE_CHECKPOINTED.reach();
    catalogFile.write(closed);
    Failpoint.CLOSE_MARKED_CLEAN.reach();
    folder.deleteSessionFiles();
  }
}
