package io.libxac.engine;

import io.libxac.control.ControlFile;
import io.libxac.control.LockFile;
import io.libxac.files.DataFile;
import io.libxac.files.Disk;
import io.libxac.files.Failpoint;
import io.libxac.files.Failure;
import io.libxac.files.FileSystems;
import io.libxac.files.Folders;
import io.libxac.files.Pages;
import io.libxac.files.StoreFolder;
import io.libxac.log.Catalog;
import io.libxac.log.CatalogFile;
import io.libxac.log.Recovery;
import io.libxac.log.RecoveryEvent;
import io.libxac.shim.Shim;
import io.libxac.threads.Lifetime;
import java.nio.file.Path;
import java.security.SecureRandom;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Function;
import jdk.jfr.FlightRecorder;

/**
 * Opens a store. A session lasts from the first open to the last close. The first process creates
 * or recovers the store and starts a session; the others join it.
 */
public final class Opener {
  private static final int MAX_SEGMENT_BYTES = 4 << 20;

  /**
   * This is more commits than any session can make. When a session's clock has been lost, the next
   * session skips this far ahead, so that no timestamp is used twice.
   */
  private static final long LOST_COMMITS = 1L << 48;

  private final Settings settings;
  private final StoreFolder folder;
  private final LockFile lockFile;
  private final Resources resources;
  private final Lifetime lifetime;
  private final Housekeeper housekeeper;

  private Opener(Settings settings, StoreFolder folder, Resources resources) {
    this.settings = settings;
    this.folder = folder;
    this.resources = resources;
    lifetime = new Lifetime("the store in " + folder.path());
    housekeeper = new Housekeeper(lifetime, resources);
    housekeeper.start();
    lockFile = new LockFile(folder.lock());
    resources.add(lockFile::close);
  }

  /**
   * Opens the engine and returns the result of passing it to {@code wrap}. If anything fails,
   * nothing stays open.
   */
  public static <T> T open(Path directory, Settings settings, Function<Engine, T> wrap) {
    Shim.load();
    Initializers.run();
    Disk disk = settings.disk();
    StoreFolder given = new StoreFolder(disk, directory);
    if (!settings.create() && !disk.exists(given.catalog()) && !disk.exists(given.control())) {
      throw Failure.refused("there is no store in " + directory);
    }
    StoreFolder folder = new StoreFolder(disk, Folders.create(disk, directory));
    if (!settings.networkAllowed()) {
      FileSystems.requireLocal(disk, folder.path());
    }
    Resources resources = new Resources();
    try {
      return wrap.apply(new Opener(settings, folder, resources).open());
    } catch (Throwable e) {
      resources.unwanted = true;
      resources.close();
      throw e;
    }
  }

  private Engine open() {
    lockFile.enterGate();
    boolean first = lockFile.isAlone();
    if (!folder.disk().exists(folder.catalog())) {
      if (!first || folder.disk().exists(folder.control()) || !folder.segments().isEmpty()) {
        throw Failure.corrupt(folder.catalog(), "is missing");
      }
      CatalogFile.create(folder);
    }
    CatalogFile catalogFile = new CatalogFile(folder);
    resources.add(catalogFile::close);
    Session session;
    if (first) {
      session = startSession(catalogFile);
    } else {
      session =
          new Session(
              settings, folder, lockFile, catalogFile, catalogFile.read(), lifetime, resources);
      session.files.all(); // Opening the files marks them as in use by this store.
    }
    Failpoint.OPEN_JOINED.reach();
    lockFile.leaveGate();
    return new Engine(settings, lockFile, session, resources, housekeeper);
  }

  private Session startSession(CatalogFile catalogFile) {
    try (Resources marks = new Resources()) {
      resources.add(marks::close);
      Catalog found = catalogFile.read();
      List<DataFile> files = new ArrayList<>();
      for (Catalog.Entry entry : found.files()) {
        Recovery.requireWhole(folder, entry);
        Path path = entry.resolve(folder.path());
        DataFile file = new DataFile(files.size(), path, folder.disk(), lockFile.identity(), false);
        marks.add(file::close);
        files.add(file);
      }
      switch (found.state()) {
        case LOGGED -> Recovery.run(folder, catalogFile);
        case UNLOGGED -> resume(catalogFile, found);
        case CLEAN -> catalogFile.write(found); // The closer may have died before syncing this.
      }
      // The log will hold only changes, so the bytes that they change must be on disk first.
      // Another program may have written to the data files while the store was closed.
      files.forEach(file -> file.io().sync());
      folder.deleteSessionFiles();
      folder.sync();
      return createSession(catalogFile, catalogFile.read());
    }
  }

  /**
   * Finishes a crashed session that had no log. Its newest commits are still in the pool, provided
   * that the page cache has survived.
   */
  private void resume(CatalogFile catalogFile, Catalog found) {
    if (ControlFile.adopt(folder, found.salt())) {
      RecoveryEvent event = FlightRecorder.isInitialized() ? RecoveryEvent.started() : null;
      try (Resources old = new Resources()) {
        Session session =
            new Session(settings, folder, lockFile, catalogFile, found, lifetime, old);
        session.files.all();
        session.end();
        if (event != null) {
          event.finish(session.shared.clock.now() - found.start().timestamp(), 0);
        }
      }
    } else if (settings.suspectAccepted()) {
      catalogFile.write(Catalog.clean(found.start().timestamp() + LOST_COMMITS, found.files()));
    } else {
      throw Failure.corrupt(
          folder.path(),
          "was open as NONDURABLE during a power cut, restart or disk failure, so the data in "
              + found.files().stream().map(file -> file.resolve(folder.path())).toList()
              + " is suspect; restore a backup, or open it as it is with"
              + " Options.withSuspectDataAccepted(true)");
    }
  }

  private Session createSession(CatalogFile catalogFile, Catalog closed) {
    long quarter = settings.checkpointLogBytes() / 4 & -Pages.PAGE_BYTES;
    Catalog started =
        new Catalog(
            settings.level().isLogged() ? Catalog.State.LOGGED : Catalog.State.UNLOGGED,
            new SecureRandom().nextLong(),
            (int) Math.min(quarter, MAX_SEGMENT_BYTES),
            0,
            closed.start(),
            closed.files());
    ControlFile.create(
        folder, started.salt(), settings.level(), settings.policy(), closed.start().timestamp());
    Failpoint.OPEN_CONTROL_CREATED.reach();
    Session session =
        new Session(settings, folder, lockFile, catalogFile, started, lifetime, resources);
    session.shared.startClocks();
    session.files.publish(started);
    catalogFile.write(started);
    Failpoint.OPEN_SESSION_RECORDED.reach();
    return session;
  }
}
