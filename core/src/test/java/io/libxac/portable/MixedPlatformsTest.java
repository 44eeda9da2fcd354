package io.libxac.portable;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** A process of each platform, on one store. */
@Timeout(120)
class MixedPlatformsTest {
  @TempDir Path folder;

  private Path store() {
    return folder.resolve("store");
  }

  private Path data() {
    return folder.resolve("data");
  }

  private static Neighbour.Remote on(String platform) {
    return new Neighbour.Remote("-Dlibxac.platform=" + platform);
  }

  private void open(Neighbour.Remote process, Object how) {
    assertThat(process.ask("open", store(), how)).isEqualTo("done");
    assertThat(process.ask("map", data())).isEqualTo("done");
  }

  @ParameterizedTest
  @CsvSource({"linux, portable", "portable, linux"})
  void theyTakeTurnsAndNeverShare(String first, String second) {
    try (Neighbour.Remote one = on(first);
        Neighbour.Remote two = on(second)) {
      open(one, "DURABLE");
      one.ask("put", 1);
      for (String how : List.of("DURABLE", "read")) {
        assertThat(two.ask("open", store(), how)).contains("portable", "Linux", "cannot share");
      }
      two.ask("open", folder.resolve("other"), "suspect");
      assertThat(two.ask("map", data())).contains("in use by another store");
      two.ask("close");
      assertThat(one.ask("put", 2)).isEqualTo("done");
      one.ask("close");

      open(one, "read");
      assertThat(two.ask("open", store(), "DURABLE")).contains("open read-only elsewhere");
      open(two, "read");
      assertThat(two.ask("get", 0)).isEqualTo("2");
      two.ask("close");
      one.ask("close");

      open(one, "DURABLE");
      one.ask("fill", 40);
      one.close();
      open(two, "DURABLE");
      assertThat(two.ask("get", 39 * 4096)).isEqualTo("39");
    }
  }

  @ParameterizedTest
  @CsvSource({"linux, portable", "portable, linux", "portable, portable"})
  void aKilledStoreWithNoLogIsSuspect(String first, String second) {
    try (Neighbour.Remote one = on(first);
        Neighbour.Remote two = on(second)) {
      open(one, "NONDURABLE");
      one.ask("put", 1);
      one.close();
      assertThat(two.ask("open", store(), "NONDURABLE")).contains("portable platform", "suspect");
      open(two, "suspect");
    }
  }

  @Test
  void aProcessThatHasReadItsLockFileIsNotTakenForDead() {
    try (Neighbour.Remote one = on("portable");
        Neighbour.Remote two = on("linux")) {
      open(one, "DURABLE");
      one.ask("put", 1);
      one.ask("touch", store().resolve("xac.lock"));
      assertThat(two.ask("open", store(), "DURABLE")).contains("still has the store");
      assertThat(one.ask("put", 2)).isEqualTo("done");
      assertThat(one.ask("close")).isEqualTo("done");
      open(two, "DURABLE");
      assertThat(two.ask("get", 0)).isEqualTo("2");
    }
  }

  @Test
  void anUnknownPlatformIsRefused() {
    try (Neighbour.Remote process = on("amiga")) {
      assertThat(process.ask("open", store(), "DURABLE")).contains("linux or portable, not amiga");
    }
  }
}
