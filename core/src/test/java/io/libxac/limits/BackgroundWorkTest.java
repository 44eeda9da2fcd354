package io.libxac.limits;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.libxac.Durability;
import io.libxac.Internals;
import io.libxac.MappedFile;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.fixtures.Ledger;
import io.libxac.fixtures.SimulatedDisk;
import io.libxac.fixtures.StoreFixture;
import io.libxac.linux.KernelFiles;
import io.libxac.linux.Mounts;
import io.libxac.os.SystemException;
import io.libxac.testing.LoopDisk;
import io.libxac.testing.Seeds;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Random;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.logging.Handler;
import java.util.logging.LogRecord;
import java.util.logging.Logger;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import javax.management.ObjectName;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** What the background threads fail at is told, and their work heals. */
class BackgroundWorkTest extends StoreFixture {
  private final BlockingQueue<String> logged = new LinkedBlockingQueue<>();
  private final Logger logger = Logger.getLogger("io.libxac");
  private final Handler handler =
      new Handler() {
        @Override
        public void publish(LogRecord record) {
          logged.add(record.getMessage());
        }

        @Override
        public void flush() {}

        @Override
        public void close() {}
      };

  @Test
  void aFailedCheckpointShowsInTheLogInStatsAndInJmx() throws Exception {
    SimulatedDisk disk = SimulatedDisk.underStore(Seeds.next("BackgroundWorkTest"));
    folder = folder.toRealPath();
    logger.addHandler(handler);
    try (Store failing = Internals.open(storeFolder(), Ledger.options(Durability.DURABLE), disk)) {
      failing.registerMBean("failing");
      MappedFile data = failing.map(dataFile(), PAGE);
      assertThat(failing.stats().backgroundFailures()).isZero();
      disk.observer =
          (call, path) ->
              Thread.currentThread().getName().equals("libxac-checkpointer")
                      && call != SimulatedDisk.Call.WRITE
                      && !call.name().startsWith("SYNC")
                  ? SystemException.EACCES
                  : 0;
      long commits = 0;
      while (failing.stats().backgroundFailures() == 0) {
        failing.run(tx -> tx.memory(data).fill(0, PAGE, (byte) 1));
        failing.run(tx -> tx.memory(data).fill(0, PAGE, (byte) 2));
        commits += 2;
      }
      assertThat(failing.stats().lastBackgroundFailure().toString())
          .contains("a checkpoint failed", "error 13");
      ObjectName bean = new ObjectName("io.libxac:type=Store,name=failing");
      assertThat(
              (Long)
                  ManagementFactory.getPlatformMBeanServer()
                      .getAttribute(bean, "BackgroundFailures"))
          .isPositive();
      while (!logged.take().contains(storeFolder() + ", a checkpoint failed")) {
        // Other tests' stores use the same logger.
      }
      disk.observer = (call, path) -> 0;
      failing.checkpoint();
      assertThat(failing.stats().commits()).isEqualTo(commits);
      assertThat(failing.stats().logBytes()).isZero();
    } finally {
      logger.removeHandler(handler);
    }
  }

  /** The file's time changes at the first store to a clean page of its mapping. */
  @ParameterizedTest
  @EnumSource
  void anIdleStoreWritesNothing(Durability level) throws Exception {
    open(Options.defaults().withDurability(level), PAGE);
    put(0, 1);
    store.checkpoint();
    Path control = storeFolder().resolve("xac.control");
    int quiet = 0;
    for (int round = 0; round < 40 && quiet < 2; round++) {
      LoopDisk.shell("sync \"$1\"", control).succeed();
      Object before = Files.getLastModifiedTime(control);
      Thread.sleep(250);
      quiet = Files.getLastModifiedTime(control).equals(before) ? quiet + 1 : 0;
    }
    assertThat(quiet).isEqualTo(2);
  }

  @Test
  void aSmallCommitLeavesALongQuerysBacklogToTheBackground() {
    int pages = 40_000;
    open(Options.defaults().withDurability(Durability.DEFERRED), (long) pages * PAGE);
    try (Transaction query = store.beginQuery()) {
      for (int first = 0; first < pages; first += 1000) {
        int from = first;
        store.run(
            tx ->
                IntStream.range(from, from + 1000)
                    .forEach(page -> tx.memory(file).putLong((long) page * PAGE, 1)));
      }
      assertThat(query.memory(file).getLong(0)).isZero();
    }
    Path io = Path.of("/proc/thread-self/io");
    long before = KernelFiles.number(io, "wchar:", -1);
    assumeTrue(before >= 0, "the kernel does not count a thread's writes");
    IntStream.range(0, 20).forEach(value -> put(8, value));
    assertThat(KernelFiles.number(io, "wchar:", -1) - before).isLessThan(pages * PAGE / 8);
  }

  /**
   * After a scan, Linux caches a file in large pieces, and a store through a mapping dirties a
   * whole one.
   */
  @Test
  void scatteredCommitsAfterAScanWriteLittleMoreThanTheirPages() throws IOException {
    int pages = 8192;
    int commits = 200;
    Random random = new Random(Seeds.next("BackgroundWorkTest"));
    try (LoopDisk disk = LoopDisk.create(folder, LoopDisk.Kind.EXT4)) {
      Path data = disk.root().resolve("data");
      LoopDisk.shell("dd if=/dev/zero bs=2M count=16 conv=fsync of=\"$1\"", data).succeed();
      try (Store scanned = Store.open(folder.resolve("store"), FAST)) {
        MappedFile mapped = scanned.map(data, 0);
        scanned.read(
            mapped,
            memory -> LongStream.range(0, pages).map(page -> memory.getLong(page * PAGE)).sum());
        long before = bytesWrittenUnder(data);
        for (int i = 0; i < commits; i++) {
          scanned.run(
              tx -> tx.memory(mapped).fill((long) random.nextInt(pages) * PAGE, 1000, (byte) 1));
        }
        scanned.checkpoint();
        assertThat((bytesWrittenUnder(data) - before) / commits).isBetween(2048L, 40L << 10);
      }
    }
  }

  /** The device's count, since the process's own charges a whole piece for any write to it. */
  private static long bytesWrittenUnder(Path file) throws IOException {
    Path device = Mounts.blockDevice((long) Files.getAttribute(file, "unix:dev"));
    return 512 * Long.parseLong(Files.readString(device.resolve("stat")).trim().split(" +")[6]);
  }
}
