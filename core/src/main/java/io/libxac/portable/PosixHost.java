package io.libxac.portable;

import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import io.libxac.os.Descriptor;
import io.libxac.os.FileSystems;
import io.libxac.os.Ownership;
import io.libxac.os.SystemException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.AsynchronousFileChannel;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.PosixFilePermissions;
import java.nio.file.attribute.UserDefinedFileAttributeView;
import java.util.Arrays;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;

/** Linux, macOS and their kin. */
final class PosixHost extends Host {
  private static final int MAX_ATTRIBUTE_BYTES = 4096;
  private static final int MAX_KNOWN_DEVICES = 1024;

  /** The JDK's view of attributes adds this to each name. */
  private static final String USER = "user.";

  /** Asking for the kind of a file system reads the table of mounts. */
  private final Map<Long, Long> fileSystems = new ConcurrentHashMap<>();

  @Override
  boolean isPosix() {
    return true;
  }

  @Override
  Descriptor.Status status(Path path) throws IOException {
    Map<String, Object> found =
        Files.readAttributes(path, "unix:size,dev,ino,isRegularFile,lastModifiedTime,uid,gid,mode");
    long length = (long) field(found, "size");
    long device = (long) field(found, "dev");
    boolean regular = (boolean) field(found, "isRegularFile");
    return new Descriptor.Status(
        length,
        device,
        (long) field(found, "ino"),
        regular,
        fileSystem(path, device, !regular),
        ((FileTime) field(found, "lastModifiedTime")).to(TimeUnit.NANOSECONDS),
        new Ownership(
            (int) field(found, "uid"),
            (int) field(found, "gid"),
            (int) field(found, "mode") & 0777),
        length);
  }

  private static Object field(Map<String, Object> attributes, String name) {
    return Objects.requireNonNull(attributes.get(name));
  }

  /** A device's number may be used again for another mount, so each look at a folder asks anew. */
  private long fileSystem(Path path, long device, boolean anew) {
    Long known = anew ? null : fileSystems.get(device);
    if (known != null) {
      return known;
    }
    long kind;
    try {
      kind = FileSystems.named(Files.getFileStore(path).type());
    } catch (IOException hiddenByAContainer) {
      kind = FileSystems.UNKNOWN;
    }
    if (fileSystems.size() >= MAX_KNOWN_DEVICES) {
      fileSystems.clear();
    }
    fileSystems.put(device, kind);
    return kind;
  }

  @Override
  FileChannel open(Path file, boolean writable) throws IOException {
    return writable ? FileChannel.open(file, READ, WRITE) : FileChannel.open(file, READ);
  }

  @Override
  void create(Path file, Ownership owner) throws IOException {
    String mode = owner.mode() == Ownership.UMASK ? "rw-rw-rw-" : "rw-------";
    Files.createFile(
        file, PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString(mode)));
  }

  /** If the file keeps another group, that group gets no more rights than everybody. */
  @Override
  void setOwnership(Path file, Ownership owner) throws IOException {
    Ownership now = status(file).ownership();
    boolean hasUser = now.user() == owner.user() || trySet(file, "unix:uid", owner.user());
    if (owner.mode() == Ownership.UMASK) {
      if (now.user() != owner.user() && hasUser) {
        trySet(file, "unix:gid", owner.group());
      }
      return;
    }
    boolean hasGroup = now.group() == owner.group() || trySet(file, "unix:gid", owner.group());
    int mode = hasGroup ? owner.mode() : owner.mode() & (~0070 | (owner.mode() & 0007) << 3);
    if (mode != now.mode()) {
      Files.setAttribute(file, "unix:mode", mode);
    }
  }

  /** The JDK does not tell a lack of rights from other failures, except in words. */
  private static boolean trySet(Path file, String attribute, int value) {
    try {
      Files.setAttribute(file, attribute, value);
      return true;
    } catch (IOException refused) {
      return false;
    }
  }

  @Override
  void syncDirectory(Path folder) throws IOException {
    try (AsynchronousFileChannel open = Handle.openUninterruptible(folder, false, this)) {
      open.force(true);
    }
  }

  @Override
  byte[] attribute(Path file, String name) throws IOException {
    UserDefinedFileAttributeView view =
        Files.getFileAttributeView(file, UserDefinedFileAttributeView.class);
    String shortName = name.substring(USER.length());
    try {
      if (view == null || !view.list().contains(shortName)) {
        return new byte[0];
      }
      ByteBuffer value = ByteBuffer.allocate(MAX_ATTRIBUTE_BYTES);
      int length = view.read(shortName, value);
      return Arrays.copyOf(value.array(), length);
    } catch (IOException e) {
      requireLackOfAttributes(file, e);
      return new byte[0];
    }
  }

  @Override
  void setAttribute(Path file, String name, byte[] value) throws IOException {
    UserDefinedFileAttributeView view =
        Files.getFileAttributeView(file, UserDefinedFileAttributeView.class);
    String shortName = name.substring(USER.length());
    if (view != null && value.length == 0) {
      view.delete(shortName);
    } else if (view != null) {
      try {
        view.write(shortName, ByteBuffer.wrap(value));
      } catch (IOException e) {
        requireLackOfAttributes(file, e);
      }
    }
  }

  private static void requireLackOfAttributes(Path file, IOException failure) throws IOException {
    int errno = Failures.errno(failure);
    boolean lacks =
        errno == SystemException.ENOTSUP
            || errno == SystemException.EPERM
            || (errno == SystemException.EIO
                && !Files.getFileStore(file)
                    .supportsFileAttributeView(UserDefinedFileAttributeView.class));
    if (!lacks) {
      throw failure;
    }
  }
}
