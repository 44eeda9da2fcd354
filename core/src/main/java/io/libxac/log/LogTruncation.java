package io.libxac.log;

import io.libxac.XacException;
import io.libxac.control.Health;
import io.libxac.control.LogTail;
import io.libxac.control.SharedState;
import io.libxac.files.Failpoint;
import io.libxac.files.Pages;
import io.libxac.files.StoreFolder;
import io.libxac.os.BusErrors;
import io.libxac.os.DiskFile;
import io.libxac.storage.Catalog;
import io.libxac.storage.SharedCatalog;
import io.libxac.versions.Pool;
import io.libxac.versions.Versions;
import java.nio.file.Path;
import org.agrona.collections.IntArrayList;

/**
 * Moves the start of the log up to a checkpoint. Pages that an old snapshot keeps out of the data
 * files go into a carry file, so the log before the checkpoint is never needed again.
 */
final class LogTruncation {
  private final StoreFolder folder;
  private final long sessionSalt;
  private final Health health;
  private final Versions versions;
  private final SharedCatalog catalog;
  private final Segments segments;

  LogTruncation(
      StoreFolder folder,
      SharedState shared,
      Versions versions,
      SharedCatalog catalog,
      Segments segments) {
    this.folder = folder;
    this.sessionSalt = shared.header.salt();
    this.health = shared.health;
    this.versions = versions;
    this.catalog = catalog;
    this.segments = segments;
  }

  /** See {@link Log#truncate}. */
  void truncate(LogTail.End tail, IntArrayList heldBack, long[] lengths) {
    long carry = catalog.read().start().carry() + 1;
    long carryBytes = heldBack.isEmpty() ? 0 : writeCarry(carry, tail.timestamp(), heldBack);
    Failpoint.CHECKPOINT_CARRIED.reach();
    Catalog.Start start =
        new Catalog.Start(tail.timestamp(), tail.position(), tail.checksum(), carry, carryBytes);
    catalog.update(old -> old.withStart(start).withLengths(lengths));
    Failpoint.CHECKPOINT_CATALOGUED.reach();
    for (long number : folder.carries()) {
      if (number != carry || carryBytes == 0) {
        folder.disk().delete(folder.carry(number));
      }
    }
    segments.trim();
  }

  private long writeCarry(long number, long timestamp, IntArrayList frames) {
    Path path = folder.carry(number);
    try (DiskFile file =
        folder.disk().openOrCreate(path, folder.ownershipFor(catalog.read().paths(folder)))) {
      long salt = RecordFormat.carrySalt(sessionSalt, number);
      RecordWriter writer =
          new RecordWriter(file::write, salt, Pages.allocate(RecordFormat.MAX_BYTES));
      writer.start(timestamp, 0, 0, 0);
      for (int i = 0; i < frames.size(); i++) {
        int frame = frames.getInt(i);
        writer.addImage(versions.key(frame), versions.pool().buffer(frame), Pool.index(frame));
      }
      writer.finish();
      BusErrors.deliver();
      health.guard(file::sync);
      health.guard(folder::sync);
      return writer.position();
    } catch (XacException e) {
      folder.disk().delete(path);
      throw e;
    }
  }
}
