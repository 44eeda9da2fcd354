package io.libxac.control;

import io.libxac.files.Pages;

/**
 * The sizes of the data files. The holder of the catalogue lock adds an entry, and raises the count
 * last. After that only the checkpointer writes the entry. Anyone reads it.
 */
public final class FileTable {
  private static final int ROOT_SIZE = 0;
  private static final int FILE_LENGTH = ROOT_SIZE + Long.BYTES;
  private static final int SOLID_LENGTH = FILE_LENGTH + Long.BYTES;
  private static final int WITNESS = SOLID_LENGTH + Long.BYTES;
  private static final int FILE_BYTES = WITNESS + Long.BYTES;
  static final int TABLE_BYTES = Pages.MAX_FILES * FILE_BYTES;

  private final Control control;

  FileTable(Control control) {
    this.control = control;
  }

  public int count() {
    return (int) control.get(Layout.FILE_COUNT);
  }

  public void add(long length, long solidLength) {
    int file = count();
    setRootSize(file, length);
    setLength(file, length);
    setSolidLength(file, solidLength);
    control.publish(Layout.FILE_COUNT, file + 1L);
  }

  /** The size that a snapshot sees if the pool has no version of the file's size page for it. */
  public long rootSize(int file) {
    return control.get(field(file, ROOT_SIZE));
  }

  public void setRootSize(int file, long size) {
    control.set(field(file, ROOT_SIZE), size);
  }

  /** The file's length on disk, which may be greater than its {@link #rootSize}. */
  public long length(int file) {
    return control.get(field(file, FILE_LENGTH));
  }

  public void setLength(int file, long length) {
    control.set(field(file, FILE_LENGTH), length);
  }

  /** The file has no hole below this offset. */
  public long solidLength(int file) {
    return control.get(field(file, SOLID_LENGTH));
  }

  public void setSolidLength(int file, long length) {
    control.set(field(file, SOLID_LENGTH), length);
  }

  /** A page that a checkpoint has lately written, and its checksum; or 0. */
  public long witness(int file) {
    return control.get(field(file, WITNESS));
  }

  public void setWitness(int file, long witness) {
    control.publish(field(file, WITNESS), witness);
  }

  private static int field(int file, int field) {
    return Layout.FILES + file * FILE_BYTES + field;
  }
}
