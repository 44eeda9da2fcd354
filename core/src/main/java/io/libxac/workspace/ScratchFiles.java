package io.libxac.workspace;

import io.libxac.files.Pages;

/**
 * Effects that wait for the commit are kept in private pages of imaginary files, two beside each
 * real one. So they take no Java heap, and nested transactions undo them like any other write.
 */
public final class ScratchFiles {
  private ScratchFiles() {}

  /** Holds what is to be added to each long, and in its size page the size to grow to. */
  static int deltas(int file) {
    return Pages.MAX_FILES + file;
  }

  /** Holds whatever a {@code CommitEffect} on the file keeps until the commit. */
  public static int ofEffect(int file) {
    return 2 * Pages.MAX_FILES + file;
  }

  static boolean isReal(long key) {
    return Pages.file(key) < Pages.MAX_FILES;
  }

  static boolean isDeltas(long key) {
    return Pages.file(key) / Pages.MAX_FILES == 1;
  }

  static int realFile(long key) {
    return Pages.file(key) % Pages.MAX_FILES;
  }
}
