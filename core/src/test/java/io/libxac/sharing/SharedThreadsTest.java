package io.libxac.sharing;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.libxac.CommitUnknownException;
import io.libxac.ConflictException;
import io.libxac.ConflictPolicy;
import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.Options;
import io.libxac.Region;
import io.libxac.Shared;
import io.libxac.Sharing;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.testing.Child;
import io.libxac.testing.Jdks;
import io.libxac.testing.Seeds;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.CyclicBarrier;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Shared structures among threads. */
class SharedThreadsTest extends SharedFixture {
  @ParameterizedTest
  @EnumSource
  void oneObjectServesEveryThread(Durability durability) throws Exception {
    share(Options.defaults().withDurability(durability));
    AtomicLong acknowledged = new AtomicLong();
    inThreads(
        8,
        thread -> {
          for (int i = 0; i < 300; i++) {
            int counter = (thread + i) % Counters.COUNT;
            if (i % 2 == 0) {
              counters.run(c -> c.add(counter, 1));
            } else {
              store.run(tx -> counters.run(c -> c.add(counter, 1)));
            }
            assertThat(acknowledged.incrementAndGet()).isLessThanOrEqualTo(total());
          }
        });
    assertThat(total()).isEqualTo(2400);
    assertThat(builds).hasValue(1);
  }

  @Test
  void queriesRunTogetherAndStructuresApart() throws Exception {
    share(FAST);
    Shared<Counters> other = another("other");
    CyclicBarrier all = new CyclicBarrier(4);
    inThreads(
        4,
        thread -> {
          if (thread == 0) {
            other.run(c -> meet(all));
          } else {
            counters.query(
                c -> {
                  meet(all);
                  return c.total;
                });
          }
        });
    assertThat(builds).hasValue(2);
  }

  @ParameterizedTest
  @EnumSource
  void structuresComposeInAnyOrderBesideEveryRival(ConflictPolicy policy) throws Exception {
    share(FAST.withPolicy(policy));
    List<Shared<Counters>> all = List.of(counters, another("b"), another("c"));
    long seed = Seeds.next("SharedThreadsTest");
    try (Store rival = Store.open(storeFolder(), FAST.withPolicy(policy))) {
      MappedFile same = rival.map(dataFile(), 0);
      Shared<Counters> twin = rival.share(same, Counters::new);
      inThreads(
          6,
          thread -> {
            Random random = new Random(seed + thread);
            for (int i = 0; i < 400; i++) {
              List<Shared<Counters>> order = new ArrayList<>(all);
              Collections.shuffle(order, random);
              int from = random.nextInt(Counters.COUNT);
              int to = random.nextInt(Counters.COUNT);
              Consumer<Counters> move =
                  c -> {
                    c.add(from, -1);
                    c.add(to, 1);
                  };
              switch (random.nextInt(6)) {
                case 0 ->
                    order
                        .get(0)
                        .run(
                            a -> {
                              a.add(from, -1);
                              order.get(1).run(b -> b.add(to, 1));
                            });
                case 1 ->
                    store.run(
                        tx -> {
                          order.get(0).run(a -> a.add(from, -1));
                          order.get(1).run(b -> b.add(to, 1));
                        });
                case 2 -> twin.run(move::accept);
                case 3 ->
                    rival.run(
                        tx ->
                            move.accept(
                                new Counters(
                                    tx.window(same)
                                        .buffer(0, Counters.BYTES, ByteOrder.BIG_ENDIAN))));
                case 4 ->
                    assertThat(
                            (long)
                                store.query(
                                    tx ->
                                        order.stream()
                                            .mapToLong(s -> s.query(Counters::checkedTotal))
                                            .sum()))
                        .isZero();
                default -> assertThat(nestedTotal(order)).isZero();
              }
            }
          });
    }
    assertThat(nestedTotal(all)).isZero();
  }

  private static long nestedTotal(List<Shared<Counters>> order) {
    return order.isEmpty()
        ? 0
        : order.get(0).query(c -> c.checkedTotal() + nestedTotal(order.subList(1, order.size())));
  }

  @Test
  void aCertainDeadlockIsResolved() throws Exception {
    share(FAST);
    List<Shared<Counters>> both = List.of(counters, another("b"));
    CyclicBarrier holding = new CyclicBarrier(2);
    inThreads(
        2,
        thread -> {
          AtomicBoolean first = new AtomicBoolean(true);
          both.get(thread)
              .run(
                  a -> {
                    a.add(0, 1);
                    if (first.getAndSet(false)) {
                      meet(holding);
                    }
                    try {
                      both.get(1 - thread).run(b -> b.add(1, 1));
                    } catch (ConflictException e) {
                      throw new IllegalArgumentException("wrapped", e);
                    }
                  });
        });
    assertThat(nestedTotal(both)).isEqualTo(4);
  }

  @Test
  void aThreadNeverWaitsForItself() {
    share(FAST);
    try (Transaction tx = store.begin()) {
      tx.run(joined -> counters.run(c -> c.add(0, 1)));
      assertThatThrownBy(this::total)
          .isInstanceOf(IllegalStateException.class)
          .hasMessageContaining("deadlock");
      tx.commit();
    }
    assertThat(total()).isOne();
  }

  @Test
  void waitsObeyTheTimeout() {
    share(FAST.withTimeout(Duration.ofMillis(50)));
    counters.run(
        c -> {
          c.add(0, 1);
          List<Runnable> waiters =
              List.of(
                  this::total,
                  () -> counters.run(d -> d.add(0, 1)),
                  () -> store.run(tx -> total()));
          for (Runnable waiter : waiters) {
            assertThatThrownBy(CompletableFuture.runAsync(waiter)::join)
                .hasCauseInstanceOf(ConflictException.class)
                .hasMessageContaining("limit on time");
          }
        });
    assertThat(total()).isOne();
  }

  @Test
  void aQuerySeesAForeignCommitOnceOlderQueriesHaveEnded() throws Exception {
    share(FAST);
    CompletableFuture<Long> later =
        counters.query(
            c -> {
              CompletableFuture.runAsync(() -> put(0, Long.reverseBytes(9))).join();
              CompletableFuture<Long> waiting = CompletableFuture.supplyAsync(this::total);
              Thread.sleep(50);
              assertThat(c.checkedTotal()).isZero();
              return waiting;
            });
    assertThat(later.get()).isEqualTo(9);
  }

  @Test
  void anUpdateDoesNotStarve() throws Exception {
    share(FAST);
    AtomicBoolean done = new AtomicBoolean();
    inThreads(
        5,
        thread -> {
          if (thread == 0) {
            counters.run(
                c -> {
                  c.add(1, 1);
                  LockSupport.parkNanos(5_000_000);
                });
            done.set(true);
          }
          while (!done.get()) {
            if (thread == 1) {
              store.run(tx -> tx.memory(file).addLong(8, 1));
            } else {
              total();
            }
          }
        });
    assertThat(total()).isOne();
  }

  @Test
  void helpersReadThroughAChannelInAQuery() throws IOException {
    open(FAST, 4 * PAGE);
    put(PAGE, 7);
    Shared<FileChannel> shared = store.share(file, Sharing.of(Region::channel));
    ByteBuffer read = ByteBuffer.allocate(2).order(ByteOrder.LITTLE_ENDIAN);
    shared.query(
        channel ->
            CompletableFuture.supplyAsync(() -> catchThrowable(() -> channel.read(read, PAGE - 1)))
                .join());
    assertThat(read.array()).containsExactly(0, 7);
  }

  @Test
  void closingTheStoreEndsAWait() throws Exception {
    share(FAST);
    Transaction holder = store.begin();
    holder.run(joined -> counters.run(c -> c.add(0, 1)));
    CompletableFuture<Long> waiter = CompletableFuture.supplyAsync(this::total);
    Thread.sleep(20);
    store.close();
    assertThatThrownBy(waiter::join).hasMessageContaining("is closed");
    counters.close();
  }

  @Test
  void aStackOverflowAtAnyDepthLeavesItUsable() throws Exception {
    share(FAST);
    long[] acknowledged = new long[2];
    FutureTask<?> deep = new FutureTask<>(() -> descend(acknowledged), null);
    call(acknowledged); // Links the lambdas, which a stack overflow would stop for good.
    new Thread(null, deep, "deep", 256 << 10).start();
    deep.get();
    assertThat(acknowledged[0]).isGreaterThan(1);
    assertThat(total()).isBetween(acknowledged[0], acknowledged[0] + acknowledged[1]);
  }

  private void call(long[] outcomes) {
    counters.run(c -> c.add(0, 1));
    outcomes[0]++;
    counters.query(c -> c.total);
  }

  /** Counts the commits that were acknowledged, and those left unknown. */
  private void descend(long[] outcomes) {
    try {
      descend(outcomes);
    } catch (StackOverflowError bottom) {
      // The calls start here, with a little more room in each frame above.
    }
    if (outcomes[0] < 100) {
      try {
        call(outcomes);
      } catch (CommitUnknownException e) {
        outcomes[1]++;
      } catch (StackOverflowError tooDeep) {
        // Nothing was committed.
      }
    }
  }

  @Test
  void servesVirtualThreads() {
    try (Child child =
        Jdks.JDK_25.start(List.of("--enable-native-access=ALL-UNNAMED"), Virtual.class, folder)) {
      assertThat(child.succeed()).contains("total 10000, built 1");
    }
  }

  /** More virtual threads than a store has slots. */
  static final class Virtual extends SharedFixture {
    public static void main(String[] arguments) throws Exception {
      Virtual test = new Virtual();
      test.folder = Path.of(arguments[0]);
      test.share(FAST);
      ExecutorService threads =
          (ExecutorService)
              Executors.class.getMethod("newVirtualThreadPerTaskExecutor").invoke(null);
      Callable<Long> task =
          () -> {
            test.counters.run(
                c -> {
                  c.add(0, 1);
                  Thread.sleep(0);
                });
            return test.total();
          };
      // While the first update has the turn, those that have joined a transaction take every slot.
      Callable<Long> joined = () -> test.store.updateThrowing(tx -> task.call());
      List<Future<Long>> results = new ArrayList<>();
      test.counters.run(
          c -> {
            for (int i = 0; i < 10_000; i++) {
              results.add(threads.submit(i % 2 == 0 ? task : joined));
            }
            Thread.sleep(300);
          });
      for (Future<Long> result : results) {
        result.get();
      }
      // And more queries than a turnstile has places wait inside their callbacks, or for a slot.
      CountDownLatch started = new CountDownLatch(5000);
      Callable<Boolean> query =
          () -> {
            started.countDown();
            return test.counters.query(c -> started.await(1, TimeUnit.MINUTES));
          };
      for (Future<Boolean> result : threads.invokeAll(Collections.nCopies(5000, query))) {
        assertThat(result.get()).isTrue();
      }
      System.out.println("total " + test.total() + ", built " + test.builds);
      test.store.close();
    }
  }

  @Test
  void awaitWakesForAChangeThatOnlyTheCacheShows() throws Exception {
    share(FAST);
    CompletableFuture<Boolean> probed = new CompletableFuture<>();
    probed.thenRunAsync(() -> counters.run(c -> c.add(5, 1)));
    Long seen =
        store.await(
            tx ->
                counters.query(
                    c -> {
                      probed.complete(true);
                      return c.total > 0 ? c.total : null;
                    }),
            Duration.ofSeconds(60));
    assertThat(seen).isOne();
  }

  @Test
  void queriesAroundAndInsideOthersCauseNoRebuilds() throws Exception {
    share(Options.defaults());
    List<Shared<Counters>> both = List.of(counters, another("b"));
    inThreads(
        4,
        thread -> {
          for (int i = 0; i < 300; i++) {
            switch (thread) {
              case 0, 1 -> both.get(thread).run(c -> c.add(0, 1));
              case 2 -> store.query(tx -> total());
              default -> nestedTotal(both);
            }
          }
        });
    assertThat(builds).hasValue(2);
  }
}
