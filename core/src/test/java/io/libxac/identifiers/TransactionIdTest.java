package io.libxac.identifiers;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.ConflictPolicy;
import io.libxac.Internals;
import io.libxac.Options;
import io.libxac.Transaction;
import io.libxac.TransactionId;
import io.libxac.fixtures.FailingSyncs;
import io.libxac.testing.Seeds;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Transaction identifiers in one process. The paper is Herlihy, Ling and Wing's, on Avalon. */
class TransactionIdTest extends IdFixture {
  /** An element of the paper's queue, which has a page to itself and is tagged by its enqueuer. */
  private void enqueue(Transaction tx, int element) {
    tx.memory(file).putBytes((long) element * PAGE, unique(tx).toBytes(), 0, TransactionId.BYTES);
  }

  private TransactionId tag(Transaction tx, int element) {
    byte[] bytes = new byte[TransactionId.BYTES];
    tx.memory(file).getBytes((long) element * PAGE, bytes, 0, bytes.length);
    return TransactionId.fromBytes(bytes);
  }

  @ParameterizedTest
  @EnumSource(ConflictPolicy.class)
  void thePapersQueueGivesItsElementsInCommitOrder(ConflictPolicy policy) {
    open(FAST.withPolicy(policy), 16 * PAGE);
    try (Transaction x = store.begin();
        Transaction y = store.begin()) {
      enqueue(x, 1);
      enqueue(y, 2);
      enqueue(x, 3);
      y.commit();
      x.commit();
    }
    try (Transaction z = store.begin()) {
      List<Integer> elements = new ArrayList<>(List.of(1, 2, 3));
      elements.sort((one, two) -> before(tag(z, one), tag(z, two)) ? -1 : 1);
      assertThat(elements).containsExactly(2, 1, 3);
      for (int element : elements) {
        assertThat(store.isDone(tag(z, element))).isTrue();
        assertOrdered(tag(z, element), z.id());
      }
      z.commit();
    }
    assertThat(store.stats().aborts()).isZero();
  }

  @Test
  void runningTransactionsBecomeComparableAsTheyCommit() {
    open();
    try (Transaction x = store.begin();
        Transaction y = store.begin()) {
      TransactionId first = unique(x);
      TransactionId second = unique(x);
      assertThat(x.id()).isEqualTo(x.id()).isNotEqualTo(y.id()).isNotEqualTo(first);
      assertThat(before(x.id(), y.id()) || before(y.id(), x.id())).isFalse();
      assertThat(before(first, y.id()) || before(x.id(), x.id())).isFalse();
      assertOrdered(first, second);
      assertOrdered(second, x.id());
      assertThat(first.isDescendantOf(x.id()) && first.isDescendantOf(first)).isTrue();
      assertThat(x.id().isDescendantOf(first) || first.isDescendantOf(y.id())).isFalse();
      assertThat(store.isDone(first)).isFalse();
      y.commit();
      assertOrdered(y.id(), first);
      x.commit();
      assertOrdered(y.id(), first);
      assertThat(store.isDone(first)).isTrue();
    }
  }

  /**
   * A transaction of the model. Its end is a tick of one clock, or the far future while it runs.
   */
  private static final class Model {
    Transaction tx;
    Model parent;
    Model child;
    TransactionId id;
    long end = Long.MAX_VALUE;
    boolean rolledBack;

    Model root() {
      return parent == null ? this : parent.root();
    }

    int depth() {
      return parent == null ? 0 : 1 + parent.depth();
    }

    boolean isUnder(Model other) {
      return this == other || (parent != null && parent.isUnder(other));
    }

    boolean isUndone() {
      return rolledBack || (parent != null && parent.isUndone());
    }

    boolean isAborted() {
      return root().end != Long.MAX_VALUE && isUndone();
    }

    boolean isBefore(Model other) {
      if (isAborted() || other.isAborted()) {
        return true;
      }
      if (root() != other.root()) {
        return root().end < other.root().end;
      }
      return this != other && (isUnder(other) || (!other.isUnder(this) && end < other.end));
    }

    void finish(long tick, boolean commits) {
      for (Model open = this; open != null; open = open.child) {
        open.end = tick;
        open.rolledBack = !commits;
      }
      if (commits) {
        tx.commit();
      }
      tx.close();
      if (parent != null) {
        parent.child = null;
      }
    }
  }

  @Test
  void everyAnswerMatchesAModelOfRandomTrees() {
    open();
    Random random = new Random(Seeds.next("everyAnswerMatchesAModelOfRandomTrees"));
    Model[] roots = new Model[3];
    List<Model> named = new ArrayList<>();
    for (int tick = 0; tick < 4000; tick++) {
      int lane = random.nextInt(roots.length);
      if (roots[lane] == null || roots[lane].end != Long.MAX_VALUE) {
        roots[lane] = new Model();
        roots[lane].tx = store.begin();
      }
      Model chosen = roots[lane];
      while (chosen.child != null && random.nextInt(8) > 0) {
        chosen = chosen.child;
      }
      int action = random.nextInt(10);
      if (action < 4 && chosen.child == null && chosen.depth() < 8) {
        chosen.child = new Model();
        chosen.child.parent = chosen;
        chosen.child.tx = chosen.tx.beginNested();
      } else if (action < 7) {
        chosen.id = TransactionId.parse(chosen.tx.id().toString());
        named.add(chosen);
      } else {
        chosen.finish(tick, chosen.child == null && random.nextInt(4) > 0);
      }
      for (int i = 0; i < 4 && !named.isEmpty(); i++) {
        int reach = Math.min(named.size(), i == 0 ? Integer.MAX_VALUE : 12);
        check(
            named.get(named.size() - 1 - random.nextInt(reach)),
            named.get(named.size() - 1 - random.nextInt(reach)));
      }
    }
    for (Model root : roots) {
      if (root.end == Long.MAX_VALUE) {
        root.finish(4000, false);
      }
    }
    store.close();
    open();
    for (int i = 1; i < named.size(); i++) {
      check(named.get(i), named.get(i - 1));
    }
  }

  private void check(Model one, Model two) {
    assertThat(store.isDone(one.id)).isEqualTo(one.root().end != Long.MAX_VALUE && !one.isUndone());
    assertThat(before(one.id, two.id)).isEqualTo(one.isBefore(two));
    assertThat(store.isAborted(one.id)).isEqualTo(one.isAborted());
    assertThat(one.id.isDescendantOf(two.id)).isEqualTo(one.isUnder(two));
    assertThat(one.id.equals(two.id)).isEqualTo(one == two);
  }

  @Test
  void threadsAreOrderedAsTheirCommitsAreAndNeverConflict() throws Exception {
    open();
    store.update(Transaction::id);
    Map<Long, TransactionId> byTimestamp = new ConcurrentSkipListMap<>();
    inThreads(
        4,
        thread -> {
          TransactionId seen = store.update(Transaction::id);
          for (int i = 0; i < 2500; i++) {
            try (Transaction tx = store.begin()) {
              tx.window(file).getLong(0);
              assertOrdered(seen, tx.id());
              tx.commit();
              byTimestamp.put(tx.commitTimestamp(), tx.id());
            }
          }
        });
    List<TransactionId> ids = List.copyOf(byTimestamp.values());
    assertThat(ids).hasSize(10_000);
    for (int i = 1; i < ids.size(); i++) {
      assertOrdered(ids.get(i - 1), ids.get(i));
    }
    assertThat(store.stats().aborts()).isZero();
  }

  @Test
  void eachAttemptOfABodyHasItsOwnIdentifier() {
    open();
    List<TransactionId> attempts = new ArrayList<>();
    store.run(
        tx -> {
          tx.memory(file).getLong(0);
          attempts.add(tx.id());
          if (attempts.size() < 3) {
            put(0, attempts.size());
          }
        });
    assertThat(attempts).doesNotHaveDuplicates();
    assertThat(attempts.stream().map(store::isDone)).containsExactly(false, false, true);
    assertThat(attempts.stream().map(store::isAborted)).containsExactly(true, true, false);
  }

  @Test
  void onlyUpdatesAndWhatTheyContainHaveIdentifiers() {
    open();
    assertThatThrownBy(() -> store.query(Transaction::id))
        .isInstanceOf(IllegalStateException.class)
        .hasMessageContaining("query");
    Transaction ended = store.update(tx -> tx);
    assertThatThrownBy(ended::id).isInstanceOf(IllegalStateException.class);
    assertThat(store.files()).containsExactly(file.path());

    TransactionId inner = store.update(tx -> store.query(Transaction::id));
    boolean done = store.query(tx -> store.isDone(inner));
    assertThat(done).isTrue();
    assertThat(store.files()).containsExactly(file.path(), ringFile());
    store.close();
    assertThatThrownBy(() -> store.isDone(inner)).isInstanceOf(IllegalStateException.class);
  }

  @Test
  void awaitWakesWhenATransactionIsDone() throws Exception {
    open();
    try (Transaction tx = store.begin()) {
      TransactionId id = tx.id();
      CountDownLatch probed = new CountDownLatch(1);
      CompletableFuture<Boolean> woke = new CompletableFuture<>();
      new Thread(
              () -> {
                try {
                  woke.complete(
                      store.await(
                          probe -> {
                            boolean done = store.isDone(id);
                            probed.countDown();
                            return done ? Boolean.TRUE : null;
                          },
                          Duration.ofMinutes(2)));
                } catch (InterruptedException | RuntimeException e) {
                  woke.completeExceptionally(e);
                }
              })
          .start();
      probed.await();
      tx.commit();
      assertThat(woke.get(1, TimeUnit.MINUTES)).isTrue();
    }
  }

  @Test
  void aCommitThatAnUpdateHasSeenIsDoneThoughItsSyncIsSlow() throws Exception {
    FailingSyncs syncs = new FailingSyncs();
    store = Internals.open(storeFolder(), Options.defaults(), syncs.disk);
    file = store.map(dataFile(), PAGE);
    Transaction writer = store.begin();
    enqueue(writer, 0);
    CompletableFuture<Boolean> syncing = new CompletableFuture<>();
    CompletableFuture<Boolean> answered = new CompletableFuture<>();
    syncs.beforeSync =
        () -> {
          syncing.complete(true);
          answered.completeOnTimeout(true, 200, TimeUnit.MILLISECONDS).join();
        };
    Thread committer = new Thread(writer::commit);
    committer.start();
    syncing.get();
    try (Transaction reader = store.begin()) {
      assertThat(store.isDone(tag(reader, 0))).isTrue();
    } finally {
      answered.complete(true);
      committer.join();
    }
  }
}
