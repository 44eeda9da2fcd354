package io.libxac.limits;

import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.fixtures.StoreFixture;
import io.libxac.fixtures.Way;
import io.libxac.linux.KernelFiles;
import io.libxac.testing.Child;
import io.libxac.testing.Jdks;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Memory, mappings and descriptors stay flat in a JVM whose collector never runs. */
class NativeResourcesTest {
  private static final int PAGE = StoreFixture.PAGE;
  private static final int PAGES = 6000;

  @TempDir Path folder;

  @Test
  void stayFlat() {
    run(Durability.NONDURABLE, 4);
  }

  @Tag("soak")
  @ParameterizedTest
  @EnumSource
  void stayFlatAtLength(Durability level) {
    run(level, 120);
  }

  private void run(Durability level, int rounds) {
    List<String> command =
        Child.command(
            Jdks.CURRENT.home(),
            List.of(
                "-XX:+UnlockExperimentalVMOptions",
                "-XX:+UseEpsilonGC",
                "-Xms768m",
                "-Xmx768m",
                "-XX:+AlwaysPreTouch",
                "-XX:TieredStopAtLevel=1"),
            NativeResourcesTest.class,
            folder,
            level,
            rounds);
    try (Child child = Child.run(command)) {
      System.out.println("NativeResourcesTest " + level + ": " + child.succeed());
    }
  }

  private record Usage(long anonymousKibibytes, long mappings, long descriptors) {
    static Usage now() throws IOException {
      return new Usage(
          KernelFiles.number(Path.of("/proc/self/status"), "RssAnon:", -1),
          Files.readAllLines(Path.of("/proc/self/maps")).size(),
          new File("/proc/self/fd").list().length);
    }
  }

  public static void main(String[] arguments) throws IOException {
    Options options = Options.defaults().withDurability(Durability.valueOf(arguments[1]));
    try (Store store = Store.open(Path.of(arguments[0], "store"), options)) {
      MappedFile file = store.map(Path.of(arguments[0], "data"), (long) PAGES * PAGE);
      IntStream.range(0, 3).forEach(round -> work(store, file, round));
      Usage before = Usage.now();
      IntStream.range(0, Integer.parseInt(arguments[2])).forEach(round -> work(store, file, round));
      Usage after = Usage.now();
      System.out.println(before + " and then " + after);
      assertThat(after.anonymousKibibytes).isBetween(1L, before.anonymousKibibytes + 8192);
      assertThat(after.mappings).isLessThan(before.mappings + 40);
      assertThat(after.descriptors).isLessThan(before.descriptors + 4);
    }
  }

  /** Wide, failing and nested updates, beside a query that lasts through them all. */
  private static void work(Store store, MappedFile file, int round) {
    try (Transaction query = store.beginQuery()) {
      long first = query.memory(file).getLong(0);
      for (int i = 0; i < 8; i++) {
        store.run(tx -> touch(tx.memory(file), 500, round));
      }
      for (Way way : List.of(Way.CHECKED, Way.WINDOW)) {
        try (Transaction loser = store.begin()) {
          touch(way.of(loser, file), 4, -1);
          try (Transaction nested = loser.beginNested()) {
            touch(way.of(nested, file), 3, -2);
          }
          store.run(tx -> tx.memory(file).putLong(0, tx.memory(file).getLong(0) + 1));
          assertThat(StoreFixture.commits(loser)).isFalse();
        }
      }
      assertThat(query.memory(file).getLong(0)).isEqualTo(first);
    }
    store.checkpoint();
  }

  private static void touch(Memory memory, int writeEvery, long value) {
    for (long page = 0; page < PAGES; page++) {
      long sum = memory.getLong(page * PAGE) + value;
      if (page % writeEvery == 0) {
        memory.putLong(page * PAGE + 8, sum);
      }
    }
  }
}
