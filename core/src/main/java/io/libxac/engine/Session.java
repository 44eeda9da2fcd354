package io.libxac.engine;

import io.libxac.control.Level;
import io.libxac.control.SharedState;
import io.libxac.files.DataFile;
import io.libxac.files.Failpoint;
import io.libxac.files.Preloader;
import io.libxac.files.StoreFolder;
import io.libxac.log.Catalog;
import io.libxac.log.CatalogFile;
import io.libxac.log.Checkpointer;
import io.libxac.log.DataFiles;
import io.libxac.log.FileWatch;
import io.libxac.log.Journal;
import io.libxac.log.NoLog;
import io.libxac.log.OwnFiles;
import io.libxac.log.RedoLog;
import io.libxac.log.SharedCatalog;
import io.libxac.shim.Arena;
import io.libxac.shim.Descriptor;
import io.libxac.threads.Lifetime;
import io.libxac.threads.Resources;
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
  final OwnFiles ownFiles;
  final FileWatch watch;
  final Journal journal;
  final Checkpointer checkpointer;
  final Preloader preloader = new Preloader();
  final Arena arena = new Arena();

  /** Whether this process is to change no data. */
  final boolean readOnly;

  /** Whether the store is closed, and the session exists only in this process's memory. */
  final boolean isPrivate;

  private final CatalogFile catalogFile;

  /**
   * Joins the session that the catalogue describes, or makes a private one for an entrance that is
   * not writable. What it opens goes into the resources.
   */
  Session(Entrance entrance, Catalog current, Resources resources) {
    Settings settings = entrance.settings;
    folder = entrance.folder;
    lifetime = entrance.lifetime;
    catalogFile = entrance.catalogFile;
    readOnly = settings.readOnly();
    isPrivate = !entrance.writable;
    resources.add(arena::close);
    shared =
        isPrivate
            ? SharedState.createPrivate(
                folder,
                settings.level(),
                settings.policy(),
                current.start().timestamp(),
                entrance.lockFile,
                lifetime)
            : SharedState.join(folder, current.salt(), entrance.lockFile, lifetime);
    resources.add(shared::close);
    level = shared.header.level();
    Descriptor frames =
        isPrivate ? Descriptor.openAnonymous(folder.pool()) : Descriptor.open(folder.pool(), false);
    Pool pool = new Pool(shared.versionTable, frames, preloader);
    resources.add(pool::close);
    versions = new Versions(shared, pool);
    collapser = new Collapser(shared, versions);
    shared.latch.setRepair(collapser::repair);
    SharedCatalog catalog = new SharedCatalog(shared, catalogFile);
    DataFile.Use use =
        isPrivate
            ? DataFile.Use.READ
            : level.isLogged() ? DataFile.Use.WRITE : DataFile.Use.WRITE_THROUGH_MAPPING;
    DataFiles.Rules rules =
        new DataFiles.Rules(
            use, settings.checksFirstReads(), settings.suspectAccepted(), settings.readAhead());
    files = new DataFiles(folder, shared, catalog, entrance.lockFile.identity(), rules);
    resources.add(files::close);
    ownFiles = new OwnFiles(folder, shared, current.segmentBytes(), !isPrivate);
    watch = new FileWatch(folder, shared, files, ownFiles, entrance.lease);
    journal =
        level.isLogged() && !isPrivate
            ? new RedoLog(
                folder,
                shared,
                versions,
                catalog,
                current.segmentBytes(),
                settings.checkpointLogBytes(),
                arena)
            : new NoLog();
    resources.add(journal::close);
    checkpointer =
        new Checkpointer(shared, versions, collapser, files, watch, preloader, journal, arena);
    resources.add(checkpointer::close);
  }

  /** For the last process: leaves everything in the data files, and the store marked as closed. */
  void end() {
    shared.health.forgetLossThatSparesData();
    Catalog closed = checkpointer.checkpointAll(catalogFile.read());
    Failpoint.CLOSE_CHECKPOINTED.reach();
    files.releaseAll();
    catalogFile.write(closed);
    Failpoint.CLOSE_MARKED_CLEAN.reach();
    if (ownFiles.closeFolder(closed)) {
      folder.deleteSessionFiles();
    }
  }
}
