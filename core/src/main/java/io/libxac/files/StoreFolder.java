package io.libxac.files;

import java.nio.file.Path;
import java.util.HexFormat;
import java.util.List;

/** The names of a store's own files. The folder may hold data files too. */
public record StoreFolder(Disk disk, Path path) {
  private static final String OWN =
      "xac\\.(lock|catalog(\\.new)?|control|pool|(log|carry|partial)\\..*)";
  private static final String SEGMENT = "xac.log.";
  private static final String CARRY = "xac.carry.";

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
