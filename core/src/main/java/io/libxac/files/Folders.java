package io.libxac.files;

import java.io.IOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;

/** Real paths, and folders whose creation survives a power cut. */
public final class Folders {
  private Folders() {}

  /** Makes a folder and its parents as needed, and returns its real path. */
  public static Path create(Disk disk, Path folder) {
    Path absolute = folder.toAbsolutePath();
    Path parent = absolute.getParent();
    if (parent != null && !Files.isDirectory(absolute)) {
      Path realParent = create(disk, parent);
      try {
        Files.createDirectories(absolute);
      } catch (FileAlreadyExistsException e) {
        throw new IllegalArgumentException(folder + " is not a folder", e);
      } catch (IOException e) {
        throw refused("cannot create " + folder, e);
      }
      disk.syncDirectory(realParent);
    }
    return real(absolute);
  }

  /** The path without links of a file that need not exist, in a folder that must. */
  public static Path real(Path file) {
    Path absolute = file.toAbsolutePath();
    Path parent = absolute.getParent();
    try {
      return parent == null || Files.exists(absolute) || Files.isSymbolicLink(absolute)
          ? absolute.toRealPath()
          : parent.toRealPath().resolve(absolute.getFileName());
    } catch (IOException e) {
      throw refused("cannot reach " + file, e);
    }
  }

  /** As {@link #real}, for a file whose folders may be gone too. */
  public static Path realAsFarAsPossible(Path file) {
    Path absolute = file.toAbsolutePath();
    Path parent = absolute.getParent();
    return parent == null || Files.exists(absolute)
        ? real(absolute)
        : realAsFarAsPossible(parent).resolve(absolute.getFileName()).normalize();
  }

  private static Failure refused(String what, IOException cause) {
    String why = cause.getMessage();
    if (cause instanceof NoSuchFileException) {
      why += " does not exist";
    } else if (cause instanceof AccessDeniedException) {
      why = "no permission for " + why;
    }
    return new Failure(Failure.Kind.REFUSED, what + ": " + why, cause);
  }
}
