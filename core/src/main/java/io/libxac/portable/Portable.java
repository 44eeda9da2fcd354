package io.libxac.portable;

import io.libxac.XacException;
import io.libxac.os.BusErrors;
import io.libxac.os.Descriptor;
import io.libxac.os.Mapping;
import io.libxac.os.Os;
import io.libxac.os.Ownership;
import io.libxac.os.SystemException;
import java.io.File;
import java.io.IOException;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.nio.file.DirectoryIteratorException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.SecureRandom;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/** Any system that the JDK runs on. It has everything but page faults. */
public final class Portable implements Os {
  private static final long NAP_NANOS = 1000;
  private static final int KILLED = 128 + 9;

  private final Host host;
  private final String why;
  private final Mirrors mirrors;
  private final ByteBuffer zeros = PrivateMemory.allocate(ZERO_BYTES);
  private final SecureRandom random = new SecureRandom();
  private final long boot = random.nextLong();

  /** {@code why} says why this platform is in use. */
  public Portable(String why) {
    this(File.separatorChar == '/' ? new PosixHost() : new WindowsHost(), why);
  }

  Portable(Host host, String why) {
    this.host = host;
    this.why = why;
    this.mirrors = new Mirrors(host);
  }

  @Override
  public String whyPortable() {
    return why;
  }

  @Override
  public boolean mapsLazily() {
    return false;
  }

  @Override
  public boolean pinsFilesInUse() {
    return !host.isPosix();
  }

  @Override
  public void unmapDiscarded() {
    if (pinsFilesInUse()) {
      Unmapper.unmapNew();
    }
  }

  private Descriptor openExisting(Path file, boolean writable) {
    try {
      return new PortableFile(host, mirrors, file, writable);
    } catch (IOException e) {
      throw Failures.of(e, "open", file);
    }
  }

  @Override
  public Descriptor open(Path file, boolean create) {
    if (create) {
      createIfMissing(file);
    }
    return openExisting(file, true);
  }

  private void createIfMissing(Path file) {
    try {
      synchronized (OpenFile.MONITOR) {
        host.create(file, new Ownership(0, 0, Ownership.UMASK));
      }
    } catch (IOException e) {
      if (statusOf(file) == null) {
        throw Failures.of(e, "open", file);
      }
    }
  }

  @Override
  public Descriptor openReadOnly(Path file) {
    return openExisting(file, false);
  }

  /** A file system that has no owners or modes is no reason to fail. */
  @Override
  public Descriptor create(Path file, Ownership owner) {
    Descriptor created;
    synchronized (OpenFile.MONITOR) { // Creating closes a descriptor, so nobody may lock it yet.
      try {
        host.create(file, owner);
      } catch (IOException e) {
        throw Failures.of(e, "create", file);
      }
      created = openExisting(file, true);
    }
    try {
      created.setOwnership(owner);
    } catch (XacException e) {
      if (!SystemException.isForbidden(e) && !SystemException.isUnsupported(e)) {
        created.close();
        throw e;
      }
    }
    return created;
  }

  @Override
  public Descriptor openAnonymous(Path name) {
    return new MemoryFile(name);
  }

  @Override
  public Descriptor.@Nullable Status statusOf(Path path) {
    try {
      return host.status(path);
    } catch (IOException e) {
      int errno = Failures.errno(e);
      if (errno == SystemException.ENOENT || errno == SystemException.ENOTDIR) {
        return null;
      }
      throw Failures.of(e, "stat", path);
    }
  }

  /** A file that cannot be examined counts as there, so that opening it names the real cause. */
  @Override
  public boolean exists(Path file) {
    return !Files.notExists(file);
  }

  @Override
  public List<String> list(Path folder) {
    List<String> names = new ArrayList<>();
    try (DirectoryStream<Path> entries = Files.newDirectoryStream(folder)) {
      entries.forEach(entry -> names.add(String.valueOf(entry.getFileName())));
      return names;
    } catch (DirectoryIteratorException e) {
      throw Failures.of(Objects.requireNonNull(e.getCause()), "list", folder);
    } catch (IOException e) {
      throw Failures.of(e, "list", folder);
    }
  }

  @Override
  public void rename(Path from, Path to) {
    try {
      Busy.outwait(host, "replace", to, () -> host.rename(from, to));
      OpenFile.noteRename(host, to.toAbsolutePath());
    } catch (IOException e) {
      throw Failures.of(e, "rename", from);
    }
  }

  @Override
  public boolean renameUnlessInUse(Path from, Path to) {
    try {
      return Busy.tryOnce(host, () -> host.rename(from, to));
    } catch (IOException e) {
      throw Failures.of(e, "rename", from);
    }
  }

  @Override
  public void delete(Path file) {
    try {
      Busy.outwait(host, "delete", file, () -> host.delete(file));
    } catch (IOException e) {
      throw Failures.of(e, "delete", file);
    }
  }

  @Override
  public void deleteUnlessInUse(Path file) {
    try {
      Busy.tryOnce(host, () -> host.delete(file));
    } catch (IOException e) {
      throw Failures.of(e, "delete", file);
    }
  }

  @Override
  public void syncDirectory(Path folder) {
    try {
      host.syncDirectory(folder);
    } catch (IOException e) {
      int errno = Failures.errno(e);
      boolean opened =
          errno == SystemException.EIO
              || errno == SystemException.ENOSPC
              || errno == SystemException.EDQUOT;
      throw Failures.of(e, "sync", folder, opened);
    }
  }

  @Override
  public long fileSystem(Path folder) {
    try {
      return host.status(folder).fileSystem();
    } catch (IOException e) {
      throw Failures.of(e, "open", folder);
    }
  }

  @Override
  public Mapping mapMemory(int length, boolean dense) {
    return new PrivateMemory(length);
  }

  @Override
  public ByteBuffer zeros() {
    return zeros;
  }

  @Override
  public ByteBuffer busErrorFlag() {
    return PrivateMemory.allocate(Integer.BYTES).putInt(0, BusErrors.UNWATCHED);
  }

  /** The JDK cannot turn read-ahead off, so there is nothing to decide. */
  @Override
  public long cacheRoomBytes() {
    return Long.MAX_VALUE;
  }

  /** The JVM has to stop a thread to give its stack, and that is a full fence there. */
  @Override
  @SuppressWarnings("ReturnValueIgnored")
  public void fence(Thread other) {
    VarHandle.fullFence();
    other.getStackTrace();
    VarHandle.fullFence();
  }

  @Override
  public void nap() {
    sleep(NAP_NANOS);
  }

  /** It may return early. The interrupt flag is left as it was, and does not make it a spin. */
  static void sleep(long nanos) {
    boolean interrupted = Thread.interrupted();
    if (interrupted) {
      LockSupport.parkNanos(1);
    }
    LockSupport.parkNanos(nanos);
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
  }

  @Override
  public long boot() {
    return boot;
  }

  @Override
  public long random() {
    return random.nextLong();
  }

  @Override
  public long processId() {
    return ProcessHandle.current().pid();
  }

  /** Windows cannot stop a process, so there only this thread stops, for good. */
  @Override
  public void halt(boolean stop) {
    if (!stop) {
      Runtime.getRuntime().halt(KILLED);
    }
    while (File.separatorChar != '/') {
      sleep(Long.MAX_VALUE);
    }
    try {
      new ProcessBuilder("sh", "-c", "kill -STOP " + processId()).start().onExit().join();
    } catch (IOException e) {
      throw Failures.of(e, "stop", "this process");
    }
  }
}
