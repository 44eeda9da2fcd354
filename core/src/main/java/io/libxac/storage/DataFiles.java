package io.libxac.storage;

import io.libxac.CorruptStoreException;
import io.libxac.StoreFullException;
import io.libxac.XacException;
import io.libxac.checksums.FirstReads;
import io.libxac.checksums.PageChecker;
import io.libxac.checksums.SumFile;
import io.libxac.control.FileTable;
import io.libxac.control.Health;
import io.libxac.control.SharedState;
import io.libxac.files.DataFile;
import io.libxac.files.Failpoint;
import io.libxac.files.Growth;
import io.libxac.files.Pages;
import io.libxac.files.Preloader;
import io.libxac.files.SessionLabel;
import io.libxac.files.StoreFolder;
import io.libxac.os.Descriptor;
import io.libxac.os.DiskFile;
import io.libxac.os.Os;
import io.libxac.os.Ownership;
import io.libxac.os.SystemException;
import io.libxac.threads.Resources;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicReferenceArray;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** The store's data files. This process opens each one when it first needs it. Thread-safe. */
public final class DataFiles implements AutoCloseable {
  /**
   * How this process treats the files.
   *
   * @param overridesLabels whether a file may be taken from a store that crashed with it
   */
  public record Rules(
      DataFile.Use use,
      boolean checksFirstReads,
      boolean overridesLabels,
      @Nullable Boolean readAhead) {}

  private final StoreFolder folder;
  private final FileTable table;
  private final SharedCatalog catalog;
  private final Health health;
  private final long store;
  private final Rules rules;
  private final long salt;
  private final ReadAhead readAhead;

  /** An entry is set before that of its data file. It stays null where a reader finds none. */
  private final AtomicReferenceArray<@Nullable SumFile> sums =
      new AtomicReferenceArray<>(Pages.MAX_FILES);

  private final AtomicReferenceArray<@Nullable DataFile> open =
      new AtomicReferenceArray<>(Pages.MAX_FILES);

  private final AtomicReferenceArray<@Nullable FirstReads> firstReads =
      new AtomicReferenceArray<>(Pages.MAX_FILES);

  public DataFiles(
      StoreFolder folder, SharedState shared, SharedCatalog catalog, long store, Rules rules) {
    this.folder = folder;
    this.table = shared.files;
    this.catalog = catalog;
    this.health = shared.health;
    this.store = store;
    this.rules = rules;
    this.readAhead = new ReadAhead(rules.readAhead());
    this.salt = shared.header.salt();
  }

  public int count() {
    return table.count();
  }

  /** Whether checkpoints may store through the files' mappings. */
  public boolean areMappedWritable() {
    return rules.use() == DataFile.Use.WRITE_THROUGH_MAPPING;
  }

  boolean areReadOnly() {
    return rules.use() == DataFile.Use.READ;
  }

  public SumFile sums(int id) {
    get(id);
    return Objects.requireNonNull(sums.get(id));
  }

  /** Something to check a file's pages with. */
  public PageChecker newChecker(DataFile file) {
    return new PageChecker(file.path(), file.io(), sums.get(file.id()));
  }

  /** Whether pages have to go through {@link #checkPage} before they are read. */
  public boolean checksPages() {
    return rules.checksFirstReads();
  }

  /**
   * If the store checks pages at their first read, checks a page of an open file unless it has
   * already. Any thread may call it, in or out of {@code Lifetime.call}, and the page may be past
   * the file's end.
   */
  public void checkPage(int id, int page) {
    if (checksPages()) {
      Objects.requireNonNull(firstReads.get(id)).check(page, 1);
    }
  }

  public DataFile get(int id) {
    DataFile file = open.get(id);
    return file != null ? file : openCatalogued(id);
  }

  public List<DataFile> all() {
    return IntStream.range(0, count()).mapToObj(this::get).toList();
  }

  /** The housekeeper calls this, since the files grow and the memory that is free changes. */
  public void reviewReadAhead() {
    readAhead.review(opened());
  }

  private List<DataFile> opened() {
    List<DataFile> files = new ArrayList<>();
    for (int id = 0; id < open.length(); id++) {
      DataFile file = open.get(id);
      if (file != null) {
        files.add(file);
      }
    }
    return files;
  }

  private synchronized DataFile openCatalogued(int id) {
    DataFile file = open.get(id);
    if (file == null) {
      Catalog.Entry entry = catalog.read().files().get(id);
      long length = id < count() ? table.length(id) : entry.length();
      new Catalog.Entry(entry.path(), length).requireWhole(folder);
      file = new DataFile(id, entry.resolve(folder.path()), folder.disk(), store, rules.use());
      try {
        openSums(file, folder.sums(entry.path()));
        List<DataFile> together = opened();
        together.add(file);
        readAhead.review(together);
        if (rules.checksFirstReads()) {
          firstReads.set(id, new FirstReads(newChecker(file)));
        }
        open.set(id, file);
      } finally {
        if (open.get(id) == null) {
          file.close();
        }
      }
    }
    return file;
  }

  private void openSums(DataFile file, Path path) {
    SumFile found = areReadOnly() ? sumsToRead(path) : SumFile.open(folder.disk(), path, true);
    SumFile abandoned = sums.getAndSet(file.id(), found);
    if (abandoned != null) {
      abandoned.close();
    }
    if (areReadOnly()) {
      sums.set(file.id(), found == null ? null : found.finding(file.io().stamp()));
    } else if (found == null || found.header().salt() != salt) {
      throw new CorruptStoreException(
          path
              + " was deleted or replaced while the store was open; close the store in every process");
    } else if (found.header().stamp().inode() != file.io().stamp().inode()) {
      health.lose(file.id(), Health.Loss.REPLACED); // The other processes have another file.
      throw health.lost();
    }
  }

  /**
   * A checksum file follows its data file's mode only when a writer opens the store. Until then, a
   * user who has been given the data does without the checksums, unless it asked for checks.
   */
  private @Nullable SumFile sumsToRead(Path path) {
    try {
      return SumFile.open(folder.disk(), path, false);
    } catch (XacException e) {
      if (SystemException.isForbidden(e) && !rules.checksFirstReads()) {
        return null;
      }
      throw e;
    }
  }

  /** Makes the checksums of a synced file ready for a session. The folder has to be synced next. */
  public static void prepareSums(StoreFolder folder, String name, DataFile file, long salt) {
    Path path = folder.sums(name);
    Ownership owner = folder.ownershipFor(List.of(file.path()));
    SumFile.prepare(folder.disk(), path, owner, file, salt);
    Descriptor.Status status = Os.current().statusOf(path);
    try {
      if (status != null) {
        StoreFolder.setOwnership(path, status.ownership(), owner);
      }
    } catch (XacException e) {
      if (!SystemException.isForbidden(
          e)) { // Its owner will bring it in line. It holds none of the file's bytes.
        throw e;
      }
    }
  }

  /**
   * Makes the checksums of a file ready for finishing a crashed session with no log. The file may
   * be a copy, and a release that kept no checksums may have begun the session.
   */
  public static void adoptSums(StoreFolder folder, String name, DataFile file, long salt) {
    try (SumFile found = SumFile.open(folder.disk(), folder.sums(name), true)) {
      if (found == null) {
        prepareSums(folder, name, file, salt);
      } else {
        found.recordStamp(file.io().stamp());
      }
    }
  }

  /** Labels the files from this one on. The catalogue on disk must have them and the session. */
  public void label(int firstId, int count) {
    for (int id = firstId; id < count; id++) {
      SessionLabel.make(get(id).io(), salt, folder.path());
    }
  }

  /**
   * For the end of a session: leaves a synced and sealed file so that any later change to it will
   * show, and free for other stores.
   */
  public static void release(DiskFile data, @Nullable SumFile sums) {
    data.outdateStamp();
    SessionLabel.release(data);
    data.syncMetadata();
    if (sums != null) {
      sums.recordStamp(data.stamp());
      sums.sync();
    }
  }

  /** For the last process, after its last checkpoint. */
  public void releaseAll() {
    for (DataFile file : all()) {
      release(file.io(), sums(file.id()));
      Failpoint.CLOSE_FILE_RELEASED.reach();
    }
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
            label(count(), current.files().size());
            publish(current);
          }
          if (find(path) == null) {
            add(current, path, minLength);
          }
        });
    return Objects.requireNonNull(find(path));
  }

  /** The store's data file at a path, if it has one. */
  public @Nullable DataFile find(Path path) {
    Descriptor.Status status = Os.current().statusOf(path);
    return status == null
        ? null
        : all().stream().filter(file -> file.isSameAs(path, status)).findAny().orElse(null);
  }

  private void add(Catalog current, Path path, long minLength) {
    int id = current.files().size();
    String name = Catalog.Entry.nameOf(path, folder.path());
    if (current.files().stream().anyMatch(file -> file.path().equals(name))) {
      throw new CorruptStoreException(path + " was deleted or replaced while the store was open");
    }
    if (id == Pages.MAX_FILES
        || !CatalogFormat.fits(current.withFile(new Catalog.Entry(name, 0)))) {
      throw new StoreFullException(
          "the store is at its limit of 256 files, with 60 KiB of paths in all");
    }
    folder.disk().openOrCreate(path, folder.ownership()).close();
    try (DataFile file = new DataFile(id, path, folder.disk(), store, rules.use())) {
      long length = file.io().length();
      if (length > Pages.offset(Pages.SIZE_PAGE)) {
        throw new StoreFullException(path + " is past the limit of 1 TiB for a file");
      }
      if (rules.overridesLabels()) {
        SessionLabel.override(file.io());
      }
      SessionLabel.requireNoOther(file.io(), path, SessionLabel.NO_SESSION);
      folder.restrictSessionFiles(file.firstStatus().ownership());
      folder.disk().delete(folder.sums(name));
      if (length > 0) {
        health.guard(file.io()::sync);
      }
      prepareSums(folder, name, file, salt); // Before it grows, so that the zeros count as known.
      if (length < minLength) {
        Preloader here =
            new Preloader(() -> {}); // The descriptor closes too soon for another thread.
        new Growth(areMappedWritable(), here).extend(file, length, length, minLength);
        here.run();
      }
      Failpoint.MAP_FILE_CREATED.reach();
      // The log holds only changes, so what they change has to be durable first.
      health.guard(file.io()::sync);
      health.guard(() -> folder.disk().syncDirectory(Objects.requireNonNull(path.getParent())));
      try (SumFile fresh =
          Objects.requireNonNull(SumFile.open(folder.disk(), folder.sums(name), true))) {
        fresh.recordStamp(file.io().stamp());
        health.guard(fresh::sync);
      }
      health.guard(folder::sync);
      Catalog next = current.withFile(new Catalog.Entry(name, Math.max(length, minLength)));
      catalog.write(next);
      Failpoint.MAP_FILE_CATALOGUED.reach();
      label(id, id + 1);
      publish(next);
    }
  }

  @Override
  public synchronized void close() {
    @Nullable AutoCloseable[] all = new AutoCloseable[2 * open.length()];
    for (int id = 0; id < open.length(); id++) {
      all[2 * id] = open.get(id);
      all[2 * id + 1] = sums.get(id);
    }
    Resources.closeAll(all);
  }
}
