package io.libxac.engine;

import io.libxac.Durability;
import io.libxac.XacException;
import io.libxac.control.ControlFile;
import io.libxac.files.DataFile;
import io.libxac.files.Failpoint;
import io.libxac.files.Pages;
import io.libxac.files.SessionLabel;
import io.libxac.files.StoreFolder;
import io.libxac.os.Os;
import io.libxac.os.SystemException;
import io.libxac.storage.Catalog;
import io.libxac.storage.CatalogFile;
import io.libxac.storage.DataFiles;
import io.libxac.threads.Lifetime;
import io.libxac.threads.Resources;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Function;

/**
 * Opens a store. A session lasts from the first open to the last close. The first process creates
 * or recovers the store and starts a session; the others join it.
 */
public final class Opener {
  private static final int MAX_SEGMENT_BYTES = 4 << 20;

  private final Settings settings;
  private final StoreFolder folder;
  private final Resources resources;
  private final Lifetime lifetime;
  private final Housekeeper housekeeper;

  private Opener(Settings settings, StoreFolder folder, Resources resources) {
    this.settings = settings;
    this.folder = folder;
    this.resources = resources;
    lifetime = new Lifetime("the store in " + folder.path());
    resources.add(lifetime::release);
    housekeeper = new Housekeeper(lifetime, resources);
    housekeeper.start();
  }

  /**
   * Opens the engine and returns the result of passing it to {@code wrap}. If anything fails,
   * nothing stays open.
   */
  public static <T> T open(Path directory, Settings settings, Function<Engine, T> wrap) {
    StoreFolder folder = Gate.locate(directory, settings);
    Resources resources = new Resources();
    try {
      return wrap.apply(new Opener(settings, folder, resources).open());
    } catch (Throwable e) {
      resources.unwanted = true;
      resources.close();
      if (e instanceof XacException system && SystemException.isForbidden(e)) {
        explainLackOfRights(folder, settings, system);
      }
      throw e;
    }
  }

  /** Throws a fuller account of the failure, if this process may at least read the catalogue. */
  private static void explainLackOfRights(
      StoreFolder folder, Settings settings, XacException cause) {
    String standing;
    try (CatalogFile catalogFile = new CatalogFile(folder, false)) {
      if (Gate.isOpen(folder)) {
        standing =
            "is open elsewhere, and joining it, even to read, takes the right to write its files";
      } else if (catalogFile.read().state() != Catalog.State.CLEAN) {
        standing =
            "crashed, and this process lacks the rights to recover it; run xac recover as a user who may write its files, or on a writable copy";
      } else if (!settings.readOnly) {
        standing =
            "cannot be written by this process; to only read it, use Options.withReadOnly(true)";
      } else {
        return;
      }
    } catch (XacException unreadable) {
      return;
    }
    throw new XacException(
        "the store in " + folder.path() + " " + standing + " (" + cause.getMessage() + ")", cause);
  }

  private Engine open() {
    Gate gate = enter();
    Session session;
    if (!gate.writable) {
      session = readClosed(gate);
    } else if (gate.first) {
      session = startSession(gate);
    } else {
      session = new Session(gate, gate.catalogFile.read(), housekeeper.preloader, resources);
      session.files.all(); // Opening the files locks them for this store.
    }
    Failpoint.OPEN_JOINED.reach();
    gate.lease.setLast(false);
    gate.lockFile.leaveGate();
    return new Engine(gate, session, resources, housekeeper);
  }

  /** A reader joins the processes that have the store open, if there are any. */
  private Gate enter() {
    if (!settings.readOnly) {
      return new Gate(settings, folder, true, lifetime, resources);
    }
    if (Gate.isOpen(folder)) {
      Resources attempt = new Resources();
      resources.add(attempt::close);
      Gate gate = new Gate(settings, folder, true, lifetime, attempt);
      if (!gate.first) {
        return gate;
      }
      attempt.close();
    }
    return new Gate(settings, folder, false, lifetime, resources);
  }

  /**
   * The locks on the data files keep every writer out, so the catalogue is read again after them.
   */
  private Session readClosed(Gate gate) {
    Catalog closed = gate.catalogFile.read();
    if (closed.state() != Catalog.State.CLEAN) {
      throw new XacException(
          "the store in "
              + folder.path()
              + " crashed, or is open through another mount, and a read-only open has no right to"
              + " recover it; run xac recover as a user who may write its files, or on a writable copy");
    }
    Session session = new Session(gate, closed, housekeeper.preloader, resources);
    session.shared.startClocks();
    session.files.publish(closed);
    if (!gate.catalogFile.read().equals(closed)) {
      throw new XacException("the store in " + folder.path() + " was opened for writing meanwhile");
    }
    for (DataFile file : session.files.all()) {
      if (!settings.suspectAccepted) {
        SessionLabel.requireNoOther(file.io(), file.path(), SessionLabel.NO_SESSION);
      }
    }
    return session;
  }

  private Session startSession(Gate gate) {
    try (Resources locks = new Resources()) {
      resources.add(locks::close);
      List<DataFile> files = new LastSession(gate).finish(locks);
      Catalog closed = gate.catalogFile.read();
      long salt = Os.current().random();
      Set<Path> unused = new HashSet<>(folder.allSums());
      for (DataFile file : files) {
        String name = closed.files().get(file.id()).path();
        DataFiles.prepareSums(folder, name, file, salt);
        unused.remove(folder.sums(name));
      }
      unused.forEach(folder.disk()::delete);
      Failpoint.OPEN_SUMS_PREPARED.reach();
      folder.sync();
      return createSession(gate, closed, salt);
    }
  }

  private Session createSession(Gate gate, Catalog closed, long salt) {
    long quarter = settings.checkpointLogBytes / 4 & -Pages.PAGE_BYTES;
    Catalog started =
        new Catalog(
            settings.level != Durability.NONDURABLE ? Catalog.State.LOGGED : Catalog.State.UNLOGGED,
            salt,
            (int) Math.min(quarter, MAX_SEGMENT_BYTES),
            0,
            closed.start(),
            closed.files());
    ControlFile.create(
        folder,
        folder.ownershipFor(closed.paths(folder)),
        salt,
        settings.level,
        settings.policy,
        closed.start().timestamp());
    Failpoint.OPEN_CONTROL_CREATED.reach();
    Session session = new Session(gate, started, housekeeper.preloader, resources);
    session.shared.startClocks();
    session.files.publish(started);
    gate.catalogFile.write(started);
    Failpoint.OPEN_SESSION_RECORDED.reach();
    session.files.label(0, started.files().size());
    return session;
  }
}
