package io.libxac.engine;

import io.libxac.CorruptStoreException;
import io.libxac.Durability;
import io.libxac.checkpoints.Checkpointer;
import io.libxac.control.SharedState;
import io.libxac.files.DataFile;
import io.libxac.files.Failpoint;
import io.libxac.files.Preloader;
import io.libxac.files.Spill;
import io.libxac.files.StoreFolder;
import io.libxac.log.Log;
import io.libxac.log.NoLog;
import io.libxac.log.RedoLog;
import io.libxac.os.Arena;
import io.libxac.os.Descriptor;
import io.libxac.os.Os;
import io.libxac.storage.Catalog;
import io.libxac.storage.CatalogFile;
import io.libxac.storage.DataFiles;
import io.libxac.storage.FileWatch;
import io.libxac.storage.OwnFiles;
import io.libxac.storage.SharedCatalog;
import io.libxac.threads.Lifetime;
import io.libxac.threads.Resources;
import io.libxac.versions.Collapser;
import io.libxac.versions.Pool;
import io.libxac.versions.Versions;
import java.nio.file.Path;
import java.util.function.IntFunction;

/**
 * The objects through which one process takes part in a session. A process creates this, and ends
 * the session, only while it holds the lock file's gate.
 */
public final class Session {
  public final StoreFolder folder;
  public final Lifetime lifetime;
  public final SharedState shared;
  public final Durability level;
  public final Versions versions;
  public final Collapser collapser;
  public final DataFiles files;
  final OwnFiles ownFiles;
  public final FileWatch watch;
  public final Log log;
  public final Checkpointer checkpointer;

  public final Arena arena = new Arena();
  public final Spill spill;

  /** Whether this process is to change no data. */
  public final boolean readOnly;

  /** Whether the store is closed, and the session exists only in this process's memory. */
  final boolean isPrivate;

  private final CatalogFile catalogFile;

  /** Whether this process has ended the session, whose files are to go once it has closed them. */
  private volatile boolean ended;

  /**
   * Joins the session that the catalogue describes, or makes a private one for a gate that is not
   * writable. What it opens goes into the resources.
   */
  Session(Gate gate, Catalog current, Preloader preloader, Resources resources) {
    Settings settings = gate.settings;
    folder = gate.folder;
    lifetime = gate.lifetime;
    catalogFile = gate.catalogFile;
    readOnly = settings.readOnly;
    isPrivate = !gate.writable;
    resources.add(this::afterClosing);
    resources.add(arena::close);
    IntFunction<Path> paths = file -> pathOf(file, current);
    shared =
        isPrivate
            ? SharedState.createPrivate(
                folder,
                settings.level,
                settings.policy,
                current.start().timestamp(),
                gate.lockFile,
                lifetime,
                paths)
            : SharedState.join(folder, current.salt(), gate.lockFile, lifetime, paths);
    resources.add(shared::close);
    level = shared.header.level();
    Descriptor frames =
        isPrivate
            ? Os.current().openAnonymous(folder.pool())
            : Os.current().open(folder.pool(), false);
    Pool pool = new Pool(shared.versionTable, frames, preloader);
    resources.add(pool::close);
    spill = new Spill(folder, frames);
    resources.add(spill::close);
    versions = new Versions(shared, pool);
    collapser = new Collapser(shared, versions);

    SharedCatalog catalog = new SharedCatalog(shared, catalogFile);
    DataFile.Use use =
        isPrivate
            ? DataFile.Use.READ
            : level != Durability.NONDURABLE
                ? DataFile.Use.WRITE
                : DataFile.Use.WRITE_THROUGH_MAPPING;
    DataFiles.Rules rules =
        new DataFiles.Rules(
            use, settings.checksFirstReads, settings.suspectAccepted, settings.readAhead);
    files = new DataFiles(folder, shared, catalog, gate.lockFile.identity(), rules);
    resources.add(files::close);
    ownFiles = new OwnFiles(folder, shared, current.segmentBytes(), !isPrivate);
    watch = new FileWatch(folder, shared, files, ownFiles, gate.lease);
    log =
        level != Durability.NONDURABLE && !isPrivate
            ? new RedoLog(
                folder,
                shared,
                versions,
                catalog,
                current.segmentBytes(),
                settings.checkpointLogBytes,
                arena)
            : new NoLog();
    resources.add(log::close);
    checkpointer =
        new Checkpointer(shared, versions, collapser, files, watch, preloader, log, arena);
    resources.add(checkpointer::close);
  }

  /** Looks at the data files now, and throws if what is read from them cannot be believed. */
  public void requireReadable() {
    watch.look();
    shared.health.checkReadable();
  }

  /** For the last process: leaves everything in the data files, and the store marked as closed. */
  void end() {
    shared.health.forgetLossThatSparesData();
    Catalog current = catalogFile.read();
    if (current.salt() != shared.header.salt()) {
      throw new CorruptStoreException(
          "another process has taken this one for dead and recovered the store in "
              + folder.path()
              + ", so nothing more is written from here");
    }
    Catalog closed = checkpointer.checkpointAll(current);
    Failpoint.CLOSE_CHECKPOINTED.reach();
    files.releaseAll();
    catalogFile.write(closed);
    Failpoint.CLOSE_MARKED_CLEAN.reach();
    ended = ownFiles.closeFolder(closed);
  }

  /** The gate is still held, so the next process finds none of the files in use here. */
  private void afterClosing() {
    Os.current().unmapDiscarded();
    if (ended) {
      folder.deleteUnusedSessionFiles();
    }
  }

  /**
   * Under a reader of a closed store, another program may have replaced the catalogue since it was
   * read.
   */
  private Path pathOf(int file, Catalog known) {
    return file < 0
        ? OwnFiles.path(folder, file)
        : (file < known.files().size() ? known : catalogFile.read()).paths(folder).get(file);
  }
}
