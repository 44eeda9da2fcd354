package io.libxac.storage;

import io.libxac.XacException;
import io.libxac.checksums.PageReader;
import io.libxac.control.FileTable;
import io.libxac.control.Health;
import io.libxac.control.Lease;
import io.libxac.control.SharedLock;
import io.libxac.control.SharedState;
import io.libxac.control.Slots;
import io.libxac.files.Chunks;
import io.libxac.files.DataFile;
import io.libxac.files.Pages;
import io.libxac.files.StoreFolder;
import io.libxac.os.Descriptor;
import io.libxac.os.Os;
import io.libxac.os.Ownership;
import io.libxac.os.Stamp;
import io.libxac.os.SystemException;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.Map;

/**
 * Notices when a data file is deleted, replaced, shortened or overwritten under an open store, and
 * tells {@link Health}. Each checkpoint leaves a witness for a file: one page that it wrote, with
 * its checksum. An older copy of the file lacks that, even if it is as long and in the same place.
 */
public final class FileWatch {
  private static final long NO_WITNESS = 0;

  private final StoreFolder folder;
  private final FileTable table;
  private final Health health;
  private final SharedLock checkpointLock;
  private final Slots slots;
  private final DataFiles files;
  private final OwnFiles ownFiles;
  private final Lease lease;

  /** For the holder of the checkpoint lock. */
  private final PageReader reader = new PageReader();

  /** For one looker at a time, under this object's monitor. */
  private final PageReader lookersReader = new PageReader();

  private final Map<Integer, Ownership> lastOwnerships = new HashMap<>();

  public FileWatch(
      StoreFolder folder, SharedState shared, DataFiles files, OwnFiles ownFiles, Lease lease) {
    this.ownFiles = ownFiles;
    this.folder = folder;
    this.table = shared.files;
    this.health = shared.health;
    this.slots = shared.slots;
    this.checkpointLock = slots.checkpointLock();
    this.files = files;
    this.lease = lease;
  }

  /** Looks at every file, and records what has been lost. The caller has no lock. */
  public void look() {
    hasLostLease();
    for (DataFile file : files.all()) {
      file.descriptor().renewLocks();
      lookAtName(file);
      // A checkpoint may be writing the witness, so a mismatch counts only under its lock.
      if (!hasWitness(file) && checkpointLock.tryAcquire()) {
        try {
          if (!hasWitness(file)) {
            health.lose(file.id(), Health.Loss.OVERWRITTEN);
          }
        } finally {
          slots.release(Slots.CHECKPOINTER);
        }
      }
    }
    try {
      ownFiles.look();
    } catch (XacException e) {
      if (!SystemException.isForbidden(e)) {
        throw e;
      }
    }
  }

  /** Says whether another mount has taken the store over, and records that. */
  public boolean hasLostLease() {
    boolean lost = lease.isLost();
    if (lost) {
      health.lose(Health.FOLDER, Health.Loss.TAKEN_OVER);
    }
    return lost;
  }

  /** For a checkpoint that is about to rely on the files: throws if one has been lost. */
  public void requireAll() {
    if (!lease.isHeld()) {
      health.lose(Health.FOLDER, Health.Loss.TAKEN_OVER);
    }
    files.all().forEach(this::lookAtName);
    health.checkWritable();
  }

  /** Throws if a file has been shortened. A write would hide that, and leave zeros. */
  public void requireLength(int id) {
    if (files.get(id).descriptor().length() < table.length(id)) {
      health.lose(id, Health.Loss.SHORTENED);
      throw health.lost();
    }
  }

  private void lookAtName(DataFile file) {
    long length = table.length(file.id());
    Descriptor.Status open = file.descriptor().status();
    if (open.length() < length) {
      health.lose(file.id(), Health.Loss.SHORTENED);
    } else if (files.areReadOnly() && !Stamp.of(open).hasContentsOf(Stamp.of(file.firstStatus()))) {
      health.lose(file.id(), Health.Loss.OVERWRITTEN);
    }
    try {
      Descriptor.Status named = Os.current().statusOf(file.path());
      if (named == null || !named.isSameFile(open)) {
        health.lose(file.id(), named == null ? Health.Loss.DELETED : Health.Loss.REPLACED);
      }
      followOwnership(file, open.ownership());
    } catch (XacException e) {
      if (!SystemException.isForbidden(
          e)) { // A process that has given up rights can still use its descriptors.
        throw e;
      }
    }
  }

  private synchronized void followOwnership(DataFile file, Ownership now) {
    Ownership last = lastOwnerships.getOrDefault(file.id(), file.firstStatus().ownership());
    if (!now.equals(last) && !files.areReadOnly()) {
      lastOwnerships.put(file.id(), now);
      folder.restrictSessionFiles(now);
    }
  }

  /**
   * Whether the file holds the page that the last checkpoint left as its witness, if it left one.
   */
  private synchronized boolean hasWitness(DataFile file) {
    return holds(file, table.witness(file.id()), lookersReader);
  }

  /** Whether a file holds the page that a witness describes. */
  public static boolean holds(DataFile file, long witness, PageReader reader) {
    return witness == NO_WITNESS || reader.sumOf(file.io(), pageOf(witness)) == (int) witness;
  }

  private static int pageOf(long witness) {
    return (int) (witness >>> Integer.SIZE) - 1;
  }

  /** For a checkpoint that is about to write a file: throws if the file has lost its witness. */
  public void requireWitness(int id) {
    long witness = table.witness(id);
    DataFile file = files.get(id);
    long offset = Pages.offset(pageOf(witness));
    if (witness != NO_WITNESS
        && (!files.areMappedWritable()
            || !Chunks.mapsPage(offset, table.length(id))
            || reader.sumOf(file.page(offset), Chunks.index(offset)) != (int) witness)
        && !holds(file, witness, reader)) {
      requireLength(id);
      health.lose(id, Health.Loss.OVERWRITTEN);
      throw health.lost();
    }
  }

  /** For a checkpoint that is about to write a page. */
  public void beforeWriting(int id, int page) {
    if (pageOf(table.witness(id)) == page) {
      table.setWitness(id, NO_WITNESS);
    }
  }

  /** Makes a page that has just been written, and is at {@code bytes[index]}, the witness. */
  public void afterWriting(int id, int page, ByteBuffer bytes, int index) {
    table.setWitness(
        id, (page + 1L) << Integer.SIZE | Integer.toUnsignedLong(reader.sumOf(bytes, index)));
  }
}
