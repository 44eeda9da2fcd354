package io.libxac.btree;

import static io.libxac.btree.Fixtures.key;
import static io.libxac.btree.Fixtures.number;
import static java.time.Duration.ZERO;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.CorruptStoreException;
import io.libxac.Fifo;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.testing.Seeds;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Queue;
import java.util.Random;
import java.util.concurrent.Future;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Leases within one process, by a wall clock that only the test moves. */
class LeaseTest {
  private static final Duration MINUTE = Duration.ofMinutes(1);
  private static final Duration YEAR = Duration.ofDays(365);

  @TempDir Path folder;
  private volatile Instant now = Instant.parse("2030-01-01T00:00:00Z");
  private Store store;
  private MappedFile file;
  private CommitQueue queue;
  private BTreeMap results;

  @BeforeEach
  void open() {
    store = Fixtures.open(folder);
    queue = CommitQueue.open(store, folder.resolve("queue"), () -> now);
    file = store.map(folder.resolve("queue"), 0);
    results = BTreeMap.open(store, folder.resolve("results"));
  }

  @AfterEach
  void verifyAndClose() {
    queue.verify();
    store.close();
  }

  private void pass(Duration time) {
    now = now.plus(time);
  }

  private LeasedMessage leased(long number) throws InterruptedException {
    queue.enqueue(key(number));
    return queue.lease(MINUTE, ZERO);
  }

  /** A message of the model that has been leased. */
  private static final class Held {
    byte[] message;
    int deliveries;
    Instant due;
    long order;
    LeasedMessage lease;
  }

  private record Handle(Held held, LeasedMessage lease) {}

  @Test
  void agreesWithAModelWhileTheClockJumpsBothWays() throws Exception {
    Random random = new Random(Seeds.next("LeaseTest.model"));
    Queue<byte[]> fresh = new ArrayDeque<>();
    List<Held> held = new ArrayList<>();
    List<Handle> handles = new ArrayList<>();
    for (int step = 0; step < 12_000; step++) {
      Held due =
          held.stream()
              .filter(one -> !one.due.isAfter(now))
              .min(Comparator.<Held, Instant>comparing(one -> one.due).thenComparing(h -> h.order))
              .orElse(null);
      byte[] next = due != null ? due.message : fresh.peek();
      assertThat(queue.peek()).isEqualTo(next);
      assertThat(queue.size()).isEqualTo(fresh.size() + held.size());
      Duration time = Duration.ofSeconds(1 + random.nextInt(100));
      int choice = random.nextInt(step % 4000 < 3000 ? 0 : 4, 20);
      if (choice < 6) {
        int[] lengths = {0, 128, 129, 368, 369, random.nextInt(200), random.nextInt(9000)};
        byte[] message = Fixtures.bytes(random, lengths[random.nextInt(lengths.length)]);
        queue.enqueue(message);
        fresh.add(message);
      } else if (choice < 11) {
        LeasedMessage lease = queue.lease(time, ZERO);
        assertThat(lease == null ? null : lease.message()).isEqualTo(next);
        if (lease != null) {
          Held one = due != null ? due : new Held();
          if (due == null) {
            one.message = fresh.remove();
            held.add(one);
          }
          assertThat(lease.deliveries()).isEqualTo(++one.deliveries);
          one.due = now.plus(time);
          one.order = step;
          one.lease = lease;
          handles.add(new Handle(one, lease));
        }
      } else if (choice < 12) {
        assertThat(random.nextBoolean() ? queue.poll() : queue.take(ZERO)).isEqualTo(next);
        if (due != null) {
          held.remove(due);
          due.lease = null;
        } else {
          fresh.poll();
        }
      } else if (choice < 13) {
        pass(Duration.ofSeconds(random.nextInt(-8, 10)));
      } else if (!handles.isEmpty()) {
        int age = random.nextInt(Math.min(handles.size(), 1 << random.nextInt(10)));
        settle(handles.get(handles.size() - 1 - age), held, choice < 18 ? null : time);
      }
      if (step % 200 == 0) {
        queue.verify();
      }
    }
    assertThat(store.<Integer>read(file, memory -> memory.getInt(12)))
        .as("extents")
        .isGreaterThan(1);
  }

  /** Gives the message back with the delay, or acknowledges it if there is none. */
  private void settle(Handle handle, List<Held> held, Duration delay) {
    Held one = handle.held();
    boolean latest = one.lease == handle.lease();
    if (delay != null) {
      assertThat(handle.lease().giveBack(delay)).isEqualTo(latest);
      if (latest) {
        one.due = now.plus(delay);
        one.lease = null;
      }
    } else if (latest && now.isBefore(one.due)) {
      handle.lease().acknowledge();
      held.remove(one);
      one.lease = null;
    } else {
      assertThatThrownBy(handle.lease()::acknowledge).isInstanceOf(LeaseLostException.class);
    }
  }

  @Test
  void anAcknowledgementCommitsOrRollsBackWithItsTransaction() throws Exception {
    LeasedMessage job = leased(1);
    try (Transaction abandoned = store.begin()) {
      abandoned.run(tx -> job.acknowledge());
    }
    assertThat(queue.size()).isOne();
    store.run(
        tx -> {
          results.put(key(1), job.message());
          job.acknowledge();
        });
    pass(YEAR);
    assertThat(queue.lease(MINUTE, ZERO)).isNull();
    assertThat(queue.size()).isZero();
    assertThat(results.get(key(1))).isEqualTo(key(1));
  }

  @Test
  void aLateAcknowledgementCommitsNothingEvenIfItIsCaught() throws Exception {
    LeasedMessage job = leased(1);
    pass(MINUTE);
    assertThatThrownBy(
            () ->
                store.run(
                    tx -> {
                      results.put(key(1), key(1));
                      job.acknowledge();
                    }))
        .isInstanceOf(LeaseLostException.class)
        .hasMessageContaining("has run out");
    assertThatIllegalStateException()
        .isThrownBy(
            () ->
                store.run(
                    tx -> {
                      results.put(key(1), key(1));
                      assertThatThrownBy(job::acknowledge).isInstanceOf(LeaseLostException.class);
                    }));
    try (Transaction tx = store.begin()) {
      tx.run(same -> results.put(key(1), key(1)));
      assertThatThrownBy(() -> tx.run(same -> job.acknowledge()))
          .isInstanceOf(LeaseLostException.class);
      assertThatIllegalStateException().isThrownBy(tx::commit);
    }
    assertThat(results.count()).isZero();
    assertThat(queue.lease(MINUTE, ZERO).deliveries()).isEqualTo(2);
  }

  /** The clock goes back again, so that only the ticket can tell the two leases apart. */
  @Test
  void aRedeliveryBeatsAnAcknowledgementThatHasNotCommitted() throws Exception {
    LeasedMessage first = leased(1);
    List<LeasedMessage> second = new ArrayList<>();
    assertThatThrownBy(
            () ->
                store.runThrowing(
                    tx -> {
                      results.put(key(1), key(1));
                      first.acknowledge();
                      pass(YEAR);
                      second.add(Fixtures.inBackground(() -> queue.lease(MINUTE, ZERO)).get());
                      pass(YEAR.negated());
                    }))
        .isInstanceOf(LeaseLostException.class)
        .hasMessageContaining("delivered again");
    assertThat(results.count()).isZero();
    assertThat(first.giveBack(ZERO)).isFalse();
    second.get(0).acknowledge();
    assertThat(queue.size()).isZero();
  }

  @Test
  void anAcknowledgementConflictsWithNothingThatOthersDo() throws Exception {
    LeasedMessage mine = leased(0);
    try (Transaction tx = store.begin()) {
      tx.run(same -> mine.acknowledge());
      for (int i = 1; i < 1000; i++) {
        LeasedMessage other = leased(i);
        if (i % 3 == 0) {
          other.acknowledge();
        } else if (i % 3 == 1) {
          other.giveBack(MINUTE);
        }
      }
      tx.commit();
    }
    assertThat(queue.size()).isEqualTo(666);
  }

  @Test
  void aSleeperWakesForAMessageThatIsGivenBackAndForAJumpOfTheClock() throws Exception {
    LeasedMessage first = leased(1);
    Future<LeasedMessage> second = Fixtures.inBackground(() -> queue.lease(YEAR, MINUTE));
    assertThat(queue.lease(MINUTE, Duration.ofMillis(50))).isNull();
    assertThat(first.giveBack(ZERO)).isTrue();
    assertThat(second.get().deliveries()).isEqualTo(2);
    Future<byte[]> third = Fixtures.inBackground(() -> queue.take(MINUTE));
    assertThat(queue.take(Duration.ofMillis(50))).isNull();
    pass(YEAR);
    assertThat(third).succeedsWithin(Duration.ofSeconds(30)).isEqualTo(key(1));
  }

  @Test
  void aPoisonedMessageCanBeSetAside() throws Exception {
    CommitQueue dead = CommitQueue.open(store, folder.resolve("dead"));
    queue.enqueue(key(0));
    queue.enqueue(key(1));
    List<Long> tried = new ArrayList<>();
    for (; queue.size() > 0; pass(Duration.ofSeconds(1))) {
      LeasedMessage job = queue.lease(MINUTE, ZERO);
      if (job != null && job.deliveries() > 3) {
        store.run(
            tx -> {
              dead.enqueue(job.message());
              job.acknowledge();
            });
      } else if (job != null && tried.add(number(job.message())) && number(job.message()) == 0) {
        job.giveBack(Duration.ofSeconds(5));
      } else if (job != null) {
        job.acknowledge();
      }
    }
    assertThat(tried).containsExactly(0L, 1L, 0L, 0L);
    assertThat(dead.poll()).isEqualTo(key(0));
  }

  @Test
  void spaceIsUsedAgainLongBeforeTheLeasesWouldEnd() throws Exception {
    Queue<LeasedMessage> working = new ArrayDeque<>();
    for (int i = 0; i < 5000; i++) {
      queue.enqueue(new byte[1000]);
      working.add(queue.lease(YEAR, ZERO));
      if (working.size() > 20) {
        working.remove().acknowledge();
      }
    }
    assertThat(store.<Long>read(file, Memory::size)).isLessThan(256 << 10);
  }

  @Test
  void aBacklogKeepsItsOrderAndItsSpaceBecomesCells() throws Exception {
    store.run(
        tx -> {
          for (int i = 0; i < 4000; i++) {
            queue.enqueue(Arrays.copyOf(key(i), 500));
          }
        });
    assertThat(number(queue.lease(MINUTE, ZERO).message())).isZero();
    queue.enqueue(key(4000));
    queue.verify();
    for (int i = 1; i <= 4000; i++) {
      assertThat(number(queue.poll())).isEqualTo(i);
    }
    long size = store.read(file, Memory::size);
    for (int i = 0; i < 4000; i++) {
      leased(i);
    }
    assertThat(store.<Long>read(file, Memory::size)).isLessThan(size + (16 << 10));
    assertSizeAfterReopening(4001);
  }

  private void assertSizeAfterReopening(int messages) {
    store.close();
    open();
    assertThat(queue.size()).isEqualTo(messages);
  }

  /** Those releases use the ring at offset 4,096, and look at the version only when they open. */
  @Test
  void anOlderReleaseThatHasTheQueueOpenIsStopped() throws Exception {
    queue.enqueue(key(1));
    assertThat(store.<Integer>read(file, memory -> memory.getInt(8))).isOne();
    leased(2);
    assertThat(store.<Integer>read(file, memory -> memory.getInt(8))).isEqualTo(2);
    assertThatThrownBy(() -> store.run(tx -> Fifo.append(tx.memory(file), 4096, key(3))))
        .isInstanceOf(CorruptStoreException.class);
    assertThat(queue.poll()).isEqualTo(key(2));
    assertThat(queue.poll()).isNull();
    assertThatThrownBy(() -> store.run(tx -> Fifo.poll(tx.memory(file), 4096)))
        .isInstanceOf(CorruptStoreException.class);
  }

  @Test
  void misuseIsRefusedAndChangesNothing() throws Exception {
    LeasedMessage job = leased(1);
    assertThatIllegalArgumentException().isThrownBy(() -> queue.lease(ZERO, MINUTE));
    assertThatIllegalArgumentException().isThrownBy(() -> job.giveBack(MINUTE.negated()));
    store.run(tx -> assertThatIllegalStateException().isThrownBy(() -> queue.lease(MINUTE, ZERO)));
    store.query(tx -> assertThatIllegalStateException().isThrownBy(job::acknowledge));
    job.message()[0] = 1;
    assertThat(job.message()).isEqualTo(key(1));
    assertThat(job.giveBack(ZERO)).isTrue();
    Duration forever = ChronoUnit.FOREVER.getDuration();
    LeasedMessage again = queue.lease(forever, forever);
    pass(YEAR);
    again.acknowledge();
    assertThatThrownBy(again::acknowledge).isInstanceOf(LeaseLostException.class);
    Thread.currentThread().interrupt();
    assertThatThrownBy(() -> queue.lease(MINUTE, MINUTE)).isInstanceOf(InterruptedException.class);
  }
}
