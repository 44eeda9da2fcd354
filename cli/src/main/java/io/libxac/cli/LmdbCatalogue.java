package io.libxac.cli;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Set;

/**
 * LMDB keeps a record for each named database among the entries of the unnamed one, and a plain
 * mdb_dump writes those records in place of the databases. They are not data. A load leaves one out
 * if the input also holds its database, and is refused otherwise.
 *
 * <p>A record's key is the name in LMDB 0.9. The mdb.master3 branch adds the name's closing NUL to
 * the key, but not to the "database" line of a dump.
 */
final class LmdbCatalogue {
  // A record is a C struct MDB_db: 32 bits of padding, 16 of flags, 16 of depth, and five numbers.
  private static final int NUMBERS = 8;
  private static final int KNOWN_FLAGS = 0x7e | 0x100; // The last is in lmdb-js's copy of master3.
  private static final int MAX_DEPTH = 32;
  private static final long MAX_PAGES = 1L << 40;

  private record Place(String key, long line) {}

  /** Each record, by its database's name. */
  private final Map<String, Place> records = new LinkedHashMap<>();

  private final Set<String> databases = new HashSet<>();

  /** Says whether an entry of an unnamed database is such a record. */
  boolean noteIfRecord(byte[] key, byte[] value, long line) {
    if (!isRecord(value)) {
      return false;
    }
    String text = new String(key, ISO_8859_1);
    String name = text.endsWith("\0") ? text.substring(0, text.length() - 1) : text;
    if (name.contains("\0")) {
      return false; // A name is a C string.
    }
    Place first = records.putIfAbsent(name, new Place(text, line));
    if (first != null && !first.key().equals(text)) {
      throw new IllegalArgumentException(
          ("line %s: this entry and that of line %s both look like LMDB's record of \"%s\", so one"
                  + " is data; delete the record, and the maxreaders line above it")
              .formatted(line, first.line(), DumpReader.printable(name)));
    }
    return true;
  }

  void noteDatabase(byte[] name) {
    databases.add(new String(name, ISO_8859_1));
  }

  void checkAllWereDumped() {
    records.forEach(
        (name, place) -> {
          if (!databases.contains(name)) {
            throw new IllegalArgumentException(
                ("line %s: \"%s\" is LMDB's record of a named database, and not its data; move them"
                        + " all with mdb_dump -a | xac load -a, or one with mdb_dump -s NAME")
                    .formatted(place.line(), DumpReader.printable(name)));
          }
        });
  }

  /** The numbers are 64 or 32 bits wide, and must describe a possible B-tree. */
  private static boolean isRecord(byte[] value) {
    boolean wide = value.length == NUMBERS + 5 * Long.BYTES;
    if (!wide && value.length != NUMBERS + 5 * Integer.BYTES) {
      return false;
    }
    ByteBuffer record = ByteBuffer.wrap(value).order(ByteOrder.LITTLE_ENDIAN);
    int flags = record.position(Integer.BYTES).getChar();
    int depth = record.getChar();
    long branches = number(record, wide);
    long leaves = number(record, wide);
    long overflows = number(record, wide);
    long entries = number(record, wide);
    long root = number(record, wide);
    if ((flags & ~KNOWN_FLAGS) != 0 || depth > MAX_DEPTH) {
      return false;
    }
    if (depth == 0) {
      return (branches | leaves | overflows | entries) == 0 && root == -1;
    }
    return (depth == 1 ? branches == 0 && leaves == 1 : branches >= depth - 1 && leaves > branches)
        && entries >= leaves
        && root >= 2
        && Long.compareUnsigned(leaves | overflows | root, MAX_PAGES) < 0;
  }

  private static long number(ByteBuffer record, boolean wide) {
    return wide ? record.getLong() : record.getInt();
  }
}
