package io.libxac.crashes;

import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.Durability;
import io.libxac.Internals;
import io.libxac.Store;
import io.libxac.fixtures.CrashState;
import io.libxac.fixtures.Ledger;
import io.libxac.fixtures.Promises;
import io.libxac.fixtures.SimulatedDisk;
import io.libxac.fixtures.StoreFixture;
import io.libxac.testing.Seeds;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Cuts the power of a simulated disk before every change that a busy store makes to it. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class PowerCutSimulationTest {
  private static final int WRITERS = 3;

  private final Random random = new Random(Seeds.next("PowerCutSimulationTest"));
  private final List<CrashState> cuts = new ArrayList<>();
  private final List<CrashState> deaths = new ArrayList<>();
  private final Set<String> calls = new TreeSet<>();
  private final AtomicInteger states = new AtomicInteger();
  private final AtomicInteger statesInRecovery = new AtomicInteger();

  /** Counts that must survive though they may not have been acknowledged as durable. */
  private volatile long[] seen;

  @TempDir Path folder;

  @ParameterizedTest
  @EnumSource(names = {"DURABLE", "DEFERRED"})
  void recoveryFindsWholeCommitsAndAllThatWasPromised(Durability level) throws Exception {
    cutUntil(2000, level);
  }

  @Tag("soak")
  @ParameterizedTest
  @EnumSource(names = {"DURABLE", "DEFERRED"})
  void atLength(Durability level) throws Exception {
    cutUntil(Integer.getInteger("states", 10_000), level);
  }

  private void cutUntil(int leastStates, Durability level) throws Exception {
    for (int run = 0; states.get() < leastStates; run++) {
      record(Files.createDirectory(folder.toRealPath().resolve(String.valueOf(run))), level);
      cuts.parallelStream().forEach(CrashState::recoverAndCheck);
      states.addAndGet(cuts.size());
      deaths.parallelStream().forEach(this::cutDuringRecovery);
      cuts.clear();
      deaths.clear();
    }
    assertThat(calls).contains("WRITE xac.carry.", "RENAME xac.log.", "SET_LENGTH growing");
    assertThat(statesInRecovery.get()).isPositive();
    System.out.printf(
        "PowerCutSimulationTest %s: %d crash states, %d of them during recovery%n",
        level, states.get(), statesInRecovery.get());
  }

  private void record(Path root, Durability level) throws Exception {
    Promises promises = new Promises();
    SimulatedDisk disk = SimulatedDisk.underStore(random.nextLong());
    seen = new long[Ledger.WRITERS];
    disk.syncNanos = 100_000;
    disk.observer =
        (call, path) -> {
          if (call.changesDisk()) {
            calls.add(call + " " + path.getFileName().toString().replaceAll("[0-9a-f]{16}", ""));
            crash(new CrashState(disk, root, bounds(promises, level), call + " of " + path));
          }
          return 0;
        };
    for (int session = 0; session < 2; session++) {
      runSession(root, level, disk, promises);
      seen = promises.bounds().least();
      crash(new CrashState(disk, root, bounds(promises, level), "closing"));
    }
  }

  private Promises.Bounds bounds(Promises promises, Durability level) {
    long[] least = seen.clone();
    Promises.Bounds bounds = promises.bounds();
    for (int writer = 0; level == Durability.DURABLE && writer < WRITERS; writer++) {
      least[writer] = Math.max(least[writer], bounds.least()[writer]);
    }
    return bounds.withLeast(least);
  }

  private void crash(CrashState now) {
    cuts.add(now.then(now.disk().afterPowerCut(), "a power cut"));
    if (random.nextInt(80) == 0) {
      deaths.add(now.then(now.disk().afterPowerCut(), "a power cut"));
      deaths.add(now.then(now.disk().afterProcessDeath(), "a death"));
    }
  }

  /** Each open store is a process of its own to the engine. */
  private void runSession(Path root, Durability level, SimulatedDisk disk, Promises promises)
      throws Exception {
    try (Store one = Internals.open(Ledger.storeFolder(root), Ledger.options(level), disk);
        Store two = Internals.open(Ledger.storeFolder(root), Ledger.options(level), disk)) {
      List<Ledger> ledgers = List.of(new Ledger(one, root), new Ledger(two, root));
      StoreFixture.inThreads(
          WRITERS,
          writer -> {
            Ledger ledger = ledgers.get(writer % 2);
            for (int round = 0; round < 2; round++) {
              ledger.round(
                  () -> {
                    promises.commit(ledger, writer);
                    if (writer == 0) {
                      look(one, ledger, level);
                    }
                  });
            }
          });
    }
  }

  /** What a DURABLE query sees must survive; at any level, what it saw before a checkpoint. */
  private void look(Store store, Ledger ledger, Durability level) {
    long[] counts = ledger.counts();
    if (level == Durability.DURABLE) {
      seen = counts;
    } else if (counts[0] % 20 == 0) {
      store.checkpoint();
      seen = counts;
    }
  }

  private void cutDuringRecovery(CrashState first) {
    List<CrashState> again = new ArrayList<>();
    AtomicInteger dataWrites = new AtomicInteger();
    first.disk().observer =
        (call, path) -> {
          boolean oneOfMany =
              call == SimulatedDisk.Call.WRITE && path.getParent().equals(first.root());
          if (call.changesDisk()
              && (!oneOfMany || Integer.bitCount(dataWrites.incrementAndGet()) == 1)) {
            again.add(first.then(first.disk().afterPowerCut(), "a cut at " + call + " of " + path));
          }
          return 0;
        };
    long[] recovered = first.recoverAndCheck();
    for (CrashState state : again) {
      long[] counts = state.recoverAndCheck();
      if (state.when().contains("a power cut")) {
        assertThat(counts).as("recovery repeated after " + state.when()).isEqualTo(recovered);
      }
    }
    CrashState after = first.then(first.disk().afterPowerCut(), "recovery and another cut");
    assertThat(after.recoverAndCheck()).as(after.when()).isEqualTo(recovered);
    states.addAndGet(again.size() + 2);
    statesInRecovery.addAndGet(again.size());
  }
}
