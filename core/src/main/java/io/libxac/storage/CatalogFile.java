package io.libxac.storage;

import static io.libxac.storage.CatalogFormat.COPY_BYTES;

import io.libxac.CorruptStoreException;
import io.libxac.files.Failpoint;
import io.libxac.files.Pages;
import io.libxac.files.StoreFolder;
import io.libxac.os.DiskFile;
import io.libxac.storage.CatalogFormat.Copy;
import io.libxac.threads.Backoff;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.List;

/**
 * The catalogue on disk: two copies, rewritten in place one after the other. One is always whole,
 * damage to either is harmless, and a change needs no free space. Thread-safe.
 */
public final class CatalogFile implements AutoCloseable {
  private static final int READ_ATTEMPTS = 5;

  private final Path path;
  private final DiskFile file;
  private final ByteBuffer buffer = Pages.allocate(COPY_BYTES);
  private int newestCopy;

  public CatalogFile(StoreFolder folder) {
    this(folder, true);
  }

  public CatalogFile(StoreFolder folder, boolean writable) {
    path = folder.catalog();
    file = writable ? folder.disk().open(path, false) : folder.disk().openReadOnly(path);
  }

  /** Makes the catalogue of an empty store. It appears whole or not at all. */
  public static void create(StoreFolder folder) {
    ByteBuffer copy = Pages.allocate(COPY_BYTES);
    CatalogFormat.encode(new Copy(0, Catalog.clean(1, List.of())), copy);
    try (DiskFile fresh = folder.disk().openOrCreate(folder.newCatalog(), folder.ownership())) {
      fresh.forbidCopyOnWrite();
      fresh.write(0, copy.clear());
      fresh.write(COPY_BYTES, copy);
      Failpoint.CREATE_CATALOG_WRITTEN.reach();
      fresh.sync();
    }
    folder.disk().rename(folder.newCatalog(), folder.catalog());
    Failpoint.CREATE_CATALOG_NAMED.reach();
  }

  /**
   * Reads the catalogue without the catalogue lock. If a concurrent writer makes both copies look
   * torn, this reads them again.
   */
  public synchronized Catalog read() {
    return newest().catalog();
  }

  private Copy newest() {
    for (int attempt = 0; attempt < READ_ATTEMPTS; attempt++) {
      Copy newest = null;
      for (int number = 0; number < 2; number++) {
        buffer.limit(file.read((long) number * COPY_BYTES, buffer.clear()));
        Copy copy = CatalogFormat.decode(buffer, path);
        if (copy != null && (newest == null || copy.generation() > newest.generation())) {
          newest = copy;
          newestCopy = number;
        }
      }
      if (newest != null) {
        return newest;
      }
      Backoff.pause(Backoff.SLEEPING_ROUND);
    }
    throw new CorruptStoreException(path + " is damaged, or is not a LIBXAC catalogue");
  }

  /** Replaces the catalogue, durably. The caller keeps other writers out. */
  public synchronized void write(Catalog catalog) {
    // The newest copy is the fallback while the other is replaced. Its writer may have died before
    // syncing it, or seen the sync fail, so it is written again first.
    Copy current = newest();
    CatalogFormat.encode(current, buffer);
    writeCopy(newestCopy);
    file.sync();
    CatalogFormat.encode(new Copy(current.generation() + 1, catalog), buffer);
    writeCopy(1 - newestCopy);
    Failpoint.CATALOG_FIRST_COPY_WRITTEN.reach();
    file.sync();
    Failpoint.CATALOG_FIRST_COPY_SYNCED.reach();
    writeCopy(newestCopy);
    file.sync();
  }

  private void writeCopy(int number) {
    file.write((long) number * COPY_BYTES, buffer);
  }

  @Override
  public void close() {
    file.close();
  }
}
