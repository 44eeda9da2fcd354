package io.libxac.control;

import io.libxac.files.Mounts;
import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.UUID;

/** Facts about the machine that show whether the page cache may have been lost. */
public final class Machine {
  static final long BOOT = boot();

  private Machine() {}

  /**
   * Returns a number that changes at every restart of the machine. If restarts cannot be detected,
   * it differs in every process.
   */
  private static long boot() {
    return uuid("boot_id").getLeastSignificantBits();
  }

  /** A random number from the kernel, which is far quicker to come by than a SecureRandom. */
  public static long random() {
    UUID random = uuid("uuid");
    return random.getMostSignificantBits() ^ random.getLeastSignificantBits();
  }

  private static UUID uuid(String name) {
    try {
      return UUID.fromString(read("/proc/sys/kernel/random/" + name));
    } catch (IOException | IllegalArgumentException e) {
      return UUID.randomUUID();
    }
  }

  /**
   * A disk that loses power and comes back may get its old device number, but from Linux 5.15 it
   * gets a new sequence number. Returns that, or 0 if it cannot be told.
   */
  static long diskSequence(long device) {
    String disk = Mounts.blockDevice(device).toString();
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
}
