package io.libxac.windows;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.libxac.MappedFile;
import io.libxac.Transaction;
import io.libxac.fixtures.StoreFixture;
import io.libxac.testing.Child;
import io.libxac.testing.Jdks;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CyclicBarrier;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Ordinary windows among many threads, and the budget that they share. */
class CrowdedWindowsTest extends StoreFixture {
  @Test
  void oneBufferForFourThreadsLosesNoAcknowledgedUpdate() throws Exception {
    open();
    AtomicLong acknowledged = new AtomicLong();
    CompletableFuture<ByteBuffer> buffer = new CompletableFuture<>();
    Set<String> refusals = ConcurrentHashMap.newKeySet();
    inThreads(
        4,
        thread -> {
          if (thread == 0) {
            buffer.complete(store.query(tx -> tx.window(file).buffer(0, PAGE)));
          }
          ByteBuffer one = buffer.join();
          for (int i = 0; i < 1500; i++) {
            try {
              store.run(
                  tx -> {
                    tx.window(file);
                    one.putLong(8, one.getLong(8) + 1);
                  });
              acknowledged.incrementAndGet();
            } catch (IllegalStateException e) {
              refusals.add(e.getMessage());
            }
          }
        });
    assertThat(get(8)).isEqualTo(acknowledged.get()).isEqualTo(1500);
    assertThat(refusals).isNotEmpty().allMatch(message -> message.contains("another thread's"));
  }

  @Test
  void aCommitOnAnotherThreadLeavesTheFirstItsWindows() throws Exception {
    open();
    MappedFile other = store.map(folder.resolve("other"), PAGE);
    ByteBuffer kept = store.update(tx -> tx.window(file).buffer(0, PAGE));
    ExecutorService committer = Executors.newSingleThreadExecutor();
    long updates = 0;
    for (int i = 0; i < 5000; i++) {
      Transaction handed = store.begin();
      handed.window(other).buffer(0, PAGE).putLong(0, i);
      Future<?> done = committer.submit(handed::commit);
      do {
        store.run(
            tx -> {
              tx.window(file);
              kept.putLong(0, kept.getLong(0) + 1);
            });
        updates++;
      } while (!done.isDone());
      done.get();
    }
    committer.shutdown();
    assertThat(get(0)).isEqualTo(updates);
  }

  @Test
  void shortUpdatesTakeTurnsInsteadOfCapturingTheirReads() throws Exception {
    open();
    AtomicInteger attempts = new AtomicInteger();
    CyclicBarrier together = new CyclicBarrier(4);
    inThreads(
        4,
        thread -> {
          store.query(tx -> tx.window(file).buffer(0, PAGE));
          catchThrowable(together::await);
          for (int i = 0; i < 10_000; i++) {
            store.run(
                tx -> {
                  attempts.incrementAndGet();
                  ByteBuffer buffer = tx.window(file).buffer(0, PAGE);
                  buffer.putLong(0, buffer.getLong(0) + 1);
                });
          }
        });
    assertThat(get(0)).isEqualTo(40_000);
    assertThat(attempts.get()).isLessThan(41_000);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {"mappings", "descriptors", "neighbour", "scattered", "manyWindows", "sparseFile"})
  void theBudgetHolds(String program) {
    List<String> command =
        new ArrayList<>(List.of("sh", "-c", "ulimit -n 1024 && exec \"$@\"", "sh"));
    command.addAll(
        Child.command(
            Jdks.CURRENT.home(),
            List.of("-XX:+UseSerialGC", "-Xlog:gc"),
            BudgetPrograms.class,
            folder,
            program));
    try (Child child = Child.run(command)) {
      assertThat(child.succeed())
          .contains("passed")
          .noneMatch(line -> line.contains("System.gc()"));
    }
  }
}
