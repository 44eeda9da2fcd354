package io.libxac.portable;

import io.libxac.os.Descriptor;
import io.libxac.os.FileSystems;
import io.libxac.os.Mapping;
import io.libxac.os.Os;
import io.libxac.os.Ownership;
import java.nio.ByteBuffer;
import java.nio.file.Path;

/**
 * A file in memory, for the reader of a closed store. It gets its length once, and is mapped from
 * its start. It has one descriptor, so no lock is ever in the way.
 */
final class MemoryFile implements Descriptor {
  private final Path name;
  private final long number = Os.current().random();
  private Mapping memory = new PrivateMemory(0);

  MemoryFile(Path name) {
    this.name = name;
  }

  @Override
  public Path path() {
    return name;
  }

  @Override
  public Status status() {
    int length = memory.buffer().capacity();
    return new Status(
        length, 0, number, true, FileSystems.UNKNOWN, 0, new Ownership(0, 0, 0600), length);
  }

  @Override
  public Mapping map(long position, int length, boolean writable) {
    if (position != 0) {
      throw new IllegalArgumentException("a private " + name + " is mapped from its start");
    }
    return memory;
  }

  @Override
  public void allocate(long position, long length) {
    setLength(Math.max(length(), position + length));
  }

  @Override
  public void setLength(long length) {
    if (length() == 0) {
      memory = new PrivateMemory(Math.toIntExact(length));
    } else if (length != length()) {
      throw new IllegalStateException("a private " + name + " cannot change its length");
    }
  }

  @Override
  public int read(long position, ByteBuffer to) {
    int start = (int) Math.min(position, length());
    int count = Math.min(to.remaining(), (int) length() - start);
    to.put(to.position(), memory.buffer(), start, count);
    return count;
  }

  @Override
  public void write(long position, ByteBuffer from) {
    memory.buffer().put(Math.toIntExact(position), from, from.position(), from.remaining());
  }

  @Override
  public void sync() {}

  @Override
  public void punch(long position, long length) {}

  @Override
  public long nextHole(long position) {
    return position < length() ? length() : Long.MAX_VALUE;
  }

  @Override
  public void setOwnership(Ownership owner) {}

  @Override
  public void touch() {}

  @Override
  public boolean tryLock(long position, boolean shared) {
    return true;
  }

  @Override
  public void unlock(long position) {}

  @Override
  public boolean isLockedElsewhere(long position, long length) {
    return false;
  }

  @Override
  public boolean isTakenElsewhere(long position, long length) {
    return false;
  }

  @Override
  public long mount() {
    return UNKNOWN_MOUNT;
  }

  @Override
  public boolean hasStayedMounted(long mount) {
    return false;
  }

  @Override
  public long diskSequence() {
    return 0;
  }

  @Override
  public void close() {
    memory = new PrivateMemory(0);
  }
}
