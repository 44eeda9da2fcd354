package io.libxac.cli;

import static io.libxac.cli.Run.xac;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import io.libxac.ConflictException;
import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.XacException;
import io.libxac.btree.BTreeMap;
import io.libxac.nodes.NodeStores;
import io.libxac.testing.Child;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class StatWatchTest {
  @TempDir Path folder;

  private Store open(Durability level) {
    return Store.open(folder, Options.defaults().withDurability(level));
  }

  private static JsonObject next(Child watch) {
    return JsonParser.parseString("{" + watch.await("{")).getAsJsonObject();
  }

  @Test
  void ratesAddUpAndTheProgramCanRestartWithOtherOptions() {
    Store first = open(Durability.NONDURABLE);
    MappedFile file = first.map(folder.resolve("data"), 4096);
    first.run(tx -> tx.memory(file).putLong(0, 1));
    try (first;
        Child watch =
            Child.start(Main.class, "stat", "--watch", "--json", "--interval=0.05", folder)) {
      JsonObject line = next(watch);
      assertThat(line.get("commitsPerSecond").getAsDouble()).isZero();
      for (int i = 0; i < 500; i++) {
        first.run(tx -> tx.memory(file).addLong(0, 1));
      }
      double commits = 0;
      while (line.get("commits").getAsLong() < 501) {
        line = next(watch);
        commits += line.get("commitsPerSecond").getAsDouble() * line.get("seconds").getAsDouble();
      }
      assertThat(Math.round(commits)).isEqualTo(500);

      first.close();
      watch.await("xac: no other process");
      try (Store second = open(Durability.DEFERRED)) {
        assertThat(next(watch).get("durability").getAsString())
            .isEqualTo(second.stats().durability().name());
      }
    }
  }

  @Test
  void printsATable() {
    try (Store store = open(Durability.NONDURABLE);
        Transaction query = store.beginQuery()) {
      List<String> lines =
          xac("stat", "--watch", "--interval", 0.01, "--count", 2, folder).ok().lines().toList();
      assertThat(lines).hasSize(3);
      assertThat(lines.get(0)).contains("commits/s", "aborts/s", "oldest ms", "faults/s", "sync %");
      assertThat(lines.get(2))
          .matches("[\\d:]{8} +0\\.0 +0\\.0 +[\\d.]+ +0\\.0 +2 +1 +\\d+ +0\\.0 +0\\.0 +0 +0 +0");
      query.commit();
    }
  }

  @Test
  void namesTheMapAndKeysOfAContendedPage() {
    try (Store store = open(Durability.DURABLE)) {
      BTreeMap map = BTreeMap.open(store, folder.resolve("tree")).named("stock");
      store.run(tx -> IntStream.range(1000, 9000).forEach(i -> map.put(key(i), new byte[100])));
      try (Transaction loser = store.begin()) {
        loser.run(tx -> map.put(key(5000), Arrays.copyOf(key(1), 100)));
        map.put(key(5000), Arrays.copyOf(key(2), 100));
        assertThatThrownBy(loser::commit).isInstanceOf(ConflictException.class);
      }
      JsonObject all = JsonParser.parseString(xac("stat", "--json", folder).ok()).getAsJsonObject();
      JsonObject keys =
          all.getAsJsonArray("contendedPages").get(0).getAsJsonObject().getAsJsonObject("keys");
      assertThat(keys.get("map").getAsString()).isEqualTo("stock");
      assertThat(keys.get("from").getAsString()).isBetween("k4950", "k5000");
      assertThat(keys.get("to").getAsString()).isStrictlyBetween("k5000", "k5050");
      assertThat(all.keySet()).contains("pageFaults", "reruns", "syncWaitMillis");
      assertThat(xac("stat", folder).ok()).contains("map stock, keys from \"k", "for syncs");
      assertThat(LongStream.of(-1, 0, 1, 2, 1L << 40).mapToObj(map::keysOf)).containsOnlyNulls();
      assertThat(map.keysOf(3)).extracting("map", "from", "to").containsOnlyNulls();
    }
  }

  private static byte[] key(int number) {
    return ("k" + number).getBytes(StandardCharsets.US_ASCII);
  }

  @Test
  void showsAFailureInTheBackground() throws InterruptedException {
    try (Store store = open(Durability.DURABLE)) {
      assertThat(xac("stat", folder).ok()).contains("0 in the background");
      NodeStores.reportFailure(store, "a chore", new XacException("no luck"));
      while (store.stats().backgroundFailures() == 0) {
        Thread.sleep(10);
      }
      assertThat(xac("stat", folder).ok())
          .contains("1 in the background", "a chore failed: no luck");
      assertThat(xac("stat", "--json", folder).ok()).contains("lastBackgroundFailure", "no luck");
      assertThat(xac("stat", "--watch", "--interval", 0.01, "--count", 1, folder).ok())
          .contains("no luck");
    }
  }

  @Test
  void refusesBadUsage() {
    xac("stat", "--watch", folder).failed(Main.FAILED, "no store");
    xac("stat", "--count=1", folder).failed(Main.BAD_INPUT, "--watch");
    for (String bad : List.of("--interval=0", "--interval=NaN", "--count=0")) {
      xac("stat", "--watch", bad, folder).failed(Main.BAD_INPUT, "--interval must");
    }
  }
}
