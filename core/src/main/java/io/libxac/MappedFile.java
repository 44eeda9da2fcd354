package io.libxac;

import io.libxac.engine.Engine;
import io.libxac.files.DataFile;
import io.libxac.transactions.FileHandle;
import java.nio.file.Path;

/** A file that a {@link Store} has mapped. Thread-safe; good until the store is closed. */
public final class MappedFile extends FileHandle {
  private final Path path;

  MappedFile(Engine engine, DataFile data) {
    super(engine, data);
    this.path = data.path();
  }

  /** The file's absolute path, with links resolved. */
  public Path path() {
    return path;
  }

  @Override
  public String toString() {
    return path().toString();
  }
}
