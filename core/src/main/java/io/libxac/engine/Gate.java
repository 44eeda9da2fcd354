package io.libxac.engine;

import io.libxac.CorruptStoreException;
import io.libxac.XacException;
import io.libxac.control.Lease;
import io.libxac.control.LockFile;
import io.libxac.files.Folders;
import io.libxac.files.StoreFolder;
import io.libxac.os.Disk;
import io.libxac.os.FileSystems;
import io.libxac.os.Os;
import io.libxac.storage.CatalogFile;
import io.libxac.threads.Lifetime;
import io.libxac.threads.Resources;
import java.nio.file.Path;

/** A process at a store's gate, with the files that it needs to open, recover or maintain it. */
public final class Gate {
  final Settings settings;
  final StoreFolder folder;
  final Lifetime lifetime;
  public final LockFile lockFile;
  final Lease lease;
  public final CatalogFile catalogFile;

  /** If not, the gate is a private one, and nothing of the store is open for writing. */
  final boolean writable;

  /** Whether no other process has the store open. */
  public final boolean first;

  /**
   * Enters the gate, and creates the store if there is none. What it opens goes into the resources.
   */
  public Gate(
      Settings settings,
      StoreFolder folder,
      boolean writable,
      Lifetime lifetime,
      Resources resources) {
    this.settings = settings;
    this.folder = folder;
    this.writable = writable;
    this.lifetime = lifetime;
    lockFile =
        new LockFile(
            writable
                ? Os.current().openOrCreate(folder.lock(), folder.ownership())
                : Os.current().openAnonymous(folder.lock()));
    resources.add(lockFile::close);
    lockFile.enterGate();
    first = lockFile.isAlone();
    lease = new Lease(folder, lifetime);
    resources.add(lease::close);
    if (writable) {
      lease.acquire(first);
    }
    if (!folder.disk().exists(folder.catalog())) {
      if (!first
          || !writable
          || folder.disk().exists(folder.control())
          || !folder.segments().isEmpty()) {
        throw new CorruptStoreException(folder.catalog() + " is missing");
      }
      CatalogFile.create(folder);
    }
    catalogFile = new CatalogFile(folder, writable);
    resources.add(catalogFile::close);
  }

  /** Finds a store's folder, or makes it if the settings allow. */
  public static StoreFolder locate(Path directory, Settings settings) {

    Disk disk = settings.disk();
    StoreFolder given = new StoreFolder(disk, directory);
    if ((!settings.create || settings.readOnly)
        && !disk.exists(given.catalog())
        && !disk.exists(given.control())) {
      throw new XacException("there is no store in " + directory);
    }
    StoreFolder folder = new StoreFolder(disk, Folders.create(disk, directory));
    if (!settings.networkAllowed) {
      FileSystems.requireLocal(disk, folder.path());
    }
    return folder;
  }

  /** Whether some process has the store open. It takes no lock and needs no right to write. */
  static boolean isOpen(StoreFolder folder) {
    if (Os.current().statusOf(folder.lock()) == null) {
      return false;
    }
    try (LockFile lockFile = new LockFile(Os.current().openReadOnly(folder.lock()))) {
      return !lockFile.isAlone();
    }
  }
}
