package io.libxac.limits;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.StoreFullException;
import io.libxac.testing.Child;
import io.libxac.testing.LoopDisk;
import io.libxac.testing.MemoryGroup;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

/** One transaction writes more than its container has memory for. */
class LargerThanMemoryTest {
  private static final long LIMIT_BYTES = 128 << 20;
  private static final int PAGE = 4096;

  @TempDir Path folder;

  @Test
  void itCommits() {
    assertThat(write(folder, Durability.DURABLE, LIMIT_BYTES + (16 << 20), null))
        .contains("committed");
    assertThat(pagesWritten(Durability.DURABLE)).isEqualTo((LIMIT_BYTES + (16 << 20)) / PAGE);
  }

  @Tag("soak")
  @ParameterizedTest
  @EnumSource(names = {"DURABLE", "DEFERRED", "NONDURABLE"})
  void fourTimesTheLimitCommits(Durability level) {
    assertThat(write(folder, level, 4 * LIMIT_BYTES, null)).contains("committed");
    assertThat(pagesWritten(level)).isEqualTo(4 * LIMIT_BYTES / PAGE);
  }

  @Tag("soak")
  @ParameterizedTest
  @CsvSource({
    "DURABLE, COMMIT_VALIDATED, false",
    "DURABLE, COMMIT_PUBLISHED, true",
    "NONDURABLE, COMMIT_INSTALLED, false",
    "NONDURABLE, COMMIT_PUBLISHED, true"
  })
  void aKillLeavesAllOrNothing(Durability level, String failpoint, boolean committed) {
    assertThat(write(folder, level, 2 * LIMIT_BYTES, failpoint)).doesNotContain("committed");
    assertThat(pagesWritten(level)).isEqualTo(committed ? 2 * LIMIT_BYTES / PAGE : 0);
  }

  @Test
  void aFullDiskGetsItsUsualExceptionAndTheSpaceComesBack() throws IOException {
    try (LoopDisk disk = LoopDisk.create(folder, LoopDisk.Kind.EXT4)) {
      long bytes = Files.getFileStore(disk.root()).getTotalSpace() + LIMIT_BYTES;
      assertThat(write(disk.root(), Durability.DURABLE, -bytes, null)).contains("committed");
    }
  }

  private static List<String> write(Path root, Durability level, long bytes, String failpoint) {
    List<String> flags = new ArrayList<>(List.of("-Xmx32m"));
    if (failpoint != null) {
      flags.add("-Dlibxac.test.failpoint=" + failpoint + ":1");
    }
    try (MemoryGroup group = MemoryGroup.create(LIMIT_BYTES);
        Child child = group.start(flags, LargerThanMemoryTest.class, root, level, bytes)) {
      if (failpoint == null) {
        return child.succeed();
      }
      child.exitCode();
      assertThat(child.output()).contains("committing");
      return child.output();
    }
  }

  /** Every page must have its own number at both ends. */
  private long pagesWritten(Durability level) {
    try (Store store =
        Store.open(folder.resolve("store"), Options.defaults().withDurability(level))) {
      MappedFile file = store.map(folder.resolve("data"), 0);
      store.verify(file);
      return store.read(
          file,
          memory -> {
            assertThat(LongStream.range(0, memory.size() / PAGE))
                .allMatch(
                    page ->
                        memory.getLong(page * PAGE) == ~page
                            && memory.getLong(page * PAGE + PAGE - 8) == page);
            return memory.size() / PAGE;
          });
    }
  }

  /** A negative length is one that the disk cannot hold. A small transaction then follows. */
  public static void main(String[] arguments) {
    long bytes = Long.parseLong(arguments[2]);
    Options options = Options.defaults().withDurability(Durability.valueOf(arguments[1]));
    try (Store store = Store.open(Path.of(arguments[0], "store"), options)) {
      MappedFile file = store.map(Path.of(arguments[0], "data"), 0);
      if (bytes < 0) {
        assertThatThrownBy(() -> store.run(tx -> fill(tx.memory(file), -bytes)))
            .isInstanceOf(StoreFullException.class);
      }
      store.run(
          tx -> {
            fill(tx.memory(file), bytes < 0 ? 2 << 20 : bytes);
            System.out.println("committing");
          });
      System.out.println("committed");
    }
  }

  private static void fill(Memory memory, long bytes) {
    memory.grow(bytes);
    for (long page = 0; page < bytes / PAGE; page++) {
      memory.fill(page * PAGE, PAGE, (byte) 7);
      memory.putLong(page * PAGE, ~page);
      memory.putLong(page * PAGE + PAGE - 8, page);
    }
  }
}
