package io.libxac.replica.raft;

import io.libxac.replica.state.NodeFolder;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.zip.CRC32C;
import org.slf4j.LoggerFactory;

/**
 * Mends, before Ratis opens them, three states in which a kill can leave its files and from which
 * Ratis 3.3.0 does not recover. {@code LogRepairTest} shows Ratis failing on the first two without
 * this class, and so tells when a newer one no longer needs it.
 *
 * <ul>
 *   <li>A segment is filled with zeros before it is written, and Ratis forgives a torn entry only
 *       at the end of the file.
 *   <li>After a snapshot has arrived, Ratis drops the closed segments that it covers but not the
 *       open one, and then cannot append.
 *   <li>It puts a snapshot in place by two renames, between which there is none.
 * </ul>
 */
final class LogRepair {
  private static final String OPEN = "log_inprogress_";
  private static final int DAMAGED = -1;
  private static final int HEADER_BYTES = 8;
  private static final int SECTOR_BYTES = 512;

  private LogRepair() {}

  /** Takes the folder of the group, which need not exist. */
  static void run(Path group) throws IOException {
    Path current = group.resolve("current");
    if (!Files.isDirectory(current)) {
      return;
    }
    Path marks = restoreMarks(group);
    for (Path segment : NodeFolder.list(current)) {
      String name = String.valueOf(segment.getFileName());
      if (name.matches(OPEN + "[0-9]+")) {
        long first = Long.parseLong(name.substring(OPEN.length()));
        int whole = dropTornEntry(segment);
        if (whole != DAMAGED && first + whole - 1 < Snapshots.newestIndexIn(marks)) {
          Files.delete(segment);
          NodeFolder.sync(current);
        }
      }
    }
  }

  private static Path restoreMarks(Path group) throws IOException {
    Path marks = group.resolve("sm");
    for (Path old : NodeFolder.list(group)) {
      if (String.valueOf(old.getFileName()).startsWith("sm.tmp")) {
        if (Files.exists(marks)) {
          NodeFolder.deleteTree(old);
        } else {
          Files.move(old, marks);
        }
        NodeFolder.sync(group);
      }
    }
    return Files.createDirectories(marks);
  }

  /**
   * Returns how many whole entries the segment has, or {@link #DAMAGED}. An entry is its length as
   * a varint, its bytes, and their CRC-32C. One that was synced is whole. So one whose end is still
   * zeros, with only zeros after it, was never acknowledged. Any other damage is left for Ratis to
   * refuse.
   */
  private static int dropTornEntry(Path segment) throws IOException {
    byte[] bytes = Files.readAllBytes(segment);
    int written = bytes.length;
    while (written > 0 && bytes[written - 1] == 0) {
      written--;
    }
    int count = 0;
    for (int start = HEADER_BYTES; start < bytes.length && bytes[start] != 0; count++) {
      long end = endOfEntry(bytes, start);
      if (end > bytes.length || !hasItsChecksum(bytes, start, (int) end)) {
        long lastSector = (end - 1) / SECTOR_BYTES * SECTOR_BYTES;
        if (end <= bytes.length
            && written <= Math.max(end - Integer.BYTES, lastSector)
            && !isWholeUpTo(bytes, start, written)) {
          cut(segment, start);
          return count;
        }
        return end > bytes.length ? count : DAMAGED;
      }
      start = (int) end;
    }
    return count;
  }

  /**
   * Whether a whole entry ends where the written bytes do. Then it is a length that is damaged, and
   * has made the entry seem to run on into the zeros.
   */
  private static boolean isWholeUpTo(byte[] bytes, int start, int written) {
    for (int from = start + 1; from < written; from++) {
      long end = endOfEntry(bytes, from);
      if (end >= written
          && end < written + Integer.BYTES
          && end <= bytes.length
          && bytes[from] != 0
          && hasItsChecksum(bytes, from, (int) end)) {
        return true;
      }
    }
    return false;
  }

  private static long endOfEntry(byte[] bytes, int start) {
    long length = 0;
    int at = start;
    for (int shift = 0; at < bytes.length && shift < Integer.SIZE; shift += 7) {
      length |= (bytes[at] & 0x7FL) << shift;
      if (bytes[at++] >= 0) {
        break;
      }
    }
    return at + length + Integer.BYTES;
  }

  private static boolean hasItsChecksum(byte[] bytes, int start, int end) {
    CRC32C checksum = new CRC32C();
    checksum.update(bytes, start, end - Integer.BYTES - start);
    return (int) checksum.getValue() == ByteBuffer.wrap(bytes).getInt(end - Integer.BYTES);
  }

  private static void cut(Path segment, long length) throws IOException {
    LoggerFactory.getLogger(LogRepair.class)
        .warn("dropping an unfinished entry at offset {} of {}", length, segment);
    try (RandomAccessFile file = new RandomAccessFile(segment.toFile(), "rw")) {
      file.setLength(length);
      file.getFD().sync();
    }
  }
}
