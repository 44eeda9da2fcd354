package io.libxac.replica;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.ConflictException;
import io.libxac.MappedFile;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.TransactionId;
import io.libxac.UnknownTransactionException;
import java.nio.file.Path;
import java.util.List;
import java.util.function.Predicate;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Transaction identifiers that are made on one node and asked about on all. */
class IdsOnNodesTest {
  private static final Path RING = Path.of("libxac.ids");

  @TempDir static Path root;
  private static LocalCluster cluster;

  @BeforeAll
  static void start() {
    cluster = new LocalCluster(root, LocalCluster.PATIENT, "a", "b", "c");
  }

  @AfterAll
  static void stop() {
    cluster.close();
  }

  private static List<Boolean> answers(Predicate<Store> question) {
    return cluster.nodes().stream().map(Node::store).map(question::test).toList();
  }

  private static void assertOrdered(TransactionId first, TransactionId second) {
    assertThat(answers(store -> store.isSerializedBefore(first, second))).containsOnly(true);
    assertThat(answers(store -> store.isSerializedBefore(second, first))).containsOnly(false);
  }

  @Test
  void everyNodeSeesThePapersOrderEvenAfterARestart() {
    String follower = cluster.follower();
    TransactionId one;
    TransactionId two;
    try (Transaction x = cluster.store(follower).begin();
        Transaction y = cluster.store(cluster.leader()).begin()) {
      one = x.call(joined -> cluster.store(follower).update(Transaction::id));
      two = TransactionId.parse(y.id().toString());
      assertThat(answers(s -> s.isSerializedBefore(one, two) || s.isSerializedBefore(two, one)))
          .containsOnly(false);
      assertOrdered(one, x.id());
      y.commit();
      assertOrdered(two, one);
      assertThat(answers(store -> store.isDone(one) || store.isAborted(one))).containsOnly(false);
      x.commit();
    }
    TransactionId orphan = cluster.store(follower).begin().id();
    cluster.stop(follower);
    cluster.start(follower).awaitReady(Fixtures.PATIENCE);
    assertOrdered(two, one);
    assertThat(answers(store -> store.isDone(one))).containsOnly(true);
    assertThat(answers(store -> store.isDone(orphan))).containsOnly(false);
  }

  @Test
  void everyNodeLearnsOfRollbacksAndConflicts() {
    Store a = cluster.store("a");
    Store b = cluster.store("b");
    MappedFile onA = a.map(Path.of("data.db"), 4096);
    MappedFile onB = b.map(Path.of("data.db"), 4096);
    TransactionId closed;
    TransactionId loser;
    TransactionId undone;
    try (Transaction tx = a.begin()) {
      closed = tx.id();
    }
    try (Transaction first = a.begin();
        Transaction second = b.begin()) {
      loser = first.id();
      first.memory(onA).putLong(0, 1);
      second.memory(onB).putLong(0, 2);
      try (Transaction nested = second.beginNested()) {
        undone = nested.id();
      }
      second.commit();
      assertThatThrownBy(first::commit).isInstanceOf(ConflictException.class);
      assertThat(answers(store -> store.isDone(second.id()))).containsOnly(true);
    }
    for (TransactionId id : List.of(closed, loser, undone)) {
      assertThat(answers(store -> store.isAborted(id) && !store.isDone(id))).containsOnly(true);
    }
  }

  @Test
  void droppingTheRecordsForgetsEveryAnswer() {
    TransactionId old = cluster.store("a").update(Transaction::id);
    cluster.node("b").drop(RING);
    assertThatThrownBy(() -> cluster.store("a").isDone(old))
        .isInstanceOf(UnknownTransactionException.class);
    TransactionId young = cluster.store("c").update(Transaction::id);
    assertThat(answers(store -> store.isDone(young))).containsOnly(true);
  }
}
