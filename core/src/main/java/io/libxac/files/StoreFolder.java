package io.libxac.files;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.libxac.CorruptStoreException;
import io.libxac.XacException;
import io.libxac.os.Descriptor;
import io.libxac.os.Disk;
import io.libxac.os.DiskFile;
import io.libxac.os.Os;
import io.libxac.os.Ownership;
import io.libxac.os.SystemException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Locale;
import java.util.regex.Pattern;

/** The names of a store's own files. The folder may hold data files too. */
public record StoreFolder(Disk disk, Path path) {
  private static final Pattern OWN =
      Pattern.compile(
          "xac\\.(lock|lease|catalog(\\.new)?|control|pool|sums\\.[0-9a-f]{16}|(log|carry|partial)\\..*)");

  /** Compiled here, because a stack overflow in the compiler would come out as a syntax error. */
  private static final Pattern NUMBER = Pattern.compile("[0-9a-f]{16}");

  private static final String SEGMENT = "xac.log.";
  private static final String CARRY = "xac.carry.";
  private static final String SPILL = "xac.partial.spill.";
  private static final String SUMS = "xac.sums.";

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

  /** The name that a {@link Spill} has for a moment. */
  Path spill(long number) {
    return path.resolve(SPILL + HexFormat.of().toHexDigits(number));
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
    Descriptor.Status status = Os.current().statusOf(catalog());
    if (status != null) {
      return status.ownership();
    }
    Descriptor.Status folder = Os.current().statusOf(path);
    if (folder == null) {
      throw SystemException.of(SystemException.ENOENT, "the folder " + path + " is gone", false);
    }
    return new Ownership(folder.ownership().user(), folder.ownership().group(), Ownership.UMASK);
  }

  /** The ownership for a file of the store that holds bytes of these data files. */
  public Ownership ownershipFor(List<Path> dataFiles) {
    Ownership owner = ownership();
    for (Path file : dataFiles) {
      Descriptor.Status status = Os.current().statusOf(file);
      if (status != null && owner.mode() != Ownership.UMASK) {
        owner = owner.noWiderThan(status.ownership());
      }
    }
    return owner;
  }

  /** Makes the session's files no more readable than a data file with this ownership. */
  public void restrictSessionFiles(Ownership dataFile) {
    sessionFiles().forEach(file -> restrict(file, dataFile));
  }

  /** Makes one of the store's files, if it is there, no more readable than a data file. */
  public static void restrict(Path file, Ownership dataFile) {
    Descriptor.Status status = Os.current().statusOf(file);
    if (status != null) {
      setOwnership(file, status.ownership(), status.ownership().noWiderThan(dataFile));
    }
  }

  /** Changes the ownership of one of the store's files. A link could lead root to any file. */
  public static void setOwnership(Path file, Ownership present, Ownership wanted) {
    if (!present.equals(wanted) && !Folders.isLink(file)) {
      try (Descriptor open = Os.current().openReadOnly(file)) {
        open.setOwnership(wanted);
      } catch (XacException e) {
        if (SystemException.errno(e) != SystemException.ENOENT) {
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
        .filter(digits -> NUMBER.matcher(digits).matches())
        .map(HexFormat::fromHexDigitsToLong)
        .sorted()
        .toList();
  }

  /** Whether a store, this one or another, would give a file that name. */
  public static boolean isReserved(Path file) {
    return OWN.matcher(String.valueOf(file.getFileName())).matches();
  }

  /** As {@link #isReserved}, for a new data file, on a system that may ignore letter case. */
  public static boolean looksReserved(Path file) {
    return Os.current().whyPortable() == null
        ? isReserved(file)
        : OWN.matcher(String.valueOf(file.getFileName()).toLowerCase(Locale.ROOT)).matches();
  }

  /** Deletes what only an unfinished session needs. */
  public void deleteSessionFiles() {
    for (Path file : sessionFiles()) {
      disk.delete(file);
    }
  }

  /** As {@link #deleteSessionFiles}, but leaves to the next session any that is still in use. */
  public void deleteUnusedSessionFiles() {
    for (Path file : sessionFiles()) {
      disk.deleteUnlessInUse(file);
    }
  }

  private List<Path> sessionFiles() {
    List<Path> files = new ArrayList<>();
    for (long number : segments()) {
      files.add(segment(number));
    }
    for (long number : carries()) {
      files.add(carry(number));
    }
    for (long number : numbered(SPILL)) {
      files.add(spill(number));
    }
    files.addAll(List.of(control(), pool()));
    return files;
  }

  public void sync() {
    disk.syncDirectory(path);
  }

  /** Throws unless a file that the store needs is there, and long enough. */
  public void requireFile(Path file, long minLength, String advice) {
    if (!disk.exists(file)) {
      throw new CorruptStoreException(
          file + " is missing; the store in " + path + " needs it" + advice);
    }
    if (Folders.holdsOtherThanFile(file)) {
      throw new CorruptStoreException(
          file + " is not a regular file; the store in " + path + " needs one there");
    }
    try (DiskFile open = disk.openReadOnly(file)) {
      long length = open.length();
      if (length < minLength) {
        throw new CorruptStoreException(
            file + " has been shortened from " + minLength + " bytes to " + length + advice);
      }
    }
  }
}
