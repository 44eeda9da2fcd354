package io.libxac;

import io.libxac.accessors.ForwardingMemory;
import io.libxac.accessors.PlainMemory;
import java.nio.file.Path;
import java.util.function.ToLongBiFunction;

/**
 * An ordinary memory-mapped file, with no transactions, locks or syncs: what a serial program
 * starts from. For one thread at a time, though any thread may close it. Do not write a file this
 * way while a {@link Store} that maps it is open.
 */
public final class PlainFile extends ForwardingMemory implements Memory, AutoCloseable {
  private final PlainMemory memory;

  PlainFile(PlainMemory memory) {
    this.memory = memory;
  }

  /**
   * Adapts the writer that {@link Store#rewrite} takes to the paths of the old file and the new.
   */
  static ToLongBiFunction<Path, Path> rewriting(ToLongBiFunction<Memory, Memory> writer) {
    return (from, to) -> {
      try (PlainFile old = new PlainFile(PlainMemory.openReadOnly(from, false));
          PlainFile fresh = new PlainFile(PlainMemory.openSolid(to))) {
        return writer.applyAsLong(old, fresh);
      }
    };
  }

  /**
   * Maps a file, creating it or extending it with zeros as needed. It is never shortened. If a
   * store has the file open, or has crashed with it, the file may lack that store's newest commits.
   * This does not check for that, and {@link #openReadOnly} does.
   *
   * @throws XacException if the file cannot be opened or extended, or is open read-only
   */
  public static PlainFile open(Path file, long minLength) {
    return new PlainFile(PlainMemory.open(file, minLength));
  }

  /**
   * Maps an existing file only to read it, which needs no right to write. Writing or growing it
   * throws {@link IllegalStateException}. No store or {@code PlainFile} can open the file for
   * writing until this is closed. If another program changes it, {@link #close} throws {@link
   * CorruptStoreException}.
   *
   * @throws CorruptStoreException if a store has crashed with the file, and holds commits that it
   *     lacks
   * @throws XacException if the file cannot be opened, or an open store has it
   */
  public static PlainFile openReadOnly(Path file) {
    return new PlainFile(PlainMemory.openReadOnly(file, true));
  }

  @Override
  protected Memory target() {
    return memory;
  }

  /** Unmaps the file. The system writes changed pages out in its own time. Idempotent. */
  @Override
  public void close() {
    memory.close();
  }
}
