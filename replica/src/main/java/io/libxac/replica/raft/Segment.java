package io.libxac.replica.raft;

import java.nio.ByteBuffer;
import java.util.zip.CRC32C;

/**
 * The bytes of one file of Ratis's log: a header, entries, and perhaps zeros. An entry is its
 * length as a varint, its bytes, and the CRC-32C of both.
 */
final class Segment {
  private static final int HEADER_BYTES = 8;
  private static final int SECTOR_BYTES = 512;

  /** How many whole entries it starts with. */
  final int entries;

  /** Where those end. */
  final int wholeBytes;

  private final byte[] bytes;

  /** From here on it has only zeros. */
  private final int writtenBytes;

  Segment(byte[] bytes) {
    this.bytes = bytes;
    int written = bytes.length;
    while (written > 0 && bytes[written - 1] == 0) {
      written--;
    }
    writtenBytes = written;
    int count = 0;
    int at = HEADER_BYTES;
    // Ratis reads nothing from a file whose header ends in a zero.
    for (; at < written && bytes[HEADER_BYTES - 1] != 0 && isWhole(at); count++) {
      at = (int) endOfEntry(at);
    }
    entries = count;
    wholeBytes = at;
  }

  /** Whether anything but zeros follows the whole entries. */
  boolean hasBrokenEntry() {
    return writtenBytes > wholeBytes;
  }

  /**
   * Whether the broken entry is as a kill leaves one: its checksum was never reached, and nothing
   * follows. If a whole entry comes last, a damaged length has only made it seem so.
   */
  boolean stopsShort() {
    long end = endOfEntry(wholeBytes);
    long lastSector = (end - 1) / SECTOR_BYTES * SECTOR_BYTES;
    return writtenBytes <= Math.max(end - Integer.BYTES, lastSector) && !endsInAWholeEntry();
  }

  /** Whether it is as a power cut leaves one, with a sector still blank and a later one written. */
  boolean lacksASector() {
    long end = endOfEntry(wholeBytes);
    for (int from = wholeBytes; from < Math.min(end, writtenBytes); ) {
      int to = Math.min(bytes.length, (from / SECTOR_BYTES + 1) * SECTOR_BYTES);
      if (isBlank(from, to)) {
        return true;
      }
      from = to;
    }
    return false;
  }

  private boolean isBlank(int from, int to) {
    for (int at = from; at < to; at++) {
      if (bytes[at] != 0) {
        return false;
      }
    }
    return true;
  }

  private boolean endsInAWholeEntry() {
    for (int from = wholeBytes + 1; from < writtenBytes; from++) {
      long end = endOfEntry(from);
      if (end >= writtenBytes && end < writtenBytes + Integer.BYTES && isWhole(from)) {
        return true;
      }
    }
    return false;
  }

  private long endOfEntry(int start) {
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

  private boolean isWhole(int start) {
    long checksumAt = endOfEntry(start) - Integer.BYTES;
    if (bytes[start] == 0 || checksumAt + Integer.BYTES > bytes.length) {
      return false;
    }
    CRC32C checksum = new CRC32C();
    checksum.update(bytes, start, (int) checksumAt - start);
    return (int) checksum.getValue() == ByteBuffer.wrap(bytes).getInt((int) checksumAt);
  }
}
