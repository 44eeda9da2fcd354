package io.libxac.limits;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Store;
import io.libxac.linux.KernelFiles;
import io.libxac.testing.Child;
import io.libxac.testing.LoopDisk;
import io.libxac.testing.MemoryGroup;
import java.nio.file.Path;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** By default, a read that misses fetches the pages around it only if the data fits in memory. */
class SmallContainerTest {
  private static final int READS = 200;

  @TempDir Path folder;

  @Test
  void readAheadFollowsTheRoomThatAControlGroupLeaves() {
    LoopDisk.shell("dd if=/dev/zero bs=1M count=192 conv=fsync of=\"$1\"", folder.resolve("data"))
        .succeed();
    assumeTrue(bytesForEachRead(1024) > 32 << 10, "this file system does not read ahead");
    assertThat(bytesForEachRead(160)).isBetween(2048L, 16_384L);
  }

  private long bytesForEachRead(int limitMebibytes) {
    LoopDisk.shell("dd if=\"$1\" iflag=nocache count=0", folder.resolve("data")).succeed();
    try (MemoryGroup group = MemoryGroup.create((long) limitMebibytes << 20);
        Child child = group.start(List.of("-Xmx32m"), SmallContainerTest.class, folder)) {
      return Long.parseLong(child.await("bytes"));
    }
  }

  public static void main(String[] arguments) {
    try (Store store = Store.open(Path.of(arguments[0], "store"))) {
      MappedFile file = store.map(Path.of(arguments[0], "data"), 0);
      Path io = Path.of("/proc/thread-self/io");
      store.read(file, Memory::size);
      long before = KernelFiles.number(io, "read_bytes:", 0);
      new Random(1)
          .longs(READS, 0, 192 << 20)
          .forEach(offset -> store.read(file, memory -> memory.getByte(offset)));
      System.out.println("bytes " + (KernelFiles.number(io, "read_bytes:", 0) - before) / READS);
    }
  }
}
