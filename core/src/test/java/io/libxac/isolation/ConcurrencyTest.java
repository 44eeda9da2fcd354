package io.libxac.isolation;

import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.ConflictPolicy;
import io.libxac.Durability;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.fixtures.StoreFixture;
import io.libxac.fixtures.Way;
import io.libxac.testing.Child;
import io.libxac.testing.Seeds;
import java.nio.file.Path;
import java.util.Random;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

/** Real threads in two processes move money while others, doomed or not, keep adding it up. */
class ConcurrencyTest extends StoreFixture {
  private static final int ACCOUNTS = 200;
  private static final int SPACING = PAGE / 2;

  @ParameterizedTest
  @CsvSource({"NONDURABLE,OPTIMISTIC,6000", "DEFERRED,OLDEST_WINS,3000", "DURABLE,OPTIMISTIC,800"})
  void noMoneyOrUpdateIsLost(Durability durability, ConflictPolicy policy, int rounds)
      throws Exception {
    Options options = Options.defaults().withDurability(durability).withPolicy(policy);
    open(options.withCheckpointLogBytes(64 << 10), (long) ACCOUNTS * SPACING);
    long seed = Seeds.next("ConcurrencyTest");
    try (Child child = Child.start(Bank.class, storeFolder(), dataFile(), seed + 100, rounds)) {
      child.await("open");
      Bank.work(store, file, seed, rounds);
      child.succeed();
    }
    assertThat(store.<Long>query(tx -> Bank.sum(tx.memory(file), 8))).isEqualTo(2L * 3 * rounds);
  }

  @Tag("soak")
  @ParameterizedTest
  @EnumSource
  void atLength(ConflictPolicy policy) throws Exception {
    noMoneyOrUpdateIsLost(Durability.NONDURABLE, policy, 200_000);
  }

  static final class Bank {
    public static void main(String[] arguments) throws Exception {
      try (Store store = Store.attach(Path.of(arguments[0]))) {
        MappedFile file = store.map(Path.of(arguments[1]), 0);
        System.out.println("open");
        work(store, file, Long.parseLong(arguments[2]), Integer.parseInt(arguments[3]));
      }
    }

    static void work(Store store, MappedFile file, long seed, int rounds) throws Exception {
      inThreads(
          3,
          thread -> {
            Random random = new Random(seed + thread);
            for (int round = 0; round < rounds; round++) {
              Way way = random.nextInt(30) == 0 ? Way.MAPPED.ifAvailable() : Way.CHECKED;
              store.run(tx -> transfer(way.of(tx, file), random));
              if (random.nextInt(20) == 0) {
                try (Transaction tx = random.nextBoolean() ? store.begin() : store.beginQuery()) {
                  assertThat(sum(way.of(tx, file), 0)).isZero();
                }
              }
            }
          });
    }

    private static void transfer(Memory memory, Random random) {
      long from = (long) random.nextInt(ACCOUNTS) * SPACING;
      long to = (long) random.nextInt(ACCOUNTS) * SPACING;
      memory.putLong(from, memory.getLong(from) - 7);
      memory.putLong(from + 8, memory.getLong(from + 8) + 1);
      memory.addLong(to, 7);
    }

    static long sum(Memory memory, int field) {
      long sum = 0;
      for (long account = 0; account < ACCOUNTS; account++) {
        sum += memory.getLong(account * SPACING + field);
      }
      return sum;
    }
  }
}
