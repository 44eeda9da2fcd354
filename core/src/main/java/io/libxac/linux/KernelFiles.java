package io.libxac.linux;

import io.libxac.XacException;
import io.libxac.os.Descriptor;
import io.libxac.os.Os;
import io.libxac.os.SystemException;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Reads the small text files in {@code /proc} and {@code /sys}, any of which a container may hide.
 */
public final class KernelFiles {
  private static final int MAX_BYTES = 16 << 10;

  private KernelFiles() {}

  /** A file's text, or null if it is absent or hidden. A shortage is neither, and throws. */
  public static @Nullable String read(Path file) {
    try (Descriptor open = Os.current().openReadOnly(file)) {
      ByteBuffer bytes = ByteBuffer.allocate(MAX_BYTES);
      return new String(bytes.array(), 0, open.read(0, bytes), StandardCharsets.UTF_8).trim();
    } catch (XacException e) {
      requireNoShortage(e);
      return null;
    }
  }

  /** The names in a folder, or none if it is absent or hidden. */
  static List<String> list(Path folder) {
    try {
      return Os.current().list(folder);
    } catch (XacException e) {
      requireNoShortage(e);
      return List.of();
    }
  }

  /** A file's inode number, or 0 if it is absent or hidden. */
  static long inode(Path file) {
    try {
      Descriptor.Status status = Os.current().statusOf(file);
      return status == null ? 0 : status.inode();
    } catch (XacException e) {
      requireNoShortage(e);
      return 0;
    }
  }

  /** The number after a label that starts one of a file's lines, or else {@code absent}. */
  public static long number(Path file, String label, long absent) {
    for (String line : Objects.requireNonNullElse(read(file), "").split("\n", -1)) {
      if (line.startsWith(label)) {
        String rest = line.substring(label.length()).trim();
        try {
          return Long.parseLong(rest.split(" ", -1)[0]);
        } catch (NumberFormatException aWord) {
          return absent;
        }
      }
    }
    return absent;
  }

  private static void requireNoShortage(XacException e) {
    if (SystemException.isShortage(e)) {
      throw e;
    }
  }
}
