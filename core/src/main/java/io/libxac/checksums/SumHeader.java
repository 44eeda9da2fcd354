package io.libxac.checksums;

import io.libxac.files.Pages;
import io.libxac.os.DiskFile;
import io.libxac.os.Stamp;
import java.nio.ByteBuffer;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;

/**
 * The start of a checksum file; docs/design.md has the table. Only the stamp changes during a
 * session. The header's own checksum leaves the stamp out, since a wrong one only costs a check.
 *
 * @param era how often the data file has been found changed by another program
 * @param salt the last session that had the file
 * @param zerosFrom from this page on, a page with no entry should hold zeros
 * @param eraPages how many pages the file had when this era began
 * @param mount what {@code Descriptor.mount} said of the file when that session began
 */
public record SumHeader(int era, long salt, int zerosFrom, int eraPages, long mount, Stamp stamp) {
  private static final long MAGIC = 0x0A4D_5553_4341_5889L; // 0x89 "XACSUM" 0x0A
  private static final int CHECKSUM_AT = 8;
  private static final int FIELDS_AT = 12;
  private static final int STAMP_AT = 40;
  private static final int BYTES = STAMP_AT + 3 * Long.BYTES;

  /** For a new session, which finds the file with this stamp. */
  SumHeader next(long newSalt, long newMount, Stamp found) {
    return found.hasContentsOf(stamp)
        ? new SumHeader(era, newSalt, zerosFrom, eraPages, newMount, found)
        : new SumHeader(
            Entries.nextEra(era), newSalt, zerosFrom, Pages.count(found.length()), newMount, found);
  }

  /** Null if the header is missing, torn or damaged. */
  static @Nullable SumHeader read(DiskFile file) {
    ByteBuffer bytes = Pages.allocate(BYTES);
    if (file.read(0, bytes) < BYTES
        || bytes.getLong() != MAGIC
        || bytes.getInt() != checksum(bytes)) {
      return null;
    }
    return new SumHeader(
        bytes.getInt(),
        bytes.getLong(),
        bytes.getInt(),
        bytes.getInt(),
        bytes.getLong(),
        new Stamp(bytes.getLong(), bytes.getLong(), bytes.getLong()));
  }

  /** Writes the header, with another stamp. */
  void write(DiskFile file, Stamp now) {
    ByteBuffer bytes = Pages.allocate(BYTES).putLong(MAGIC).putInt(0);
    bytes.putInt(era).putLong(salt).putInt(zerosFrom).putInt(eraPages).putLong(mount);
    bytes.putLong(now.length()).putLong(now.modifiedNanos()).putLong(now.inode());
    file.write(0, bytes.putInt(CHECKSUM_AT, checksum(bytes)).flip());
  }

  private static int checksum(ByteBuffer bytes) {
    CRC32C crc = new CRC32C();
    crc.update(bytes.slice(FIELDS_AT, STAMP_AT - FIELDS_AT));
    return (int) crc.getValue();
  }
}
