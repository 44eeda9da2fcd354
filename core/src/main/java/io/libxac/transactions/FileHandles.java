package io.libxac.transactions;

/**
 * What features may do with a {@link FileHandle}, whose own public methods would be part of the
 * API.
 */
public final class FileHandles {
  private FileHandles() {}

  public static int number(FileHandle file) {
    return file.data.id();
  }

  public static boolean isRetired(FileHandle file) {
    return file.engine == null;
  }

  /** Makes every later use of the object fail. */
  public static void retire(FileHandle file) {
    file.engine = null;
  }
}
