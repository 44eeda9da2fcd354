package io.libxac.maintenance;

import io.libxac.XacException;
import io.libxac.checksums.PageChecker;
import io.libxac.checksums.PageReader;
import io.libxac.checksums.SumFile;
import io.libxac.checksums.SumWriter;
import io.libxac.control.ControlFile;
import io.libxac.engine.Gate;
import io.libxac.engine.LastSession;
import io.libxac.engine.Settings;
import io.libxac.files.DataFile;
import io.libxac.files.Failpoint;
import io.libxac.files.Folders;
import io.libxac.files.Pages;
import io.libxac.files.SessionLabel;
import io.libxac.files.StoreFolder;
import io.libxac.os.Descriptor;
import io.libxac.os.Disk;
import io.libxac.os.Os;
import io.libxac.os.Stamp;
import io.libxac.os.SystemException;
import io.libxac.storage.Catalog;
import io.libxac.storage.CatalogFile;
import io.libxac.threads.Lifetime;
import io.libxac.threads.Resources;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.ToLongBiFunction;

/**
 * Drops and rewrites the data files of a store that nobody has open. Each job is a series of
 * durable steps, and the store opens whole after any of them.
 */
public final class Maintenance {
  private final Gate gate;
  private final StoreFolder folder;
  private final CatalogFile catalogFile;
  private final Resources resources;
  private final Path path;

  private Maintenance(Path directory, Path file, Settings settings, Resources resources) {
    this.resources = resources;
    folder = Gate.locate(directory, settings);
    gate =
        new Gate(settings, folder, true, new Lifetime("the store in " + folder.path()), resources);
    catalogFile = gate.catalogFile;
    if (!gate.first) {
      throw new XacException(
          "the store in " + folder.path() + " is open; close it in every process first");
    }
    path = Folders.realAsFarAsPossible(file);
  }

  /** Takes a file out of a store, and leaves the file as it is. */
  public static void drop(Path directory, Path file, Settings settings) {
    try (Resources resources = new Resources()) {
      new Maintenance(directory, file, settings, resources).drop();
    }
  }

  /**
   * Replaces a file by what {@code writer} makes of it, given its path and that of an empty file.
   * It returns the length to keep.
   */
  public static void rewrite(
      Path directory, Path file, Settings settings, ToLongBiFunction<Path, Path> writer) {
    try (Resources resources = new Resources()) {
      new Maintenance(directory, file, settings, resources).rewrite(writer);
    }
  }

  private int number() {
    List<Path> paths =
        catalogFile.read().paths(folder).stream().map(Folders::realAsFarAsPossible).toList();
    if (!paths.contains(path)) {
      throw new IllegalArgumentException(
          path
              + " is not one of the files of the store in "
              + folder.path()
              + ", which are "
              + paths);
    }
    return paths.indexOf(path);
  }

  /** A closed store needs none of its data files for this, so several can be missing. */
  private void drop() {
    int id = number();
    if (catalogFile.read().state() != Catalog.State.CLEAN) {
      new LastSession(gate).finish(resources);
    }
    Catalog closed = catalogFile.read();
    ControlFile.requireNothingAfter(folder, closed.start().timestamp());
    closed.paths(folder).forEach(Maintenance::requireNoReader);
    List<Catalog.Entry> kept = new ArrayList<>(closed.files());
    Catalog.Entry dropped = kept.remove(id);
    catalogFile.write(Catalog.clean(closed.start().timestamp(), kept));
    Failpoint.DROP_CATALOGUED.reach();
    folder.disk().delete(folder.sums(dropped.path()));
  }

  /** Readers of a closed store take no seat in its lock file. Only their locks show them. */
  private static void requireNoReader(Path file) {
    Descriptor.Status status = Os.current().statusOf(file);
    if (status != null && status.regular()) {
      try (Descriptor open = Os.current().openReadOnly(file)) {
        DataFile.requireNoReader(open);
      } catch (XacException e) {
        if (!SystemException.isForbidden(
            e)) { // A store must be able to drop a file that it may no longer read.
          throw e;
        }
      }
    }
  }

  private void rewrite(ToLongBiFunction<Path, Path> writer) {
    int id = number();
    try (Resources locks = new Resources()) {
      new LastSession(gate).finish(locks);
    }
    long owner = ~gate.lockFile.identity(); // To this store's own openers, it is another store.
    DataFile old = new DataFile(id, path, folder.disk(), owner, DataFile.Use.WRITE);
    resources.add(old::close);
    Catalog closed = catalogFile.read();
    String name = closed.files().get(id).path();
    Stamp stamp = old.io().stamp();
    requireSound(old, name);
    Disk disk = folder.disk();
    Path partial = StoreFolder.rewritten(path);
    disk.delete(partial);
    resources.add(() -> disk.delete(partial));
    disk.openOrCreate(partial, old.firstStatus().ownership()).close();
    DataFile fresh = new DataFile(id, partial, disk, owner, DataFile.Use.WRITE);
    resources.add(fresh::close);
    if (!fresh.firstStatus().ownership().equals(old.firstStatus().ownership())) {
      throw new XacException(
          "only root or the owner of " + path + " can rewrite it and keep its owner and group");
    }
    gate.lockFile.leaveGate(); // The locks refuse other openers, and the writer may be one.
    try {
      long length = writer.applyAsLong(path, partial);
      if (length < 0 || length > fresh.io().length()) {
        throw new IllegalArgumentException(
            "cannot keep " + length + " of the new file's " + fresh.io().length() + " bytes");
      }
      fresh.io().setLength(length);
    } finally {
      gate.lockFile.enterGate();
    }
    if (!catalogFile.read().equals(closed) || !old.io().stamp().equals(stamp)) {
      throw new XacException(path + " or its store was changed while it was being rewritten");
    }
    fresh.io().sync();
    fresh.io().outdateStamp();
    fresh.io().syncMetadata();
    Failpoint.REWRITE_COPY_SYNCED.reach();

    // Until the rename is durable, the catalogue and the checksums must suit both files.
    long[] lengths = closed.files().stream().mapToLong(Catalog.Entry::length).toArray();
    lengths[id] = Math.min(lengths[id], fresh.io().length());
    catalogFile.write(closed.withLengths(lengths));
    disk.delete(folder.sums(name));
    folder.sync();
    Failpoint.REWRITE_CATALOGUED.reach();
    boolean pinned = Os.current().pinsFilesInUse();
    if (pinned) { // A reader that opens the old file from now on only makes the rename fail.
      old.close();
      fresh.close();
    }
    disk.rename(partial, path);
    disk.syncDirectory(Objects.requireNonNull(path.getParent()));
    Failpoint.REWRITE_RENAMED.reach();
    DataFile renamed = pinned ? new DataFile(id, path, disk, owner, DataFile.Use.WRITE) : fresh;
    resources.add(pinned ? renamed::close : () -> {});
    record(renamed, closed, lengths);
  }

  /** Enters the length and the checksums of a file that has taken an old one's place. */
  private void record(DataFile fresh, Catalog closed, long[] lengths) {
    int id = fresh.id();
    String name = closed.files().get(id).path();
    Disk disk = folder.disk();
    lengths[id] = fresh.io().length();
    catalogFile.write(closed.withLengths(lengths));
    SumFile.prepare(
        disk,
        folder.sums(name),
        folder.ownershipFor(List.of(path)),
        fresh,
        SessionLabel.NO_SESSION);
    try (SumFile sums = Objects.requireNonNull(SumFile.open(disk, folder.sums(name), true))) {
      new SumWriter(sums, fresh.io()).learn(0, Pages.count(lengths[id]));
      sums.sync();
    }
    folder.sync();
  }

  /** A rewrite would give damaged bytes fresh checksums. */
  private void requireSound(DataFile file, String name) {
    try (SumFile sums = SumFile.open(folder.disk(), folder.sums(name), false)) {
      PageChecker checker =
          new PageChecker(path, file.io(), sums == null ? null : sums.finding(file.io().stamp()));
      int pages = Pages.count(file.io().length());
      for (int page = checker.nextUsedPage(0); page < pages; ) {
        int count = Math.min(PageReader.BATCH_PAGES, pages - page);
        checker.read(page, count);
        page = checker.nextUsedPage(page + count);
      }
    }
  }
}
