package io.libxac.isolation;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.Fifo;
import io.libxac.Internals;
import io.libxac.Memory;
import io.libxac.PlainFile;
import io.libxac.Transaction;
import io.libxac.fixtures.BufferMemory;
import io.libxac.fixtures.StoreFixture;
import io.libxac.fixtures.Way;
import io.libxac.threads.Backoff;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ForkJoinPool;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Function;
import java.util.function.IntConsumer;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** A transaction or memory in two threads: at once is caught, and one after the other works. */
class TwoThreadsTest extends StoreFixture {
  private static final int PAGES = 1024;
  private static final int RUNS = Integer.getInteger("runs", 500);

  private final ForkJoinPool pool = new ForkJoinPool(3);

  @AfterEach
  void stopPool() {
    pool.shutdownNow();
  }

  @Tag("soak")
  @ParameterizedTest
  @EnumSource
  @Timeout(1800)
  void tenThousandRuns(Way way) {
    open(FAST, PAGES * PAGE);
    int runs = way == Way.MAPPED ? 1000 : 10_000; // Each of its runs takes a thousand faults.
    writeInParallel(way, runs);
    readInParallel(way, runs);
  }

  @ParameterizedTest
  @EnumSource
  void parallelWritesCommitWholeOrNotAtAll(Way way) {
    open(FAST, PAGES * PAGE);
    writeInParallel(way, way == Way.MAPPED ? RUNS / 10 : RUNS);
  }

  @ParameterizedTest
  @EnumSource
  void parallelReadsAreRightOrRefused(Way way) {
    open(FAST, PAGES * PAGE);
    readInParallel(way, way == Way.MAPPED ? RUNS / 10 : RUNS);
  }

  /** If another thread is inside a transaction as it ends, the housekeeper frees its slot. */
  @AfterEach
  void awaitTheHousekeeper() {
    for (int tries = 0; tries < 3000 && isBusy(); tries++) {
      Backoff.sleep(10_000_000);
    }
  }

  private boolean isBusy() {
    return store != null
        && !Internals.engine(store).session.lifetime.isEnded()
        && !store.stats().liveTransactions().isEmpty();
  }

  private void writeInParallel(Way way, int runs) {
    long committed = 0;
    int refused = 0;
    for (long run = 1; run <= runs; run++) {
      long value = run;
      // Every other run swallows the exceptions, which must not let it commit either.
      boolean careless = run % 2 == 0;
      Spread spread = spread(run);
      if (succeeds(
          spread, () -> store.run(tx -> fill(way.of(tx, file), spread, value, careless)))) {
        committed = value;
      } else {
        refused++;
      }
      assertThat(store.<Long>read(file, TwoThreadsTest::sum)).isEqualTo(committed * PAGES);
    }
    System.out.printf("TwoThreadsTest: %s, %d of %d updates refused%n", way, refused, runs);
  }

  private void fill(Memory memory, Spread spread, long value, boolean careless) {
    IntConsumer put = page -> memory.putLong((long) page * PAGE, value);
    try {
      inParallel(spread, careless ? page -> succeeds(() -> put.accept(page)) : put);
    } finally {
      // A failed stream's other tasks go on, and no raw store may outlast its transaction.
      if (memory instanceof BufferMemory) {
        assertThat(pool.awaitQuiescence(1, TimeUnit.MINUTES)).isTrue();
      }
    }
  }

  private void readInParallel(Way way, int runs) {
    try (Transaction keepsVersionsInThePool = store.beginQuery()) {
      store.run(tx -> IntStream.range(0, PAGES).forEach(p -> tx.memory(file).putLong(p * PAGE, p)));
      AtomicLong wrong = new AtomicLong();
      for (int run = 0; run < runs; run++) {
        Spread spread = spread(run);
        Function<Memory, Object> check =
            memory -> {
              inParallel(
                  spread, page -> wrong.addAndGet(memory.getLong(page * PAGE) == page ? 0 : 1));
              return memory;
            };
        succeeds(spread, () -> store.query(tx -> check.apply(way.of(tx, file))));
        if (way == Way.CHECKED) {
          succeeds(spread, () -> store.read(file, check));
        }
      }
      assertThat(wrong).hasValue(0);
      keepsVersionsInThePool.commit();
    }
  }

  private enum Spread {
    /** The threads run freely, so the run may be refused. */
    AT_ONCE,
    /** The same threads and tasks share a lock, so the run must succeed. */
    IN_TURNS
  }

  private static Spread spread(long run) {
    return run % 5 == 0 ? Spread.IN_TURNS : Spread.AT_ONCE;
  }

  private void inParallel(Spread spread, IntConsumer action) {
    Object lock = new Object();
    IntConsumer locked =
        page -> {
          synchronized (lock) {
            action.accept(page);
          }
        };
    pool.submit(
            () ->
                IntStream.range(0, PAGES)
                    .parallel()
                    .forEach(spread == Spread.IN_TURNS ? locked : action))
        .join();
  }

  private static long sum(Memory memory) {
    return IntStream.range(0, PAGES).mapToLong(page -> memory.getLong(page * PAGE)).sum();
  }

  private static boolean succeeds(Spread spread, Runnable use) {
    if (spread == Spread.AT_ONCE) {
      return succeeds(use);
    }
    use.run();
    return true;
  }

  private static boolean succeeds(Runnable use) {
    try {
      use.run();
      return true;
    } catch (IllegalStateException e) {
      assertThat(e.getMessage()).containsAnyOf("two threads", "has ended", "not in a transaction");
      return false;
    }
  }

  @Test
  void clashIsNamedAndStopsTheCommit() throws Exception {
    open();
    try (Transaction tx = store.begin()) {
      Memory memory = tx.memory(file);
      memory.putLong(0, 1);
      memory.exclusively(
          () ->
              assertThatThrownBy(() -> CompletableFuture.runAsync(tx::validate, pool).join())
                  .hasMessageContaining("two threads used one transaction"));
      assertThatIllegalStateException().isThrownBy(tx::commit).withMessageContaining("two threads");
    }
    assertThat(get(0)).isZero();
  }

  @Test
  void commitThatRacesWithAWriteHasAllOfItOrNone() {
    open(FAST, 64 * PAGE);
    for (int run = 1; run <= RUNS; run++) {
      byte value = (byte) run;
      try (Transaction tx = store.begin()) {
        Memory memory = tx.memory(file);
        CompletableFuture<Boolean> wrote =
            CompletableFuture.supplyAsync(
                () -> succeeds(() -> memory.fill(0, 64 * PAGE, value)), pool);
        Spread spread = spread(run);
        if (spread == Spread.IN_TURNS) {
          assertThat(wrote.join()).isTrue();
        }
        Backoff.sleep(run % 100 * 500);
        long before = get(0);
        boolean committed = succeeds(spread, tx::commit);
        long expected = wrote.join() && committed ? (value & 0xFFL) * 0x0101010101010101L : before;
        assertThat(List.of(get(0), get(64 * PAGE - 8))).containsOnly(expected);
      }
    }
  }

  @ParameterizedTest
  @EnumSource
  void handingOverIsLegal(Way way) {
    open();
    try (Transaction tx = store.begin()) {
      Memory memory = way.of(tx, file);
      for (int i = 0; i < 2000; i++) {
        int page = i % 16;
        CompletableFuture.runAsync(() -> memory.addLong(page * PAGE, 1), pool).join();
        memory.putLong(page * PAGE + 64, memory.getLong(page * PAGE));
      }
      CompletableFuture.runAsync(tx::commit, pool).join();
    }
    assertThat(get(15 * PAGE + 64)).isEqualTo(125);
  }

  @Test
  void operationsOfAStructureCannotInterleave() {
    open();
    for (int run = 0; run < RUNS / 10; run++) {
      long before = store.read(file, memory -> Fifo.count(memory, 0));
      Spread spread = spread(run);
      boolean committed =
          succeeds(
              spread,
              () ->
                  store.run(
                      tx -> inParallel(spread, i -> Fifo.append(tx.memory(file), 0, new byte[9]))));
      store.run(tx -> Fifo.verify(tx.memory(file), 0));
      assertThat(store.<Long>read(file, memory -> Fifo.count(memory, 0)))
          .isEqualTo(before + (committed ? PAGES : 0));
    }
  }

  @Test
  void plainFileIsRightOrRefusesAndThenCarriesOn() {
    try (PlainFile plain = PlainFile.open(dataFile(), 2L << 30)) {
      AtomicLong added = new AtomicLong();
      for (int run = 0; run < 50; run++) {
        Spread spread = spread(run);
        inParallel(
            spread,
            i -> added.addAndGet(succeeds(spread, () -> plain.addLong((i % 2L) << 30, 1)) ? 1 : 0));
      }
      assertThat(plain.getLong(0) + plain.getLong(1L << 30)).isPositive().isEqualTo(added.get());
    }
  }

  @Test
  void operationOnAPlainFileStaysExclusiveAfterAClash() {
    try (PlainFile plain = PlainFile.open(dataFile(), PAGE)) {
      plain.exclusively(
          () -> {
            for (int i = 0; i < 3; i++) {
              assertThatThrownBy(
                      () -> CompletableFuture.runAsync(() -> plain.putLong(0, -9), pool).join())
                  .hasMessageContaining("two threads used a PlainFile");
              plain.addLong(0, 1);
            }
            return true;
          });
      assertThat(plain.getLong(0)).isEqualTo(3);
    }
  }
}
