package io.libxac.storage;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.libxac.CorruptStoreException;
import io.libxac.files.Pages;
import io.libxac.files.StoreFolder;
import java.nio.BufferUnderflowException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** The bytes of one copy of the catalogue; docs/design.md has the table. */
final class CatalogFormat {
  /** A catalogue, and how many were written before it. */
  record Copy(int version, long generation, Catalog catalog) {
    Copy(long generation, Catalog catalog) {
      this(VERSION, generation, catalog);
    }
  }

  static final int COPY_BYTES = 64 * 1024;

  /** The version of the whole store's format: catalogue, log and carry file. */
  private static final int VERSION = 2;

  /** Version 1 has the same bytes. Its releases keep no checksums and no claims up to date. */
  private static final int OLDEST_VERSION = 1;

  private static final long MAGIC = 0x0A43_4158_4249_4C89L; // 0x89 "LIBXAC" 0x0A
  private static final int VERSION_AT = 8;
  private static final int CHECKSUM_AT = 12;
  private static final int LENGTH_AT = 16;
  private static final int FIXED_BYTES = 92;
  private static final int ENTRY_BYTES = Long.BYTES + Short.BYTES;

  /** A billion commits a second reach this after a century. It is far from overflow. */
  private static final long MAX_TIMESTAMP = 4_000_000_000_000_000_000L;

  private CatalogFormat() {}

  static boolean fits(Catalog catalog) {
    return catalog.files().stream()
            .mapToInt(file -> ENTRY_BYTES + file.path().getBytes(UTF_8).length)
            .sum()
        <= COPY_BYTES - FIXED_BYTES;
  }

  /** Leaves the copy between the buffer's position, 0, and its limit. */
  static void encode(Copy copy, ByteBuffer to) {
    Catalog catalog = copy.catalog();
    Catalog.Start start = catalog.start();
    to.clear().putLong(MAGIC).putInt(copy.version()).putInt(0).putInt(0);
    to.putInt(catalog.state().ordinal()).putLong(copy.generation()).putLong(catalog.salt());
    to.putLong(start.timestamp()).putLong(start.position());
    to.putLong(start.carry()).putLong(start.carryBytes()).putLong(catalog.segmentEnd());
    to.putInt(catalog.segmentBytes()).putInt(start.checksum()).putInt(catalog.files().size());
    for (Catalog.Entry file : catalog.files()) {
      byte[] path = file.path().getBytes(UTF_8);
      to.putLong(file.length()).putShort((short) path.length).put(path);
    }
    int length = to.position();
    to.putInt(LENGTH_AT, length);
    to.putInt(CHECKSUM_AT, Pages.checksum(to, LENGTH_AT, length)).flip();
  }

  /**
   * Returns null if the copy is torn or damaged. Throws if it has another format version, whatever
   * the other copy holds.
   */
  static @Nullable Copy decode(ByteBuffer from, Path file) {
    if (from.limit() < FIXED_BYTES || from.getLong(0) != MAGIC) {
      return null;
    }
    int version = from.getInt(VERSION_AT);
    if (version < OLDEST_VERSION || version > VERSION) {
      throw new CorruptStoreException(
          file + " has format version " + version + "; this release reads up to " + VERSION);
    }
    int length = from.getInt(LENGTH_AT);
    if (length < FIXED_BYTES
        || length > from.limit()
        || from.getInt(CHECKSUM_AT) != Pages.checksum(from, LENGTH_AT, length)) {
      return null;
    }
    try {
      Copy copy = fields(from.limit(length).position(LENGTH_AT + Integer.BYTES));
      return isPossible(copy.catalog()) && hasPossibleFiles(copy.catalog(), file) ? copy : null;
    } catch (BufferUnderflowException | IndexOutOfBoundsException impossible) {
      return null;
    }
  }

  private static Copy fields(ByteBuffer from) {
    Catalog.State state = Catalog.State.values()[from.getInt()];
    long generation = from.getLong();
    long salt = from.getLong();
    long timestamp = from.getLong();
    long position = from.getLong();
    long carry = from.getLong();
    long carryBytes = from.getLong();
    long segmentEnd = from.getLong();
    int segmentBytes = from.getInt();
    Catalog.Start start = new Catalog.Start(timestamp, position, from.getInt(), carry, carryBytes);
    List<Catalog.Entry> files = new ArrayList<>();
    for (int count = from.getInt(); count > 0; count--) {
      long length = from.getLong();
      byte[] path = new byte[Short.toUnsignedInt(from.getShort())];
      from.get(path);
      files.add(new Catalog.Entry(new String(path, UTF_8), length));
    }
    return new Copy(
        from.getInt(VERSION_AT),
        generation,
        new Catalog(state, salt, segmentBytes, segmentEnd, start, files));
  }

  /** Checks that no data file is listed twice, and that none has a name reserved for a store. */
  private static boolean hasPossibleFiles(Catalog catalog, Path catalogFile) {
    Path folder = Objects.requireNonNull(catalogFile.getParent());
    Set<Path> seen = new HashSet<>();
    return catalog.files().stream()
        .map(entry -> entry.resolve(folder))
        .allMatch(path -> seen.add(path) && !StoreFolder.isReserved(path));
  }

  private static boolean isPossible(Catalog catalog) {
    Catalog.Start start = catalog.start();
    int segmentBytes = catalog.segmentBytes();
    return start.timestamp() > 0
        && start.timestamp() <= MAX_TIMESTAMP
        && start.position() >= 0
        && start.position() % Long.BYTES == 0
        && start.carryBytes() >= 0
        && catalog.files().size() <= Pages.MAX_FILES
        && catalog.files().stream().noneMatch(file -> file.path().indexOf(0) >= 0)
        // A closed store must name no log position and no carry file, because the next session
        // inherits its start and has neither yet.
        && (catalog.state() != Catalog.State.CLEAN
            || (start.position() | start.checksum() | start.carry() | start.carryBytes()) == 0)
        && (catalog.state() != Catalog.State.LOGGED
            || (segmentBytes >= Pages.PAGE_BYTES
                && catalog.segmentEnd() <= Long.MAX_VALUE / segmentBytes
                && catalog.segmentEnd() >= 0
                && start.position() <= catalog.segmentEnd() * segmentBytes));
  }
}
