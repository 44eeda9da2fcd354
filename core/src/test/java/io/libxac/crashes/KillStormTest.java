package io.libxac.crashes;

import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.ConflictPolicy;
import io.libxac.Durability;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.fixtures.Ledger;
import io.libxac.fixtures.LedgerModel;
import io.libxac.fixtures.LedgerWorker;
import io.libxac.fixtures.LedgerWorker.Job;
import io.libxac.fixtures.Promises;
import io.libxac.testing.Child;
import io.libxac.testing.Seeds;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Two processes of two writers each are killed at random: opening, recovering or at work. */
class KillStormTest {
  private static final int SOAK_KILLS_PER_STORE = 20;

  private final Random random = new Random(Seeds.next("KillStormTest"));

  @TempDir Path folder;

  @ParameterizedTest
  @EnumSource
  void everyAcknowledgedCommitSurvives(Durability level) throws Exception {
    assertThat(storm(folder, level, 4)).isPositive();
  }

  @Test
  @Tag("soak")
  void aThousandKills() throws Exception {
    int kills = 0;
    long commits = 0;
    for (int store = random.nextInt(3); kills < Integer.getInteger("kills", 1000); store++) {
      Path root = Files.createDirectory(folder.resolve(String.valueOf(store)));
      commits += storm(root, Durability.values()[store % 3], SOAK_KILLS_PER_STORE);
      kills += SOAK_KILLS_PER_STORE;
    }
    assertThat(commits).isPositive();
    System.out.printf("KillStormTest: %d kills, %d commits%n", kills, commits);
  }

  /** Makes an even number of kills, and returns the number of commits. */
  private long storm(Path root, Durability level, int kills) throws Exception {
    ConflictPolicy policy = ConflictPolicy.values()[random.nextInt(ConflictPolicy.values().length)];
    Options options = Ledger.options(level).withPolicy(policy);
    Promises promises = new Promises();
    LedgerModel model = new LedgerModel();
    // On the portable platform, a store with no log outlives its processes only if one is left.
    boolean needsSurvivor = level == Durability.NONDURABLE && !Store.supportsMappedAccess();
    try (Store survivor = needsSurvivor ? Store.open(Ledger.storeFolder(root), options) : null) {
      killInPairs(root, options, kills, promises, model);
    }
    return Arrays.stream(model.checkFiles(root, promises.bounds())).sum();
  }

  private void killInPairs(
      Path root, Options options, int kills, Promises promises, LedgerModel model)
      throws Exception {
    for (int left = kills; left > 0; left -= 2) {
      try (Child one = LedgerWorker.start(List.of(), root, options, Job.RUN, 0);
          Child two = LedgerWorker.start(List.of(), root, options, Job.RUN, 2)) {
        boolean early = left > 2 && random.nextInt(3) == 0;
        one.await(early ? "opening" : "ack");
        two.await(early ? "opening" : "ack");
        Thread.sleep(random.nextInt(early ? 200 : 100));
        kill(one, promises, 0);
        if (random.nextBoolean()) {
          awaitProgress(two);
          Thread.sleep(random.nextInt(30));
        }
        kill(two, promises, 2);
      }
      if (left == 2 || random.nextBoolean()) { // Otherwise the next victims do the recovery.
        try (Store store = Store.open(Ledger.storeFolder(root), options)) {
          promises.settle(model.check(new Ledger(store, root).contents(), promises.bounds()));
        }
      }
    }
  }

  private static void awaitProgress(Child survivor) {
    long printed = survivor.output().stream().filter(line -> line.startsWith("ack")).count();
    for (long line = 1; line < printed + 4; line++) {
      survivor.await("ack");
    }
  }

  private static void kill(Child child, Promises promises, int firstWriter) {
    child.kill();
    promises.bury(child.output(), firstWriter, firstWriter + 1);
    assertThat(child.exitCode()).as("%s", child.output()).isEqualTo(Child.KILLED);
  }
}
