package io.libxac.crashes;

import static io.libxac.Durability.DURABLE;
import static io.libxac.Durability.NONDURABLE;
import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.ConflictPolicy;
import io.libxac.Durability;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.files.Failpoint;
import io.libxac.fixtures.Ledger;
import io.libxac.testing.Child;
import io.libxac.testing.Platforms;
import io.libxac.testing.Seeds;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.LongAccumulator;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.DynamicTest;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestFactory;
import org.junit.jupiter.api.io.TempDir;

/** Halts a real process at every {@link Failpoint}. One that is never reached fails its test. */
class FailpointTest {
  private final ExecutorService runners = Executors.newFixedThreadPool(3);
  private final LongAccumulator longestTakeoverNanos = new LongAccumulator(Math::max, 0);
  private final List<DynamicTest> tests = new ArrayList<>();
  private final Random random = new Random(Seeds.next("FailpointTest"));

  @TempDir Path folder;

  @TestFactory
  List<DynamicTest> othersCarryOnAndNothingIsLost() {
    for (Failpoint point : Failpoint.values()) {
      add(point, needsLog(point) || random.nextBoolean() ? DURABLE : NONDURABLE);
    }
    // A writer's first commit has two records.
    add(Failpoint.COMMIT_RECORD_WRITTEN, DURABLE, 1, true);
    add(Failpoint.COMMIT_VERSION_LINKED, NONDURABLE, 3, false);
    add(Failpoint.SYNC_LOCKED, DURABLE, 2, false);
    add(Failpoint.CHECKPOINT_PAGE_WRITTEN, DURABLE, 2, false);
    return tests;
  }

  @Tag("soak")
  @TestFactory
  List<DynamicTest> withALogAndWithout() {
    for (Failpoint point : Failpoint.values()) {
      add(point, DURABLE);
      if (!needsLog(point)) {
        add(point, NONDURABLE);
      }
    }
    return tests;
  }

  private void add(Failpoint point, Durability level) {
    add(point, level, 1 + random.nextInt(arrivals(point)), true);
  }

  private void add(Failpoint point, Durability level, int arrival, boolean kill) {
    if (!kill && Platforms.IS_WINDOWS) {
      return; // It has no way to stop and continue a process.
    }
    ConflictPolicy policy = ConflictPolicy.values()[random.nextInt(ConflictPolicy.values().length)];
    String name =
        "%s:%d %s %s %s".formatted(point, arrival, level, policy, kill ? "killed" : "continued");
    Path root = folder.resolve(String.valueOf(tests.size()));
    FailpointTrial trial =
        new FailpointTrial(root, Ledger.options(level).withPolicy(policy), point, arrival);
    Future<?> result =
        runners.submit(
            () -> {
              Files.createDirectory(root);
              try (trial) {
                if (isUnderTheGate(point)) {
                  trial.whileAnotherWaitsToOpen();
                } else {
                  longestTakeoverNanos.accumulate(trial.whileAnotherCommits(kill));
                }
              } catch (Exception | AssertionError e) {
                throw new AssertionError(name + ": " + e, e);
              }
              return null;
            });
    tests.add(DynamicTest.dynamicTest(name, () -> result.get(300, SECONDS)));
  }

  @Test
  void anErrorAtAnyFailpointLeavesTheStoreWorking() {
    List<String> flags = List.of("-Dlibxac.test.failpoint=");
    try (Child child = Child.start(flags, Errors.class, folder, random.nextLong())) {
      assertThat(child.succeed())
          .containsAll(Arrays.stream(Failpoint.values()).map(p -> "failpoint " + p).toList());
    }
  }

  /** Failpoints are off unless the JVM starts with their property, so this needs its own. */
  static final class Errors {
    public static void main(String[] arguments) throws Exception {
      Random random = new Random(Long.parseLong(arguments[1]));
      for (Failpoint point : Failpoint.values()) {
        List<Durability> levels =
            new ArrayList<>(List.of(random.nextInt(3) > 0 ? DURABLE : Durability.DEFERRED));
        if (!needsLog(point)) {
          levels.add(NONDURABLE);
        }
        for (Durability level : levels) {
          ConflictPolicy policy = ConflictPolicy.values()[random.nextInt(5)];
          Options options = Ledger.options(level).withPolicy(policy);
          Path root = Files.createDirectory(Path.of(arguments[0], point + "-" + level));
          int arrival = 1 + random.nextInt(Math.min(arrivals(point), 10));
          System.out.println("trying " + point + ":" + arrival + " " + level + " " + policy);
          try (FailpointTrial trial = new FailpointTrial(root, options, point, arrival)) {
            trial.whileLivingOn(isUnderTheGate(point));
          }
        }
      }
    }
  }

  private static boolean isUnderTheGate(Failpoint point) {
    return point.name().matches("(CREATE|OPEN|CLOSE|RECOVERY|DROP|REWRITE)_.*")
        && point != Failpoint.OPEN_JOINED;
  }

  /** The portable platform does not trust what the last process of a store with no log has left. */
  private static boolean needsLog(Failpoint point) {
    return (isUnderTheGate(point) && !Store.supportsMappedAccess())
        || point
            .name()
            .matches(
                "(SYNC|SEGMENT|RECOVERY|DROP|REWRITE)_.*|COMMIT_(RECORD_WRITTEN|LOGGED)|CHECKPOINT_CA.*");
  }

  /** How many arrivals there are sure to be. */
  private static int arrivals(Failpoint point) {
    if (point.name().matches("(COMMIT|BEGIN|COLLAPSE|SYNC)_.*|RECOVERY_RANGE_APPLIED")) {
      return 40;
    }
    if (point.name().startsWith("REWRITE")) {
      return 2;
    }
    return point.name().matches("(CHECKPOINT|CATALOG|SEGMENT)_.*") ? 3 : 1;
  }

  @AfterEach
  void report() throws InterruptedException {
    runners.shutdownNow();
    assertThat(runners.awaitTermination(60, SECONDS)).isTrue();
    if (tests.isEmpty()) {
      return;
    }
    System.out.printf(
        "FailpointTest: %d halts at %d failpoints; longest from SIGKILL to a survivor's commit: %d ms%n",
        tests.size(), Failpoint.values().length, longestTakeoverNanos.get() / 1_000_000);
  }
}
