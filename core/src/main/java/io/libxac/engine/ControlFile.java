package io.libxac.engine;

import static io.libxac.concurrency.Layout.VERSIONS;

import io.libxac.concurrency.Control;
import io.libxac.concurrency.Layout;
import io.libxac.files.Failure;
import io.libxac.files.Pages;
import io.libxac.files.StoreFolder;
import io.libxac.shim.Descriptor;
import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.UUID;

/** Making the control file and the pool, and deciding whether to believe those that are there. */
final class ControlFile {
  private static final long BOOT = boot();

  private static final int VERSION_SHIFT = 48;
  private static final int VERSION = (int) (Layout.MAGIC_VALUE >>> VERSION_SHIFT);

  /** The first release's. From it to ours the layout is the same, and only the protocols differ. */
  private static final int OLDEST_READABLE_VERSION = 2;

  private static final int NO_VERSION = 0;

  private ControlFile() {}

  /** Different after every restart of the machine; if that cannot be told, for every process. */
  private static long boot() {
    try {
      return UUID.fromString(read("/proc/sys/kernel/random/boot_id")).getLeastSignificantBits();
    } catch (IOException | IllegalArgumentException e) {
      return UUID.randomUUID().getLeastSignificantBits();
    }
  }

  /**
   * A disk that loses power and comes back may get its old device number, but from Linux 5.15 it
   * gets a new sequence number. Returns that, or 0 if it cannot be told.
   */
  private static long attachment(long device) {
    long major = (device >>> 8) & 0xFFF;
    long minor = (device & 0xFF) | ((device >>> 12) & 0xFFF00);
    String disk = "/sys/dev/block/" + major + ":" + minor;
    try {
      boolean partition = Files.exists(Path.of(disk, "partition"));
      return Long.parseLong(read(disk + (partition ? "/../diskseq" : "/diskseq")));
    } catch (IOException | NumberFormatException e) {
      return 0;
    }
  }

  private static String read(String file) throws IOException {
    try (InputStream in = new FileInputStream(file)) {
      return new String(in.readAllBytes(), StandardCharsets.US_ASCII).trim();
    }
  }

  static void create(StoreFolder folder, Settings settings, long salt, long timestamp) {
    Descriptor.open(folder.pool(), true).close();
    try (Descriptor file = Descriptor.open(folder.control(), true)) {
      file.allocate(0, VERSIONS);
      try (Control control = new Control(file)) {
        control.set(Layout.SESSION, salt);
        control.set(Layout.BOOT, BOOT);
        control.set(Layout.DEVICE, file.status().device());
        control.set(Layout.ATTACHMENT, attachment(file.status().device()));
        control.set(Layout.DURABILITY, settings.mode().ordinal());
        control.set(Layout.POLICY, settings.policy());
        control.set(Layout.FIRST_TIMESTAMP, timestamp);
        control.set(Layout.CLOCK, timestamp);
        control.set(Layout.SYNCED_CLOCK, timestamp);
        control.setInt(Layout.FRAME_CURSOR, 1);
        control.setInt(Layout.FRAME_TOP, 1);
        control.set(Layout.MAGIC, Layout.MAGIC_VALUE);
      }
    }
  }

  /** Opens the control file of the session with this salt, which must follow our protocols. */
  static Control open(StoreFolder folder, long salt) {
    int version = version(folder);
    if (version != VERSION && version != NO_VERSION) {
      throw Failure.refused(
          "another release of LIBXAC has the store "
              + folder.path()
              + " open "
              + versions(version)
              + "; close the store in every process of that release, or use that release here");
    }
    return map(folder, salt, version);
  }

  private static Control map(StoreFolder folder, long salt, int version) {
    if (length(folder.control()) < VERSIONS) {
      throw Failure.corrupt(folder.control(), "is missing or has been shortened");
    }
    Descriptor file = Descriptor.open(folder.control(), false);
    Control control;
    try {
      control = new Control(file);
    } catch (RuntimeException e) {
      file.close();
      throw e;
    }
    int frames = control.getInt(Layout.FRAME_CAPACITY);
    if (version < OLDEST_READABLE_VERSION
        || control.get(Layout.SESSION) != salt
        || length(folder.control()) < Layout.version(frames, 0)
        || length(folder.pool()) < Pages.offset(frames)) {
      control.close();
      throw Failure.corrupt(
          folder.control(), "or the pool is damaged, or belongs to another session");
    }
    return control;
  }

  /**
   * Whether a dead session's memory is still there: same boot, same disk, and no failed I/O. If so
   * it is given our version, since our protocols are about to work on it, and {@link #open} accepts
   * it. Only for a process that holds the gate and is alone.
   *
   * @throws Failure if a newer release left it, for then it may hold commits that we cannot read
   */
  static boolean isIntact(StoreFolder folder, long salt) {
    int version = version(folder);
    if (version > VERSION) {
      throw Failure.refused(
          "a newer release of LIBXAC had the store "
              + folder.path()
              + " open as NONDURABLE and did not close it "
              + versions(version)
              + "; open and close it once with that release, or run that release's xac recover");
    }
    try (Control control = map(folder, salt, version)) {
      long device = control.file().status().device();
      long then = control.get(Layout.ATTACHMENT);
      long now = attachment(device);
      boolean intact =
          control.get(Layout.BOOT) == BOOT
              && control.get(Layout.DEVICE) == device
              && (then == now || then == 0 || now == 0)
              && control.get(Layout.POISONED) == 0;
      if (intact) {
        control.set(Layout.MAGIC, Layout.MAGIC_VALUE);
      }
      return intact;
    } catch (Failure notThisSession) {
      return false;
    }
  }

  /** Reads only the magic number, since nothing else of another release's layout is known. */
  private static int version(StoreFolder folder) {
    if (length(folder.control()) < Layout.MAGIC + Long.BYTES) {
      return NO_VERSION;
    }
    ByteBuffer bytes = ByteBuffer.allocateDirect(Long.BYTES).order(ByteOrder.LITTLE_ENDIAN);
    try (Descriptor file = Descriptor.open(folder.control(), false)) {
      file.read(Layout.MAGIC, bytes);
    }
    long magic = bytes.getLong(0);
    boolean named = Long.numberOfTrailingZeros(magic ^ Layout.MAGIC_VALUE) >= VERSION_SHIFT;
    return named ? (int) (magic >>> VERSION_SHIFT) : NO_VERSION;
  }

  private static String versions(int theirs) {
    return "(its control file has version " + theirs + ", and this release uses " + VERSION + ")";
  }

  private static long length(Path file) {
    try {
      return Files.size(file);
    } catch (IOException missing) {
      return -1;
    }
  }
}
