package io.libxac;

import io.libxac.accessors.PlainMemory;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.function.Supplier;
import java.util.function.ToLongBiFunction;
import org.jspecify.annotations.Nullable;

/**
 * An ordinary memory-mapped file, with no transactions, locks or syncs: what a serial program
 * starts from. For one thread at a time, though any thread may close it. Do not write a file this
 * way while a {@link Store} that maps it is open.
 */
public final class PlainFile implements Memory, AutoCloseable {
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
  public long size() {
    return memory.size();
  }

  @Override
  public void grow(long minSize) {
    memory.grow(minSize);
  }

  @Override
  public byte getByte(long offset) {
    return memory.getByte(offset);
  }

  @Override
  public void putByte(long offset, byte value) {
    memory.putByte(offset, value);
  }

  @Override
  public short getShort(long offset) {
    return memory.getShort(offset);
  }

  @Override
  public void putShort(long offset, short value) {
    memory.putShort(offset, value);
  }

  @Override
  public int getInt(long offset) {
    return memory.getInt(offset);
  }

  @Override
  public void putInt(long offset, int value) {
    memory.putInt(offset, value);
  }

  @Override
  public long getLong(long offset) {
    return memory.getLong(offset);
  }

  @Override
  public void putLong(long offset, long value) {
    memory.putLong(offset, value);
  }

  @Override
  public void addLong(long offset, long delta) {
    memory.addLong(offset, delta);
  }

  @Override
  public void getBytes(long offset, byte[] to, int from, int length) {
    memory.getBytes(offset, to, from, length);
  }

  @Override
  public void putBytes(long offset, byte[] source, int from, int length) {
    memory.putBytes(offset, source, from, length);
  }

  @Override
  public void getBytes(long offset, ByteBuffer to) {
    memory.getBytes(offset, to);
  }

  @Override
  public void putBytes(long offset, ByteBuffer source) {
    memory.putBytes(offset, source);
  }

  @Override
  public void copy(long from, long to, long length) {
    memory.copy(from, to, length);
  }

  @Override
  public void fill(long offset, long length, byte value) {
    memory.fill(offset, length, value);
  }

  @Override
  public int compare(long offset, byte[] other, int from, int length) {
    return memory.compare(offset, other, from, length);
  }

  @Override
  public int search(long offset, int count, int strideBytes, int key) {
    return memory.search(offset, count, strideBytes, key);
  }

  @Override
  public void prefetch(long offset, long length) {
    memory.prefetch(offset, length);
  }

  @Override
  public <T extends @Nullable Object> T exclusively(Supplier<T> steps) {
    return memory.exclusively(steps);
  }

  /** Unmaps the file. The system writes changed pages out in its own time. Idempotent. */
  @Override
  public void close() {
    memory.close();
  }
}
