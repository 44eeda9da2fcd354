package io.libxac.portable;

import io.libxac.XacException;
import io.libxac.os.SystemException;
import java.io.IOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.FileSystemException;
import java.nio.file.NoSuchFileException;
import java.nio.file.NotDirectoryException;
import java.util.Map;
import java.util.Objects;

/**
 * Finds the system's error in an {@link IOException}. The JDK gives most of them only as words. One
 * that is not recognized, as in another language, counts as an I/O error, which is the safe side.
 */
final class Failures {
  private static final Map<String, Integer> WORDS =
      Map.ofEntries(
          Map.entry("No space left", SystemException.ENOSPC),
          Map.entry("not enough space", SystemException.ENOSPC),
          Map.entry("quota exceeded", SystemException.EDQUOT),
          Map.entry("File too large", SystemException.EFBIG),
          Map.entry("Too many open files", SystemException.EMFILE),
          Map.entry("Cannot allocate memory", SystemException.ENOMEM),
          Map.entry("Map failed", SystemException.ENOMEM),
          Map.entry("Read-only file system", SystemException.EROFS),
          Map.entry("write protected", SystemException.EROFS),
          Map.entry("Operation not permitted", SystemException.EPERM),
          Map.entry("Permission denied", SystemException.EACCES),
          Map.entry("Not a directory", SystemException.ENOTDIR),
          Map.entry("No locks available", SystemException.ENOLCK),
          Map.entry("not supported", SystemException.ENOTSUP));

  private Failures() {}

  /** "cannot {@code action subject}: why". */
  static XacException of(IOException cause, String action, Object subject) {
    return of(cause, action, subject, false);
  }

  static XacException of(IOException cause, String action, Object subject, boolean failedWrite) {
    return SystemException.of(
        errno(cause), "cannot " + action + " " + subject + ": " + reason(cause), failedWrite);
  }

  static int errno(IOException failure) {
    if (failure instanceof NoSuchFileException) {
      return SystemException.ENOENT;
    } else if (failure instanceof FileAlreadyExistsException) {
      return SystemException.EEXIST;
    }
    String reason = reason(failure);
    for (Map.Entry<String, Integer> known : WORDS.entrySet()) {
      if (reason.contains(known.getKey())) {
        return known.getValue();
      }
    }
    return SystemException.EIO;
  }

  static String reason(IOException failure) {
    if (failure instanceof NoSuchFileException) {
      return "No such file or directory";
    } else if (failure instanceof FileAlreadyExistsException) {
      return "File exists";
    } else if (failure instanceof AccessDeniedException) {
      return "Permission denied";
    } else if (failure instanceof NotDirectoryException) {
      return "Not a directory";
    }
    String words = failure instanceof FileSystemException e ? e.getReason() : failure.getMessage();
    return Objects.requireNonNullElse(words, failure.toString()).trim();
  }
}
