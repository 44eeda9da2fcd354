package io.libxac.files;

import io.libxac.XacException;
import io.libxac.os.Descriptor;
import io.libxac.os.Disk;
import io.libxac.os.Os;
import java.io.IOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import org.jspecify.annotations.Nullable;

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
      return parent == null || attributes(absolute) != null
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
    return parent == null || Os.current().statusOf(absolute) != null
        ? real(absolute)
        : realAsFarAsPossible(parent).resolve(absolute.getFileName()).normalize();
  }

  /** Whether something is at the path, and is not a regular file. */
  public static boolean holdsOtherThanFile(Path path) {
    Descriptor.Status status = Os.current().statusOf(path);
    return status != null && !status.regular();
  }

  static boolean isLink(Path path) {
    try {
      BasicFileAttributes found = attributes(path);
      return found != null && found.isSymbolicLink();
    } catch (IOException e) {
      throw refused("cannot examine " + path, e);
    }
  }

  /** Unlike {@code Files.exists}, this does not take a failure for the file's absence. */
  private static @Nullable BasicFileAttributes attributes(Path path) throws IOException {
    try {
      return Files.readAttributes(path, BasicFileAttributes.class, LinkOption.NOFOLLOW_LINKS);
    } catch (NoSuchFileException absent) {
      return null;
    }
  }

  private static XacException refused(String what, IOException cause) {
    String why = cause.getMessage();
    if (cause instanceof NoSuchFileException) {
      why += " does not exist";
    } else if (cause instanceof AccessDeniedException) {
      why = "no permission for " + why;
    }
    return new XacException(what + ": " + why, cause);
  }
}
