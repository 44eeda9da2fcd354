package io.libxac.control;

import io.libxac.files.KernelFiles;
import io.libxac.files.Mounts;
import java.nio.file.Path;
import java.util.UUID;

/** Facts about the machine that show whether the page cache may have been lost. */
public final class Machine {
  private static long boot;

  private Machine() {}

  /**
   * Returns a number that changes at every restart of the machine. If restarts cannot be detected,
   * it differs in every process.
   */
  static synchronized long boot() {
    if (boot == 0) {
      boot = uuid("boot_id").getLeastSignificantBits();
    }
    return boot;
  }

  /** A random number from the kernel, which is far quicker to come by than a SecureRandom. */
  public static long random() {
    UUID random = uuid("uuid");
    return random.getMostSignificantBits() ^ random.getLeastSignificantBits();
  }

  private static UUID uuid(String name) {
    String text = KernelFiles.read(Path.of("/proc/sys/kernel/random", name));
    return text == null || text.isEmpty() ? UUID.randomUUID() : UUID.fromString(text);
  }

  /**
   * A disk that loses power and comes back may get its old device number, but from Linux 5.15 it
   * gets a new sequence number. Returns that, or 0 if it cannot be told.
   */
  static long diskSequence(long device) {
    Path disk = Mounts.blockDevice(device);
    if (disk == null) {
      return 0;
    }
    boolean partition = KernelFiles.read(disk.resolve("partition")) != null;
    return KernelFiles.number(disk.resolve(partition ? "../diskseq" : "diskseq"), "", 0);
  }
}
