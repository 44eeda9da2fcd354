package io.libxac.linux;

import java.nio.file.Path;
import java.util.Objects;

/** Tells how much of a file Linux can keep in memory for this process. */
public final class PageCache {
  private static final long UNLIMITED = Long.MAX_VALUE;

  private PageCache() {}

  /** The machine's available memory, or what a control group's limit leaves if that is less. */
  public static long roomBytes() {
    long room =
        KernelFiles.number(Path.of("/proc/meminfo"), "MemAvailable:", UNLIMITED >> 10) << 10;
    String groups = KernelFiles.read(Path.of("/proc/self/cgroup"));
    for (String line : Objects.requireNonNullElse(groups, "").split("\n", -1)) {
      String[] fields = line.split(":", 3);
      if (fields.length == 3 && fields[1].isEmpty()) {
        room =
            Math.min(
                room, roomIn("/sys/fs/cgroup", fields[2], "anon ", "memory.max", "memory.high"));
      } else if (fields.length == 3 && fields[1].equals("memory")) {
        room =
            Math.min(
                room,
                roomIn("/sys/fs/cgroup/memory", fields[2], "total_rss ", "memory.limit_in_bytes"));
      }
    }
    return room;
  }

  /** Any group above this one may have a limit too. A container sees its own group as the root. */
  private static long roomIn(String root, String group, String usedLabel, String... limitFiles) {
    long room = UNLIMITED;
    for (Path folder = Path.of(root, group);
        folder != null && folder.startsWith(root);
        folder = folder.getParent()) {
      for (String name : limitFiles) {
        long limit = KernelFiles.number(folder.resolve(name), "", UNLIMITED);
        if (limit < UNLIMITED / 2) {
          room =
              Math.min(
                  room, limit - KernelFiles.number(folder.resolve("memory.stat"), usedLabel, 0));
        }
      }
    }
    return room;
  }
}
