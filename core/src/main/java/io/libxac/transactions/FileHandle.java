package io.libxac.transactions;

import io.libxac.engine.Engine;
import io.libxac.files.DataFile;
import org.jspecify.annotations.Nullable;

/** The engine's side of a {@code MappedFile}. Only this package can see into it. */
public abstract class FileHandle {
  final DataFile data;

  /** Null once the file has been dropped from the open store. */
  @Nullable Engine engine;

  protected FileHandle(Engine engine, DataFile data) {
    this.engine = engine;
    this.data = data;
  }

  /** The data file, if it belongs to that engine. */
  final DataFile in(Engine user) {
    if (user != engine) {
      throw new IllegalArgumentException(
          data.path()
              + (engine == null ? " has been dropped" : " was mapped by another Store object"));
    }
    return data;
  }
}
