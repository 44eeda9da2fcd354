package io.libxac.control;

import io.libxac.ConflictPolicy;
import io.libxac.Durability;
import io.libxac.files.Pages;
import io.libxac.os.Descriptor;
import io.libxac.os.FileSystems;
import io.libxac.os.Os;
import java.nio.ByteBuffer;

/**
 * The fixed facts of a session. The first process writes them before any other joins, and they
 * never change.
 */
public final class SessionHeader {
  /** The version of the control file's layout, and of the protocols over it. */
  static final int VERSION = 4;

  /**
   * Added to the version by the portable platform. It wakes no sleeper of another process, and its
   * locks are of another kind, so it shares a session only with its like.
   */
  private static final int PORTABLE = 0x4000;

  /** Returned in place of a version when the file is not a control file. */
  static final int NO_VERSION = 0;

  /** "XACCTL". The version follows it. */
  private static final long NAME = 0x4C54_4343_4158L;

  private static final int VERSION_SHIFT = 48;

  private final Control control;

  SessionHeader(Control control) {
    this.control = control;
  }

  /** Reads only the magic number, since nothing else of another release's layout is known. */
  static int versionOf(Descriptor file) {
    return fullVersionOf(file) & ~PORTABLE;
  }

  static boolean isPortable(Descriptor file) {
    return (fullVersionOf(file) & PORTABLE) != 0;
  }

  private static int fullVersionOf(Descriptor file) {
    ByteBuffer bytes = Pages.allocate(Long.BYTES);
    file.read(Layout.MAGIC, bytes);
    long magic = bytes.getLong(0);
    boolean named = Long.numberOfTrailingZeros(magic ^ NAME) >= VERSION_SHIFT;
    return named ? (int) (magic >>> VERSION_SHIFT) : NO_VERSION;
  }

  void write(long salt, Durability level, ConflictPolicy policy, long firstTimestamp) {
    long device = control.file().status().device();
    control.set(Layout.SALT, salt);
    control.set(Layout.BOOT, Os.current().boot());
    control.set(Layout.DEVICE, device);
    control.set(Layout.DISK_SEQUENCE, control.file().diskSequence());
    control.set(Layout.MOUNT, control.file().mount());
    control.set(Layout.DURABILITY, level.ordinal());
    control.set(Layout.POLICY, policy.ordinal());
    control.set(Layout.FIRST_TIMESTAMP, firstTimestamp);
    stampVersion();
  }

  void stampVersion() {
    long version = VERSION | (Os.current().whyPortable() != null ? PORTABLE : 0);
    control.set(Layout.MAGIC, version << VERSION_SHIFT | NAME);
  }

  /** Whether the machine has not restarted, nor the disk come back, since the session began. */
  boolean pageCacheHasSurvived() {
    Descriptor.Status status = control.file().status();
    long device = status.device();
    long mount = control.get(Layout.MOUNT);
    // An overlay gets another device number at each mount, while the cache beneath it lives on.
    boolean seenThrough = status.fileSystem() == FileSystems.OVERLAY && mount > 0;
    long then = control.get(Layout.DISK_SEQUENCE);
    long now = control.file().diskSequence();
    return control.get(Layout.BOOT) == Os.current().boot()
        && (control.get(Layout.DEVICE) == device || seenThrough)
        && (!knowsMount() || control.file().hasStayedMounted(mount))
        && (then == now || then == 0 || now == 0);
  }

  /** The session's random number, which the catalogue and the log records carry too. */
  public long salt() {
    return control.get(Layout.SALT);
  }

  public Durability level() {
    return Durability.values()[(int) control.get(Layout.DURABILITY)];
  }

  /** Who loses a conflict. */
  public ConflictPolicy policy() {
    return ConflictPolicy.values()[(int) control.get(Layout.POLICY)];
  }

  /**
   * Whether the release that began the session recorded which start of the file system it used. If
   * not, its files are trusted, as that release would trust them.
   */
  boolean knowsMount() {
    return control.get(Layout.MOUNT) != 0;
  }

  /** What the commit clock read when the session began. */
  public long firstTimestamp() {
    return control.get(Layout.FIRST_TIMESTAMP);
  }

  /** Whether the session has a log, going by a copy of its control file's first page. */
  static boolean isLoggedIn(ByteBuffer firstPage) {
    return firstPage.getLong(Layout.DURABILITY) != Durability.NONDURABLE.ordinal();
  }
}
