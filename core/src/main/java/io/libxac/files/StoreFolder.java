package io.libxac.files;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.libxac.shim.Descriptor;
import io.libxac.shim.Ownership;
import io.libxac.shim.SystemException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The names of a store's own files. The folder may hold data files too. */
public record StoreFolder(Disk disk, Path path) {
  private static final String OWN =
      "xac\\.(lock|lease|catalog(\\.new)?|control|pool|sums\\.[0-9a-f]{16}|(log|carry|partial)\\..*)";

  /** The folder in which a node of a cluster keeps its own files. */
  public static final String NODE_FOLDER = "xac.node";

  /** A file that exists while a node is installing a snapshot. */
  public static final String NODE_INSTALLING = NODE_FOLDER + "/installing";

  private static final String SEGMENT = "xac.log.";
  private static final String CARRY = "xac.carry.";
  private static final String SUMS = "xac.sums.";

  /** Why the store's files must not be changed from outside a cluster, if it belongs to one. */
  public static @Nullable String nodeRefusal(Path folder) {
    return Folders.holdsOtherThanFile(folder.resolve(NODE_FOLDER))
        ? "the store in "
            + folder
            + " is a node of a cluster, so only the Store that the node gives may change it"
        : null;
  }

  /** Throws if the store in a folder belongs to a cluster. */
  public static void requireNoNode(Path folder) {
    String refusal = nodeRefusal(folder);
    if (refusal != null) {
      throw Failure.refused(refusal);
    }
  }

  /** Throws if a node is replacing the files' contents, so that they may be of no one time. */
  public void requireWhole() {
    if (Descriptor.statusOf(path.resolve(NODE_INSTALLING)) != null) {
      throw Failure.refused(
          "the node in "
              + path
              + " is copying another node's files; try again when it has finished");
    }
  }

  public Path lock() {
    return path.resolve("xac.lock");
  }

  public Path catalog() {
    return path.resolve("xac.catalog");
  }

  public Path newCatalog() {
    return path.resolve("xac.catalog.new");
  }

  public Path control() {
    return path.resolve("xac.control");
  }

  public Path pool() {
    return path.resolve("xac.pool");
  }

  public Path lease() {
    return path.resolve("xac.lease");
  }

  /** Where the checksums are of the data file that the catalogue lists under a name. */
  public Path sums(String name) {
    return path.resolve(SUMS + hash(name));
  }

  /** Where the new contents of a data file are written, before they take its place. */
  public static Path rewritten(Path file) {
    return file.resolveSibling("xac.partial." + hash(String.valueOf(file.getFileName())));
  }

  /** 64-bit FNV-1a. A digest of the JDK's would load the security providers, which is slow. */
  private static String hash(String name) {
    long hash = 0xCBF29CE484222325L;
    for (byte next : name.getBytes(UTF_8)) {
      hash = (hash ^ Byte.toUnsignedLong(next)) * 0x100000001B3L;
    }
    return HexFormat.of().toHexDigits(hash);
  }

  /** The checksum files that are there. */
  public List<Path> allSums() {
    return numbered(SUMS).stream()
        .map(n -> path.resolve(SUMS + HexFormat.of().toHexDigits(n)))
        .toList();
  }

  /** The store's owner, group and mode are its catalogue's. A new store belongs with its folder. */
  public Ownership ownership() {
    Descriptor.Status status = Descriptor.statusOf(catalog());
    if (status != null) {
      return status.ownership();
    }
    try (Descriptor folder = Descriptor.openDirectory(path)) {
      Ownership owner = folder.status().ownership();
      return new Ownership(owner.user(), owner.group(), Ownership.UMASK);
    }
  }

  /** The ownership for a file of the store that holds bytes of these data files. */
  public Ownership ownershipFor(List<Path> dataFiles) {
    Ownership owner = ownership();
    for (Path file : dataFiles) {
      Descriptor.Status status = Descriptor.statusOf(file);
      if (status != null && owner.mode() != Ownership.UMASK) {
        owner = owner.noWiderThan(status.ownership());
      }
    }
    return owner;
  }

  /** Makes the session's files no more readable than a data file with this ownership. */
  public void restrictSessionFiles(Ownership dataFile) {
    List<Path> files = new ArrayList<>(List.of(control(), pool()));
    segments().forEach(number -> files.add(segment(number)));
    carries().forEach(number -> files.add(carry(number)));
    files.forEach(file -> restrict(file, dataFile));
  }

  /** Makes one of the store's files, if it is there, no more readable than a data file. */
  public static void restrict(Path file, Ownership dataFile) {
    Descriptor.Status status = Descriptor.statusOf(file);
    if (status != null) {
      setOwnership(file, status.ownership(), status.ownership().noWiderThan(dataFile));
    }
  }

  /** Changes the ownership of one of the store's files. A link could lead root to any file. */
  public static void setOwnership(Path file, Ownership present, Ownership wanted) {
    if (!present.equals(wanted) && !Folders.isLink(file)) {
      try (Descriptor open = Descriptor.openReadOnly(file)) {
        open.setOwnership(wanted);
      } catch (SystemException e) {
        if (e.errno() != SystemException.ENOENT) {
          throw e;
        }
      }
    }
  }

  public Path segment(long number) {
    return path.resolve(SEGMENT + HexFormat.of().toHexDigits(number));
  }

  public Path carry(long number) {
    return path.resolve(CARRY + HexFormat.of().toHexDigits(number));
  }

  /** The numbers of the log segments that are there, in order. */
  public List<Long> segments() {
    return numbered(SEGMENT);
  }

  public List<Long> carries() {
    return numbered(CARRY);
  }

  private List<Long> numbered(String prefix) {
    return disk.list(path).stream()
        .filter(name -> name.startsWith(prefix))
        .map(name -> name.substring(prefix.length()))
        .filter(digits -> digits.matches("[0-9a-f]{16}"))
        .map(HexFormat::fromHexDigitsToLong)
        .sorted()
        .toList();
  }

  /** Whether a store, this one or another, would give a file that name. */
  public static boolean isReserved(Path file) {
    return String.valueOf(file.getFileName()).matches(OWN);
  }

  /** Whether it is one of a store's files that must take writes without needing new disk space. */
  static boolean isOverwrittenInPlace(Path file) {
    return String.valueOf(file.getFileName())
        .matches("xac\\.(catalog\\.new|(log|sums)\\.[0-9a-f]{16})");
  }

  /** Deletes what only an unfinished session needs. */
  public void deleteSessionFiles() {
    segments().forEach(number -> disk.delete(segment(number)));
    carries().forEach(number -> disk.delete(carry(number)));
    disk.delete(control());
    disk.delete(pool());
  }

  public void sync() {
    disk.syncDirectory(path);
  }
}
