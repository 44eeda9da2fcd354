package io.libxac.isolation;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.ConflictPolicy;
import io.libxac.Memory;
import io.libxac.Status;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.XacException;
import io.libxac.fixtures.StoreFixture;
import io.libxac.fixtures.Way;
import io.libxac.testing.Child;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.MethodSource;

class PolicyTest extends StoreFixture {
  static Stream<Arguments> policiesAndWays() {
    return Arrays.stream(ConflictPolicy.values())
        .flatMap(policy -> Arrays.stream(Way.values()).map(way -> Arguments.of(policy, way)));
  }

  @ParameterizedTest
  @MethodSource("policiesAndWays")
  void theLoserIsChosenAtTheFirstTouch(ConflictPolicy policy, Way way) {
    open(FAST.withPolicy(policy), PAGE);
    for (int choice = 0; choice < 8; choice++) {
      boolean olderComesFirst = (choice & 1) == 0;
      boolean firstWrites = (choice & 2) != 0;
      boolean secondWrites = (choice & 4) != 0;
      try (Transaction older = store.begin();
          Transaction younger = store.begin()) {
        Transaction first = olderComesFirst ? older : younger;
        Transaction second = olderComesFirst ? younger : older;
        touch(way.of(first, file), firstWrites);
        touch(way.of(second, file), secondWrites);
        List<Transaction> losers =
            switch (firstWrites || secondWrites ? policy : ConflictPolicy.OPTIMISTIC) {
              case OPTIMISTIC -> List.of();
              case SELF_ABORT -> List.of(second);
              case SELFISH_ABORT -> List.of(first);
              case OLDEST_WINS -> List.of(younger);
              case YOUNGEST_WINS -> List.of(older);
            };
        assertThat(Stream.of(older, younger).filter(tx -> tx.validate() == Status.FAILED))
            .isEqualTo(losers);
        if (!losers.isEmpty()) {
          assertThat(commits(losers.get(0))).isFalse();
          assertThat(commits(losers.contains(older) ? younger : older)).isTrue();
        }
      }
    }
  }

  private static void touch(Memory memory, boolean write) {
    long value = memory.getLong(0);
    if (write) {
      memory.putLong(0, value + 1);
    }
  }

  @ParameterizedTest
  @MethodSource("policiesAndWays")
  void differentPagesNeverConflict(ConflictPolicy policy, Way way) {
    open(FAST.withPolicy(policy), 8L << 30);
    try (Transaction a = store.begin();
        Transaction b = store.begin()) {
      for (int shift = 12; shift < 33; shift++) {
        way.of(shift % 2 == 0 ? a : b, file).putLong(1L << shift, shift);
      }
      a.commit();
      b.commit();
    }
    assertThat(get(1L << 32) + get(1L << 31)).isEqualTo(63);
  }

  @ParameterizedTest
  @MethodSource("policiesAndWays")
  void pendingTransactionMovesToALaterParent(ConflictPolicy policy, Way way) {
    open(FAST.withPolicy(policy), 4 * PAGE);
    try (Transaction tx = store.begin();
        Transaction query = store.beginQuery()) {
      tx.memory(file).getLong(0);
      put(PAGE, 5);
      Memory memory = way.of(tx, file);
      memory.putLong(PAGE, memory.getLong(PAGE) + 1);
      tx.commit();
      assertThat(way.of(query, file).getLong(PAGE)).isZero();
    }
    assertThat(get(PAGE)).isEqualTo(6);
  }

  @ParameterizedTest
  @EnumSource
  void validateReportsACommittedConflict(Way way) {
    open();
    try (Transaction tx = store.begin()) {
      way.of(tx, file).getLong(0);
      assertThat(tx.validate()).isEqualTo(Status.PENDING);
      put(0, 1);
      assertThat(tx.validate()).isEqualTo(Status.FAILED);
      assertThat(commits(tx)).isFalse();
    }
  }

  @Test
  void claimsReachOtherProcessesAndDieWithTheirs() {
    open(FAST.withPolicy(ConflictPolicy.SELF_ABORT), PAGE);
    try (Child child = Child.start(Claimant.class, storeFolder(), dataFile())) {
      child.await("claimed");
      for (Way way : Way.values()) {
        try (Transaction tx = store.begin()) {
          way.of(tx, file).getLong(0);
          assertThat(tx.validate()).isEqualTo(Status.FAILED);
        }
      }
    }
    store.stats();
    put(0, 2);
    assertThat(get(0)).isEqualTo(2);
  }

  static final class Claimant {
    public static void main(String[] arguments) throws Exception {
      Store store = Store.attach(Path.of(arguments[0]));
      Way.WINDOW.ifAvailable().of(store.begin(), store.map(Path.of(arguments[1]), 0)).putLong(0, 1);
      System.out.println("claimed");
      System.in.read();
    }
  }

  @Test
  void modesThatCannotMixAreRefused() {
    open();
    assertThatThrownBy(() -> Store.open(storeFolder()))
        .isExactlyInstanceOf(XacException.class)
        .hasMessageContaining("open as NONDURABLE");
    assertThatThrownBy(() -> Store.open(storeFolder(), FAST.withPolicy(ConflictPolicy.OLDEST_WINS)))
        .hasMessageContainingAll("OPTIMISTIC", "OLDEST_WINS");
    assertThat(store.stats().processes()).isEqualTo(1);
  }
}
