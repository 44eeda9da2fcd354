package io.libxac.transactions;

import io.libxac.engine.Engine;
import io.libxac.files.DataFile;

/** The engine's side of a {@code MappedFile}. Only this package can see into it. */
public abstract class FileHandle {
  private final Engine engine;
  private final DataFile data;

  protected FileHandle(Engine engine, DataFile data) {
    this.engine = engine;
    this.data = data;
  }

  /** The data file, if it belongs to that engine. */
  final DataFile in(Engine user) {
    if (user != engine) {
      throw new IllegalArgumentException(data.path() + " was mapped by another Store object");
    }
    return data;
  }
}
