package io.libxac.crashes;

import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.Durability;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.fixtures.StoreFixture;
import io.libxac.testing.Child;
import io.libxac.testing.Jdks;
import io.libxac.threads.Backoff;
import java.io.IOException;
import java.nio.file.Files;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

/** Runs {@link AccidentPrograms}, and uses their store from here while they are still alive. */
class AccidentTest extends StoreFixture {
  @ParameterizedTest
  @CsvSource({"overflow,NONDURABLE,CURRENT,G1", "fullHeap,DEFERRED,CURRENT,Serial"})
  void storeCarriesOn(String program, Durability level, Jdks jdk, String collector) {
    List<String> flags = List.of("-Xmx16m", "-XX:+Use" + collector + "GC");
    try (Child child = jdk.start(flags, AccidentPrograms.class, folder, level, program)) {
      long errors = Long.parseLong(child.await("errors"));
      String[] counts = child.await("counts").split(" ");
      long least = Long.parseLong(counts[0]);
      System.out.printf("AccidentTest: %s, %d errors, %s unknown%n", program, errors, counts[1]);
      assertThat(errors).isPositive();

      open(Options.defaults().withDurability(level), PAGE);
      assertThat(get(0)).isEqualTo(get(PAGE)).isBetween(least, least + Long.parseLong(counts[1]));
      put(8, 1);
      store.checkpoint();
      Store.open(folder.resolve("other"), Options.defaults().withDurability(level)).close();
      while (!store.stats().liveTransactions().isEmpty()) {
        Backoff.sleep(1_000_000);
      }
      assertThat(child.isAlive()).isTrue();
    }
  }

  @Tag("soak")
  @ParameterizedTest
  @EnumSource
  void atEveryLevelOnEveryJdk(Durability level) throws IOException {
    for (String program : List.of("overflow", "fullHeap")) {
      for (Jdks jdk : Jdks.values()) {
        for (String collector : List.of("G1", "Serial")) {
          folder = Files.createDirectory(folder.resolve("r"));
          storeCarriesOn(program, level, jdk, collector);
          store.close();
        }
      }
    }
  }
}
