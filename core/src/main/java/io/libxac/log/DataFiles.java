package io.libxac.log;

import io.libxac.control.FileTable;
import io.libxac.control.Health;
import io.libxac.control.SharedState;
import io.libxac.files.DataFile;
import io.libxac.files.Failpoint;
import io.libxac.files.Failure;
import io.libxac.files.Growth;
import io.libxac.files.Pages;
import io.libxac.files.Preloader;
import io.libxac.files.StoreFolder;
import io.libxac.shim.Descriptor;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicReferenceArray;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** The store's data files. This process opens each one when it first needs it. Thread-safe. */
public final class DataFiles implements AutoCloseable {
  private final StoreFolder folder;
  private final FileTable table;
  private final SharedCatalog catalog;
  private final Health health;
  private final long store;
  private final boolean mapWritable;
  private final AtomicReferenceArray<@Nullable DataFile> open =
      new AtomicReferenceArray<>(Pages.MAX_FILES);

  public DataFiles(
      StoreFolder folder,
      SharedState shared,
      SharedCatalog catalog,
      long store,
      boolean mapWritable) {
    this.folder = folder;
    this.table = shared.files;
    this.catalog = catalog;
    this.health = shared.health;
    this.store = store;
    this.mapWritable = mapWritable;
  }

  public int count() {
    return table.count();
  }

  /** Whether checkpoints may store through the files' mappings. */
  boolean areMappedWritable() {
    return mapWritable;
  }

  public DataFile get(int id) {
    DataFile file = open.get(id);
    return file != null ? file : openCatalogued(id);
  }

  public List<DataFile> all() {
    return IntStream.range(0, count()).mapToObj(this::get).toList();
  }

  private synchronized DataFile openCatalogued(int id) {
    DataFile file = open.get(id);
    if (file == null) {
      Catalog.Entry entry = catalog.read().files().get(id);
      long length = id < count() ? table.length(id) : entry.length();
      Recovery.requireWhole(folder, new Catalog.Entry(entry.path(), length));
      file = new DataFile(id, entry.resolve(folder.path()), folder.disk(), store, mapWritable);
      open.set(id, file);
    }
    return file;
  }

  /**
   * Enters the catalogue's new files in the control file, so that transactions can use them. The
   * caller must hold the catalogue lock, or be the store's only process.
   */
  public void publish(Catalog current) {
    for (int id = count(); id < current.files().size(); id++) {
      Descriptor file = get(id).descriptor();
      long length = file.status().length();
      table.add(length, Math.min(file.nextHole(0), length));
    }
  }

  /**
   * Returns the data file at a path that has no symbolic links. A file that is new to the store is
   * first created or extended.
   */
  public DataFile findOrAdd(Path path, long minLength) {
    DataFile known = find(path);
    if (known != null) {
      return known;
    }
    catalog.locked(
        () -> {
          Catalog current = catalog.read();
          if (current.files().size() > count()) {
            catalog.write(current); // The process that added a file died, maybe before syncing.
            publish(current);
          }
          if (find(path) == null) {
            add(current, path, minLength);
          }
        });
    return Objects.requireNonNull(find(path));
  }

  private @Nullable DataFile find(Path path) {
    if (!folder.disk().exists(path)) {
      return null;
    }
    try (Descriptor candidate = Descriptor.open(path, false)) {
      Descriptor.Status status = candidate.status();
      return all().stream().filter(file -> file.isSameAs(status)).findAny().orElse(null);
    }
  }

  private void add(Catalog current, Path path, long minLength) {
    int id = current.files().size();
    String name = folder.path().relativize(path).toString();
    if (current.files().stream().anyMatch(file -> file.path().equals(name))) {
      throw Failure.corrupt(path, "was deleted or replaced while the store was open");
    }
    if (id == Pages.MAX_FILES
        || !CatalogFormat.fits(current.withFile(new Catalog.Entry(name, 0)))) {
      throw Failure.full("the store is at its limit of 256 files, with 60 KiB of paths in all");
    }
    folder.disk().open(path, true).close();
    try (DataFile file = new DataFile(id, path, folder.disk(), store, mapWritable)) {
      long length = file.io().length();
      if (length > Pages.offset(Pages.SIZE_PAGE)) {
        throw Failure.full(path + " is past the limit of 1 TiB for a file");
      }
      if (length < minLength) {
        Preloader here = new Preloader(); // The descriptor closes too soon for another thread.
        new Growth(mapWritable, here).extend(file, length, length, minLength);
        here.run();
      }
      Failpoint.MAP_FILE_CREATED.reach();
      // The log holds only changes, so what they change has to be durable first.
      health.guard(file.io()::sync);
      health.guard(() -> folder.disk().syncDirectory(Objects.requireNonNull(path.getParent())));
      Catalog next = current.withFile(new Catalog.Entry(name, Math.max(length, minLength)));
      catalog.write(next);
      Failpoint.MAP_FILE_CATALOGUED.reach();
      publish(next);
    }
  }

  @Override
  public synchronized void close() {
    for (int id = 0; id < open.length(); id++) {
      DataFile file = open.get(id);
      if (file != null) {
        file.close();
      }
    }
  }
}
