package io.libxac.linux;

import static io.libxac.linux.Syscalls.AT_FDCWD;
import static io.libxac.linux.Syscalls.check;
import static io.libxac.linux.Syscalls.isRefusal;
import static io.libxac.linux.Syscalls.string;
import static io.libxac.shim.Libc.call;
import static io.libxac.shim.Libc.enter;
import static io.libxac.shim.Libc.leave;

import io.libxac.XacException;
import io.libxac.os.Descriptor;
import io.libxac.os.Mapping;
import io.libxac.os.Os;
import io.libxac.os.Ownership;
import io.libxac.os.SystemException;
import io.libxac.shim.Libc;
import io.libxac.shim.Shim;
import io.libxac.shim.ShimCall;
import java.io.UncheckedIOException;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import java.util.function.ToLongFunction;
import org.jspecify.annotations.Nullable;

/** Linux on x86-64 or aarch64. */
public final class Linux implements Os {
  private static final int O_RDWR = 2;
  private static final int O_CREAT = 0100;
  private static final int O_EXCL = 0200;
  private static final int O_NONBLOCK = 04000;
  private static final int O_CLOEXEC = 02000000;
  private static final int O_DIRECTORY = Syscalls.ARM ? 040000 : 0200000;
  private static final int O_TMPFILE = 020000000 | O_DIRECTORY;
  private static final int AT_SYMLINK_FOLLOW = 0x400;
  private static final int MFD_CLOEXEC = 1;
  private static final int MEMBARRIER_FENCE = 8;
  private static final int MEMBARRIER_REGISTER = 16;
  private static final int SIGKILL = 9;
  private static final int SIGSTOP = 19;

  private @Nullable ByteBuffer zeros;
  private long boot;

  private Linux() {}

  /** Loads the shim, or throws the reason why it cannot. */
  public static Linux load() {
    try {
      Shim.load();
      return new Linux();
    } catch (UnsupportedOperationException e) {
      throw new XacException(e.getMessage(), e);
    } catch (UncheckedIOException e) {
      throw SystemException.of(SystemException.EMFILE, String.valueOf(e.getMessage()), false);
    }
  }

  /** A child process that inherited a descriptor would keep its locks alive, so none does. */
  private static long open(Path path, int flags, int mode) {
    byte[] name = string(path);
    return call(c -> c.open(name, flags | O_CLOEXEC, mode));
  }

  @Override
  public Descriptor open(Path file, boolean create) {
    return new LinuxFile(open(file, O_RDWR | (create ? O_CREAT : 0), 0666), "open", file);
  }

  /** Opening a named pipe must not wait for a writer. */
  @Override
  public Descriptor openReadOnly(Path file) {
    return new LinuxFile(open(file, O_NONBLOCK, 0), "open", file);
  }

  private static LinuxFile openDirectory(Path folder) {
    return new LinuxFile(open(folder, O_DIRECTORY, 0), "open", folder);
  }

  @Override
  public Descriptor openAnonymous(Path name) {
    return new LinuxFile(
        call(c -> c.syscall(Syscalls.MEMFD_CREATE, string("libxac"), MFD_CLOEXEC)),
        "make a private",
        name);
  }

  /** A file system that has no owners or modes is no reason to fail. */
  @Override
  public Descriptor create(Path file, Ownership owner) {
    int firstMode = owner.mode() == Ownership.UMASK ? 0666 : 0600;
    boolean forAnother = (int) leave(enter().geteuid()) != owner.user();
    LinuxFile linked = forAnother ? createUnnamedFirst(file, owner, firstMode) : null;
    if (linked != null) {
      return linked;
    }
    LinuxFile created =
        new LinuxFile(open(file, O_RDWR | O_CREAT | O_EXCL, firstMode), "create", file);
    try {
      long owned = forAnother || owner.mode() != Ownership.UMASK ? created.tryToOwn(owner) : 0;
      check(isRefusal(owned) ? 0 : owned, "create", file);
      return created;
    } catch (XacException e) {
      created.close();
      unlink(file); // The first failure is the one to report.
      throw e;
    }
  }

  /**
   * Gives another user's file its name only once it is theirs, so that a kill leaves none that they
   * cannot open. Returns null where the file system does not allow that.
   */
  private static @Nullable LinuxFile createUnnamedFirst(Path file, Ownership owner, int mode) {
    byte[] name = string(file);
    long fd = open(file.resolveSibling("."), O_RDWR | O_TMPFILE, mode);
    if (fd < 0) {
      return null;
    }
    LinuxFile unnamed = new LinuxFile(fd, "create", file);
    boolean linked = false;
    try {
      long owned = unnamed.tryToOwn(owner);
      linked =
          (owned == 0 || isRefusal(owned))
              && call(
                      c ->
                          c.linkat(
                              AT_FDCWD,
                              string("/proc/self/fd/" + fd),
                              AT_FDCWD,
                              name,
                              AT_SYMLINK_FOLLOW))
                  == 0;
      return linked ? unnamed : null;
    } finally {
      if (!linked) {
        unnamed.close();
      }
    }
  }

  @Override
  public Descriptor.@Nullable Status statusOf(Path path) {
    return Stat.of(path);
  }

  @Override
  public List<String> list(Path folder) {
    int lengthAt = 16; // in struct linux_dirent64
    int nameAt = 19;
    List<String> names = new ArrayList<>();
    byte[] bytes = new byte[4096];
    ByteBuffer entries = ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN);
    try (LinuxFile open = openDirectory(folder)) {
      ToLongFunction<Libc> more =
          c -> c.syscall(Syscalls.GETDENTS, open.number(), bytes, bytes.length);
      for (long end; (end = check(call(more), "list", folder)) > 0; ) {
        for (int at = 0; at < end; at += entries.getChar(at + lengthAt)) {
          int length = 0;
          while (bytes[at + nameAt + length] != 0) {
            length++;
          }
          names.add(new String(bytes, at + nameAt, length, Syscalls.CHARSET));
        }
      }
    }
    names.removeAll(List.of(".", ".."));
    return names;
  }

  /** A file that cannot be examined counts as there, so that opening it names the real cause. */
  @Override
  public boolean exists(Path file) {
    return !Files.notExists(file);
  }

  @Override
  public void rename(Path from, Path to) {
    byte[] oldName = string(from);
    byte[] newName = string(to);
    check(call(c -> c.rename(oldName, newName)), "rename", from);
  }

  @Override
  public void delete(Path file) {
    long result = unlink(file);
    check(result == -SystemException.ENOENT ? 0 : result, "delete", file);
  }

  private static long unlink(Path file) {
    byte[] name = string(file);
    return call(c -> c.unlink(name));
  }

  @Override
  public void syncDirectory(Path folder) {
    try (Descriptor open = openDirectory(folder)) {
      open.syncMetadata();
    }
  }

  @Override
  public long fileSystem(Path folder) {
    try (Descriptor open = openDirectory(folder)) {
      return open.status().fileSystem();
    }
  }

  @Override
  public Mapping mapMemory(int length, boolean dense) {
    LinuxMapping mapping = new LinuxMapping(null, 0, length, true);
    if (dense) {
      mapping.askForHugePages();
    }
    return mapping;
  }

  @Override
  public synchronized ByteBuffer zeros() {
    if (zeros == null) {
      zeros = new LinuxMapping(null, 0, ZERO_BYTES, false).buffer();
    }
    return zeros;
  }

  @Override
  public ByteBuffer busErrorFlag() {
    return Shim.wrap(check(ShimCall.BUS_ERROR_FLAG.call(), "handle", "SIGBUS"), Integer.BYTES);
  }

  @Override
  public long cacheRoomBytes() {
    return PageCache.roomBytes();
  }

  /** {@code membarrier} fences every running thread of the process. It needs Linux 4.14. */
  @Override
  @SuppressWarnings("ReturnValueIgnored")
  public void fence(Thread other) {
    if (!membarrier(MEMBARRIER_FENCE)
        && !(membarrier(MEMBARRIER_REGISTER) && membarrier(MEMBARRIER_FENCE))) {
      other.getStackTrace(); // Much slower: the JVM has to stop the thread to answer.
    }
    VarHandle.fullFence();
  }

  private static boolean membarrier(int command) {
    return leave(enter().syscall(Syscalls.MEMBARRIER, command, 0L, 0L, null)) == 0;
  }

  @Override
  public void nap() {
    sleep(1000);
  }

  /** Sleeps for under a second. It may return early. */
  static void sleep(long nanos) {
    leave(enter().nanosleep(new long[] {0, nanos}, 0));
  }

  @Override
  public synchronized long boot() {
    if (boot == 0) {
      boot = uuid("boot_id").getLeastSignificantBits();
    }
    return boot;
  }

  /** Linux's own is far quicker to come by than a SecureRandom. */
  @Override
  public long random() {
    UUID random = uuid("uuid");
    return random.getMostSignificantBits() ^ random.getLeastSignificantBits();
  }

  private static UUID uuid(String name) {
    String text = KernelFiles.read(Path.of("/proc/sys/kernel/random", name));
    return text == null || text.isEmpty() ? UUID.randomUUID() : UUID.fromString(text);
  }

  @Override
  public long processId() {
    return leave(enter().getpid());
  }

  @Override
  public void halt(boolean stop) {
    leave(enter().raise(stop ? SIGSTOP : SIGKILL));
  }
}
