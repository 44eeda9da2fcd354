package io.libxac.files;

import io.libxac.shim.Descriptor;
import io.libxac.shim.Ownership;
import io.libxac.threads.Backoff;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.TimeUnit;

/** The real disk. */
public final class SystemDisk implements Disk {
  private static final long SECOND_NANOS = 1_000_000_000;

  /** The longest tick of the clock from which Linux takes the times of files. */
  private static final long TICK_NANOS = 10_000_000;

  /** The coarsest times that a file system keeps. */
  private static final long COARSEST_NANOS = 2 * SECOND_NANOS;

  @Override
  public DiskFile open(Path file, boolean create) {
    return new SystemFile(Descriptor.open(file, create));
  }

  @Override
  public DiskFile openReadOnly(Path file) {
    return new SystemFile(Descriptor.openReadOnly(file));
  }

  @Override
  public DiskFile openOrCreate(Path file, Ownership owner) {
    Descriptor open = Descriptor.openOrCreate(file, owner);
    if (StoreFolder.isOverwrittenInPlace(file)) {
      open.forbidCopyOnWrite();
    }
    return new SystemFile(open);
  }

  /** A file that cannot be examined counts as there, so that opening it names the real cause. */
  @Override
  public boolean exists(Path file) {
    return !Files.notExists(file);
  }

  @Override
  public List<String> list(Path directory) {
    return Descriptor.list(directory);
  }

  @Override
  public void rename(Path from, Path to) {
    Descriptor.rename(from, to);
  }

  @Override
  public void delete(Path file) {
    Descriptor.delete(file);
  }

  @Override
  public void syncDirectory(Path directory) {
    try (Descriptor open = Descriptor.openDirectory(directory)) {
      open.syncAll();
    }
  }

  @Override
  public long fileSystem(Path directory) {
    try (Descriptor open = Descriptor.openDirectory(directory)) {
      return open.status().fileSystem();
    }
  }

  private record SystemFile(Descriptor file) implements DiskFile {
    @Override
    public int read(long position, ByteBuffer to) {
      return file.read(position, to);
    }

    @Override
    public void write(long position, ByteBuffer from) {
      file.write(position, from);
    }

    @Override
    public long length() {
      return file.status().length();
    }

    @Override
    public void setLength(long length) {
      file.setLength(length);
    }

    @Override
    public void sync() {
      file.syncData();
    }

    @Override
    public void startWriting(long position, long length) {
      file.startWriting(position, length);
    }

    @Override
    public long nextData(long position) {
      return file.nextData(position);
    }

    @Override
    public Stamp stamp() {
      return Stamp.of(file.status());
    }

    @Override
    public void syncMetadata() {
      file.syncAll();
    }

    /** The owner of a file can move its time back. Anyone else has to wait for the clock. */
    @Override
    public void outdateStamp() {
      long modified = file.status().modifiedNanos();
      long tick = modified % SECOND_NANOS == 0 ? COARSEST_NANOS : TICK_NANOS;
      long until = modified + tick + TICK_NANOS;
      if (isSoon(until) && !file.setModified(modified - 1)) {
        while (isSoon(until)) {
          Backoff.sleep(TICK_NANOS);
        }
      }
    }

    private static boolean isSoon(long nanos) {
      long left = nanos - TimeUnit.MILLISECONDS.toNanos(System.currentTimeMillis());
      return left > 0 && left < 2 * COARSEST_NANOS;
    }

    @Override
    public byte[] attribute(String name) {
      return file.attribute(name);
    }

    @Override
    public void setAttribute(String name, byte[] value) {
      file.setAttribute(name, value);
    }

    @Override
    public void close() {
      file.close();
    }
  }
}
