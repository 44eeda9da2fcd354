package io.libxac.engine;

import io.libxac.CorruptStoreException;
import io.libxac.XacException;
import io.libxac.control.ControlFile;
import io.libxac.files.DataFile;
import io.libxac.files.Folders;
import io.libxac.files.Preloader;
import io.libxac.files.SessionLabel;
import io.libxac.files.StoreFolder;
import io.libxac.log.CrashedFile;
import io.libxac.log.Recovery;
import io.libxac.log.RecoveryEvent;
import io.libxac.os.SystemException;
import io.libxac.storage.Catalog;
import io.libxac.storage.CatalogFile;
import io.libxac.storage.DataFiles;
import io.libxac.threads.Backoff;
import io.libxac.threads.Recorder;
import io.libxac.threads.Resources;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** Finishes whatever the last session left undone, for a process that has the store to itself. */
public final class LastSession {
  /**
   * This is more commits than any session can make. When a session's clock has been lost, the next
   * session skips this far ahead, so that no timestamp is used twice.
   */
  static final long LOST_COMMITS = 1L << 48;

  private static final long DYING_NANOS = 2_000_000_000;

  private final Gate gate;
  private final StoreFolder folder;
  private final CatalogFile catalogFile;
  private final Catalog found;
  private final List<DataFile> files = new ArrayList<>();

  public LastSession(Gate gate) {
    this.gate = gate;
    folder = gate.folder;
    catalogFile = gate.catalogFile;
    found = catalogFile.read();
  }

  /**
   * Leaves the store closed and its data files synced. Returns them, locked until the resources are
   * closed. The first write of the catalogue raises an older format to this one.
   */
  public List<DataFile> finish(Resources locks) {
    boolean clean = found.state() == Catalog.State.CLEAN;
    for (Catalog.Entry entry : found.files()) {
      entry.requireWhole(folder);
      Path path = entry.resolve(folder.path());
      DataFile file =
          new DataFile(
              files.size(), path, folder.disk(), gate.lockFile.identity(), DataFile.Use.WRITE);
      locks.add(file::close);
      requireDistinct(file);
      files.add(file);
    }
    if (!clean && ControlFile.involvesPortable(folder)) {
      files.forEach(this::requireNoLivingWriter);
    }
    for (DataFile file : files) {
      if (!gate.settings.suspectAccepted || found.state() == Catalog.State.LOGGED) {
        SessionLabel.requireNoOther(
            file.io(), file.path(), clean ? SessionLabel.NO_SESSION : found.salt());
      }
    }
    switch (found.state()) {
      case LOGGED ->
          Recovery.run(folder, catalogFile, last -> ControlFile.requireNothingAfter(folder, last));
      case UNLOGGED -> resume();
      case CLEAN -> {
        ControlFile.requireNothingAfter(folder, found.start().timestamp());
        catalogFile.write(found); // The closer may have died before syncing this.
      }
    }
    for (DataFile file : files) {
      SessionLabel.override(
          file.io()); // Only a label that the caller has chosen to override is left.
      // The log will hold only changes, so the bytes that they change must be on disk first.
      // Another program may have written to the data files while the store was closed.
      file.io().sync();
      deletePartialCopy(file.path());
    }
    folder.deleteSessionFiles();
    return files;
  }

  /**
   * A portable process loses its seat if its program opens and closes the lock file, but it keeps
   * the data files locked. A process that is dying may do so for a moment too.
   */
  private void requireNoLivingWriter(DataFile file) {
    long started = System.nanoTime();
    for (int round = Backoff.SLEEPING_ROUND; file.hasOtherWriter(); round++) {
      if (System.nanoTime() - started > DYING_NANOS) {
        throw new XacException(
            "a process on the portable platform still has the store in "
                + folder.path()
                + " open, but has lost its lock by opening "
                + folder.lock()
                + "; close the store there first");
      }
      Backoff.pause(round);
    }
  }

  /** Commits to either of two such files would overwrite those to the other. */
  private void requireDistinct(DataFile file) {
    for (DataFile earlier : files) {
      if (earlier.isSameAs(file.path(), file.firstStatus())) {
        throw new CorruptStoreException(
            file.path()
                + " and "
                + earlier.path()
                + " are two files of the store, but a link has made them one; replace either by a copy of itself");
      }
    }
  }

  /** Deletes what a killed rewrite left. A running one would have refused this open. */
  private void deletePartialCopy(Path file) {
    Path partial = StoreFolder.rewritten(Folders.realAsFarAsPossible(file));
    try {
      if (folder.disk().exists(partial)) {
        folder.disk().delete(partial);
      }
    } catch (XacException e) {
      if (!SystemException.isForbidden(e)) {
        throw e;
      }
    }
  }

  /**
   * Finishes a crashed session that had no log. Its newest commits are still in the pool, provided
   * that the page cache has survived and the data files are the ones that it had.
   */
  private void resume() {
    if (!ControlFile.adopt(folder, found.salt())) {
      acceptOrRefuse(
          ControlFile.involvesPortable(folder)
              ? "was open as NONDURABLE and was not closed, and the portable platform cannot tell whether the machine has restarted since"
              : "was open as NONDURABLE during a power cut, restart, remount or disk failure, or has"
                  + " lost its xac.control or xac.pool, or has been moved to another file system since it"
                  + " crashed (if so, put it back and open it there), or is on a file system of which /sys does not show that it has stayed mounted");
      return;
    }
    RecoveryEvent event = Recorder.isStarted() ? RecoveryEvent.started() : null;
    try (Resources old = new Resources()) {
      Session session = new Session(gate, found, new Preloader(() -> {}), old);
      try {
        requireSameFiles(session);
      } catch (CorruptStoreException e) {
        acceptOrRefuse("was open as NONDURABLE and was not closed, and " + e.getMessage());
        return;
      }
      catalogFile.write(found);
      for (DataFile file : files) {
        DataFiles.adoptSums(folder, found.files().get(file.id()).path(), file, found.salt());
      }
      session.shared.health.forgetLoss();
      session.files.publish(found);
      session.end();
      if (event != null) {
        event.finish(session.shared.clock.now() - found.start().timestamp(), 0);
      }
    }
  }

  private void requireSameFiles(Session session) {
    for (DataFile file : files) {
      SessionLabel.requireNoOther(file.io(), file.path(), found.salt());
      try (CrashedFile crashed = new CrashedFile(folder, found.files().get(file.id()))) {
        crashed.requireLastWrites(file, session.shared);
        crashed.requireState(found.salt());
      }
    }
  }

  private void acceptOrRefuse(String why) {
    if (!gate.settings.suspectAccepted) {
      throw new CorruptStoreException(
          folder.path()
              + " "
              + why
              + ", so the data in "
              + found.paths(folder)
              + " is suspect; restore a backup, or open it as it is with"
              + " Options.withSuspectDataAccepted(true)");
    }
    folder
        .disk()
        .delete(folder.control()); // From here on, a second attempt will come this way too.
    folder.allSums().forEach(folder.disk()::delete);
    folder.sync();
    for (DataFile file : files) {
      SessionLabel.override(file.io());
    }
    catalogFile.write(Catalog.clean(found.start().timestamp() + LOST_COMMITS, found.files()));
  }
}
