package io.libxac.engine;

import io.libxac.control.Level;
import io.libxac.control.LockFile;
import io.libxac.control.SharedState;
import io.libxac.files.Failpoint;
import io.libxac.files.Preloader;
import io.libxac.files.StoreFolder;
import io.libxac.log.Catalog;
import io.libxac.log.CatalogFile;
import io.libxac.log.Checkpointer;
import io.libxac.log.DataFiles;
import io.libxac.log.Journal;
import io.libxac.log.NoLog;
import io.libxac.log.RedoLog;
import io.libxac.log.SharedCatalog;
import io.libxac.shim.Descriptor;
import io.libxac.threads.Lifetime;
import io.libxac.versions.Collapser;
import io.libxac.versions.Pool;
import io.libxac.versions.Versions;

/**
 * The objects through which one process takes part in a session. A process creates this, and ends
 * the session, only while it holds the lock file's gate.
 */
final class Session {
  final StoreFolder folder;
  final Lifetime lifetime;
  final SharedState shared;
  final Level level;
  final Versions versions;
  final Collapser collapser;
  final DataFiles files;
  final Journal journal;
  final Checkpointer checkpointer;
  final Preloader preloader = new Preloader();
  private final CatalogFile catalogFile;

  /**
   * Joins the session that the catalogue describes. Whatever it opens is added to {@code
   * resources}.
   */
  Session(
      Settings settings,
      StoreFolder folder,
      LockFile lockFile,
      CatalogFile catalogFile,
      Catalog current,
      Lifetime lifetime,
      Resources resources) {
    this.folder = folder;
    this.lifetime = lifetime;
    this.catalogFile = catalogFile;
    shared = SharedState.join(folder, current.salt(), lockFile, lifetime);
    resources.add(shared::close);
    level = shared.header.level();
    Pool pool = new Pool(shared.versionTable, Descriptor.open(folder.pool(), false), preloader);
    resources.add(pool::close);
    versions = new Versions(shared, pool);
    collapser = new Collapser(shared, versions);
    shared.latch.setRepair(collapser::repair);
    SharedCatalog catalog = new SharedCatalog(shared, catalogFile);
    files = new DataFiles(folder, shared, catalog, lockFile.identity(), !level.isLogged());
    resources.add(files::close);
    journal =
        level.isLogged()
            ? new RedoLog(
                folder,
                shared,
                versions,
                catalog,
                current.segmentBytes(),
                settings.checkpointLogBytes())
            : new NoLog();
    resources.add(journal::close);
    checkpointer = new Checkpointer(shared, versions, collapser, files, preloader, journal);
  }

  /**
   * Writes everything into the data files and marks the store as closed. Only the last process to
   * close calls this.
   */
  void end() {
    Catalog closed = checkpointer.checkpointAll(catalogFile.read());
    Failpoint.CLOSE_CHECKPOINTED.reach();
    catalogFile.write(closed);
    Failpoint.CLOSE_MARKED_CLEAN.reach();
    folder.deleteSessionFiles();
  }
}
