package io.libxac.limits;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.libxac.Internals;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Options;
import io.libxac.Stats;
import io.libxac.Store;
import io.libxac.fixtures.StoreFixture;
import io.libxac.fixtures.Way;
import io.libxac.testing.Child;
import io.libxac.testing.Jdks;
import io.libxac.threads.Backoff;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/**
 * Ways in which users of similar libraries have been hurt, that no other test has as its subject.
 */
class FieldReportsTest extends StoreFixture {
  @ParameterizedTest
  @EnumSource
  void closingUnderOtherThreadsGivesThemAnException(Way way) throws Exception {
    AtomicLong committed = new AtomicLong();
    for (int round = 0; round < 25; round++) {
      open();
      assertThat(get(0)).isEqualTo(committed.get());
      store.run(tx -> tx.memory(file).fill(PAGE, 15 * PAGE, (byte) -1));
      CountDownLatch running = new CountDownLatch(3);
      inThreads(
          4,
          thread -> {
            if (thread == 0) {
              while (running.getCount() > 0) {
                Backoff.sleep(300_000);
              }
              store.close();
            } else {
              assertThatIllegalStateException()
                  .isThrownBy(() -> workForEver(way, thread, running, committed))
                  .withMessageContaining("closed");
            }
          });
    }
  }

  private void workForEver(Way way, int thread, CountDownLatch running, AtomicLong committed) {
    running.countDown();
    while (thread == 1) {
      store.run(tx -> way.of(tx, file).addLong(0, 1));
      committed.incrementAndGet();
    }
    while (true) {
      store.query(
          tx -> {
            for (long i = 0; thread == 2 || i < 15; i++) {
              assertThat(way.of(tx, file).getLong((1 + i % 15) * PAGE)).isEqualTo(-1);
            }
            return null;
          });
    }
  }

  @Test
  void interruptsHarmNobodyAndAreKept() throws Exception {
    Thread.currentThread().interrupt();
    open(Options.defaults().withCheckpointLogBytes(16 << 10), PAGE);
    store.backup(folder.resolve("backup"));
    assertThat(Thread.interrupted()).isTrue();
    inThreads(
        4,
        thread -> {
          if (thread % 2 == 0) {
            Thread.currentThread().interrupt();
          }
          for (int i = 0; i < 200; i++) {
            store.run(tx -> tx.memory(file).putLong(0, tx.memory(file).getLong(0) + 1));
          }
          assertThat(Thread.interrupted()).isEqualTo(thread % 2 == 0);
        });
    assertThat(get(0)).isEqualTo(800);
  }

  @Test
  void virtualThreadsMayChangeCarrierInATransaction() {
    try (Child child = Jdks.JDK_25.start(List.of(), Virtual.class, storeFolder(), dataFile())) {
      child.succeed();
    }
    open();
    assertThat(get(0)).isEqualTo(300);
  }

  static final class Virtual {
    public static void main(String[] arguments) throws Exception {
      ExecutorService threads =
          (ExecutorService)
              Executors.class.getMethod("newVirtualThreadPerTaskExecutor").invoke(null);
      try (Store store = Store.open(Path.of(arguments[0]))) {
        MappedFile file = store.map(Path.of(arguments[1]), PAGE);
        List<Future<?>> results = new ArrayList<>();
        for (int i = 0; i < 300; i++) {
          Way way = Way.values()[i % 2];
          results.add(
              threads.submit(
                  () ->
                      store.await(
                          tx -> tx.memory(file).getLong(0) == 300 ? tx : null,
                          Duration.ofDays(1))));
          boolean interrupted = i % 3 == 0; // Such a thread must give up its carrier too.
          results.add(
              threads.submit(
                  () -> {
                    if (interrupted) {
                      Thread.currentThread().interrupt();
                    }
                    store.run(tx -> increment(store, way.of(tx, file), file));
                    assertThat(Thread.interrupted()).isEqualTo(interrupted);
                  }));
        }
        for (Future<?> result : results) {
          result.get();
        }
      }
    }

    private static void increment(Store store, Memory memory, MappedFile file) {
      long value = memory.getLong(0);
      Thread.yield();
      store.run(nested -> nested.memory(file).putLong(0, value + 1));
    }
  }

  /** Both children are process 1, and the first one's death is still noticed. */
  @Test
  void processesInOtherPidNamespacesShareAStore() {
    open();
    List<String> unshare = List.of("unshare", "--pid", "--fork", "--kill-child");
    assumeTrue(succeeds(concat(unshare, List.of("true"))), "cannot make a pid namespace");
    List<String> command = concat(unshare, java(List.of(), Holder.class));
    try (Child second = Child.run(command)) {
      try (Child first = Child.run(command)) {
        first.await("holding");
        second.await("holding");
        assertThat(store.stats().liveTransactions())
            .extracting(Stats.LiveTransaction::pid)
            .containsExactly(1L, 1L);
      }
      awaitLiveTransactions(1);
    }
    awaitLiveTransactions(0);
    assertThat(get(0)).isEqualTo(2);
  }

  /** Looks without reaping, so only the background thread can bring the slots back. */
  private void awaitLiveTransactions(int count) {
    while (Internals.engine(store).session.shared.slots.live().size() != count) {
      Backoff.sleep(1_000_000);
    }
  }

  @Test
  void killedWorkersSlotComesBackThoughItsOwnChildLives() {
    open();
    long grandchild;
    try (Child worker = Child.run(java(List.of("-Dspawn=true"), Holder.class))) {
      grandchild = Long.parseLong(worker.await("spawned"));
      worker.await("holding");
      awaitLiveTransactions(1);
    }
    try {
      awaitLiveTransactions(0);
      assertThat(ProcessHandle.of(grandchild)).isPresent();
    } finally {
      ProcessHandle.of(grandchild).ifPresent(ProcessHandle::destroyForcibly);
    }
  }

  static final class Holder {
    public static void main(String[] arguments) throws IOException {
      Store store = Store.open(Path.of(arguments[0]), FAST);
      MappedFile file = store.map(Path.of(arguments[1]), PAGE);
      store.run(tx -> tx.memory(file).addLong(0, 1));
      store.beginQuery();
      if (Boolean.getBoolean("spawn")) {
        System.out.println("spawned " + new ProcessBuilder("sleep", "200").start().pid());
      }
      System.out.println("holding");
      System.in.read();
    }
  }

  @Test
  void unsupportedSystemGetsOneClearMessageIfLinuxIsDemanded() {
    try (Child child =
        Child.run(java(List.of("-Dos.arch=i386", "-Dlibxac.platform=linux"), Holder.class))) {
      assertThat(child.await("Exception in thread"))
          .contains("XacException", "64-bit Linux", "i386");
    }
    assertThat(storeFolder()).doesNotExist();
  }

  private List<String> java(List<String> flags, Class<?> main) {
    List<String> all = concat(List.of("-XX:TieredStopAtLevel=1"), flags);
    return Child.command(Jdks.CURRENT.home(), all, main, storeFolder(), dataFile());
  }

  private static boolean succeeds(List<String> command) {
    try (Child child = Child.run(concat(List.of("env"), command))) {
      return child.exitCode() == 0;
    }
  }

  private static List<String> concat(List<String> first, List<String> second) {
    List<String> both = new ArrayList<>(first);
    both.addAll(second);
    return both;
  }
}
