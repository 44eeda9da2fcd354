package io.libxac.isolation;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.ConflictException;
import io.libxac.ConflictPolicy;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.fixtures.StoreFixture;
import io.libxac.fixtures.Way;
import io.libxac.testing.Child;
import io.libxac.threads.Backoff;
import java.nio.file.Path;
import java.time.Duration;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class RetryTest extends StoreFixture {
  private static final int PAGES = 1000;

  private final AtomicInteger attempts = new AtomicInteger();

  @ParameterizedTest
  @EnumSource
  void longTransactionIsNotStarved(ConflictPolicy policy) throws Exception {
    open(FAST.withPolicy(policy), (PAGES + 1L) * PAGE);
    AtomicBoolean done = new AtomicBoolean();
    try (Child child = Child.start(Hammer.class, storeFolder(), dataFile())) {
      child.await("hammering");
      inThreads(
          3,
          thread -> {
            try {
              while (thread > 0 && !done.get()) {
                Hammer.strike(store, file);
              }
              for (int way = 0; thread == 0 && way < 2; way++) {
                assertThat(attemptsToSum(Way.values()[way].ifAvailable())).isLessThanOrEqualTo(10);
              }
            } finally {
              done.set(true);
            }
          });
    }
  }

  private int attemptsToSum(Way way) {
    attempts.set(0);
    store.run(
        tx -> {
          attempts.incrementAndGet();
          Memory memory = way.of(tx, file);
          long sum = 0;
          for (long page = 0; page < PAGES; page++) {
            sum += memory.getLong(page * PAGE);
          }
          assertThat(sum).isZero();
          Backoff.sleep(50_000_000);
          memory.putLong((long) PAGES * PAGE, 1);
        });
    return attempts.get();
  }

  static final class Hammer {
    public static void main(String[] arguments) {
      Store store = Store.attach(Path.of(arguments[0]));
      MappedFile file = store.map(Path.of(arguments[1]), 0);
      strike(store, file);
      System.out.println("hammering");
      while (true) {
        strike(store, file);
      }
    }

    static void strike(Store store, MappedFile file) {
      store.run(
          tx -> {
            Memory memory = tx.memory(file);
            for (int delta = -1; delta <= 1; delta += 2) {
              long offset = ThreadLocalRandom.current().nextLong(PAGES) * PAGE;
              memory.putLong(offset, memory.getLong(offset) + delta);
            }
          });
    }
  }

  private void conflictWithItself(Transaction tx) {
    tx.memory(file).putLong(0, tx.memory(file).getLong(0) - 1);
    put(0, attempts.incrementAndGet());
  }

  /** The sixth attempt has priority, and its lease is what lets the inner commit through. */
  @Test
  void attemptsCanBeLimited() {
    open(FAST.withMaxAttempts(6), PAGE);
    assertThatThrownBy(() -> store.run(this::conflictWithItself))
        .isInstanceOf(ConflictException.class)
        .hasMessageContaining("limit on attempts");
    assertThat(get(0)).isEqualTo(6);
    assertThat(store.stats().aborts()).isEqualTo(6);
  }

  @Test
  void timeCanBeLimited() {
    open(FAST.withTimeout(Duration.ofMillis(20)), PAGE);
    assertThatThrownBy(() -> store.run(this::conflictWithItself))
        .isInstanceOf(ConflictException.class)
        .hasMessageContaining("limit on time");
  }

  @Test
  void retryKeepsItsAge() {
    open(FAST.withPolicy(ConflictPolicy.OLDEST_WINS), 2 * PAGE);
    Transaction oldest = store.begin();
    Transaction[] younger = new Transaction[1];
    store.run(
        tx -> {
          tx.memory(file).putLong(attempts.getAndIncrement() == 0 ? 0 : PAGE, 1);
          if (attempts.get() == 1) {
            younger[0] = store.begin();
            younger[0].memory(file).putLong(PAGE, 2);
            oldest.memory(file).putLong(0, 3);
            oldest.commit();
          }
        });
    assertThat(attempts).hasValue(2);
    assertThat(commits(younger[0])).isFalse();
  }

  @Test
  void anotherTransactionsConflictIsNotRetried() {
    open();
    ConflictException foreign = new ConflictException("foreign");
    assertThatThrownBy(
            () ->
                store.run(
                    tx -> {
                      tx.memory(file).putLong(0, attempts.incrementAndGet());
                      throw foreign;
                    }))
        .isSameAs(foreign);
    assertThat(attempts).hasValue(1);
    assertThat(get(0)).isZero();
  }
}
