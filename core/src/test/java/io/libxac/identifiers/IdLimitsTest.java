package io.libxac.identifiers;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.CorruptStoreException;
import io.libxac.Fifo;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.StoreFullException;
import io.libxac.Transaction;
import io.libxac.TransactionId;
import io.libxac.UnknownTransactionException;
import io.libxac.XacException;
import io.libxac.nodes.NodeStores;
import java.io.IOException;
import java.nio.file.Files;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.Comparator;
import java.util.Deque;
import java.util.List;
import org.junit.jupiter.api.Test;

/** How long answers are kept, and the identifiers that a store must refuse. */
class IdLimitsTest extends IdFixture {
  @Test
  void nestingHasItsStatedLimits() {
    open();
    List<TransactionId> ids = new ArrayList<>();
    try (Transaction tx = store.begin()) {
      Deque<Transaction> open = new ArrayDeque<>(List.of(tx));
      while (open.size() <= 8) {
        open.push(open.peek().beginNested());
      }
      assertThat(open.peek().id().isDescendantOf(tx.id())).isTrue();
      assertThatThrownBy(open.peek().beginNested()::id)
          .isInstanceOf(StoreFullException.class)
          .hasMessageContaining("8 deep");
      open.removeLast();
      open.peekLast().close();
      while (ids.size() < 65_535 - 8) {
        try (Transaction child = tx.beginNested()) {
          ids.add(child.id());
          if (ids.size() % 7 != 0) {
            child.commit();
          }
        }
      }
      assertThatThrownBy(() -> unique(tx))
          .isInstanceOf(StoreFullException.class)
          .hasMessageContaining("65,535");
      tx.commit();
    }
    for (int i = 0; i < ids.size(); i++) {
      assertThat(store.isDone(ids.get(i))).isEqualTo((i + 1) % 7 != 0);
    }
  }

  /** Stands in for that many records of other transactions, most of them bitmaps. */
  private void addRecords(int count) {
    MappedFile ring = store.map(ringFile(), 0);
    store.run(
        tx -> {
          Memory memory = tx.memory(ring);
          for (int left = count; left > 0; ) {
            int cells = Math.min(left, 200);
            BitSet bits = new BitSet();
            bits.set(0, 256 * (cells - 1));
            OutcomeRing.Key key = new OutcomeRing.Key(1, left, 0);
            NodeStores.append(memory, 0, OutcomeRing.commitMessage(key, bits));
            left -= cells;
          }
        });
  }

  @Test
  void answersLastExactlyAsLongAsStated() throws IOException {
    open();
    Transaction slow = store.begin();
    TransactionId lost;
    try (Transaction tx = store.begin()) {
      lost = tx.id();
    }
    TransactionId child;
    try (Transaction nested = slow.beginNested()) {
      child = nested.id();
    }
    TransactionId old = store.update(Transaction::id);
    addRecords(TransactionId.RECORDS_KEPT - 1);
    assertThat(List.of(store.isDone(old), store.isDone(lost))).containsExactly(true, false);

    TransactionId young = store.update(Transaction::id);
    for (TransactionId id : List.of(old, lost, slow.id())) {
      for (Runnable question :
          List.<Runnable>of(
              () -> store.isDone(id),
              () -> store.isAborted(id),
              () -> before(id, young),
              () -> before(young, id))) {
        assertThatThrownBy(question::run)
            .isInstanceOf(UnknownTransactionException.class)
            .hasMessageContaining("too old");
      }
    }
    addRecords(TransactionId.RECORDS_KEPT - 2);
    assertThat(store.isDone(young)).isTrue();
    slow.commit(); // Its first cell is the ring's last, and its bitmap is the ring's first.
    assertThat(List.of(store.isDone(slow.id()), store.isAborted(child))).containsOnly(true);
    store.close();
    assertThat(Files.size(ringFile())).isLessThan(33 << 20);
  }

  @Test
  void anotherStoreRefusesToAnswerButABackupDoes() {
    open();
    TransactionId id = store.update(Transaction::id);
    try (Store other = Store.open(folder.resolve("other"), FAST)) {
      assertThatThrownBy(() -> other.isDone(id)).isInstanceOf(UnknownTransactionException.class);
      assertThat(other.files()).isEmpty();
      assertThat(other.update(Transaction::id).isDescendantOf(id)).isFalse();
      assertThatThrownBy(() -> other.isAborted(id))
          .isInstanceOf(UnknownTransactionException.class)
          .hasMessageContaining("another store");
    }
    store.backup(folder.resolve("copy"));
    try (Store copy = Store.open(folder.resolve("copy"), FAST)) {
      assertThat(copy.isDone(id)).isTrue();
      assertThat(copy.isSerializedBefore(copy.update(Transaction::id), id)).isFalse();
    }
  }

  @Test
  void aReadOnlyStoreAnswersAndNamesNothing() {
    open(Options.defaults(), PAGE);
    TransactionId done = store.update(Transaction::id);
    TransactionId running = store.begin().id();
    for (boolean writerIsOpen : List.of(true, false)) {
      try (Store reader = Store.open(storeFolder(), Options.defaults().withReadOnly(true))) {
        assertThat(reader.isSerializedBefore(done, running)).isTrue();
        assertThat(reader.isAborted(running)).isEqualTo(!writerIsOpen);
        assertThatThrownBy(() -> reader.update(Transaction::id))
            .isInstanceOf(XacException.class)
            .hasMessageContaining("may not write");
      }
      store.close();
    }
  }

  @Test
  void damagedIdentifiersAreRefused() {
    open();
    TransactionId id = store.update(this::unique);
    assertThat(id.toString()).matches("[A-Za-z0-9_-]{64}");
    assertThat(TransactionId.fromBytes(id.toBytes())).isEqualTo(id).hasSameHashCodeAs(id);
    for (int bit = 0; bit < 8 * TransactionId.BYTES; bit++) {
      byte[] bytes = id.toBytes();
      bytes[bit / 8] ^= (byte) (1 << bit % 8);
      assertThatThrownBy(() -> TransactionId.fromBytes(bytes)).hasMessageContaining("checksum");
    }
    for (String text : List.of("", "?", "A".repeat(64), id + "AAAA", id.toString().substring(4))) {
      assertThatThrownBy(() -> TransactionId.parse(text))
          .isInstanceOf(IllegalArgumentException.class)
          .hasMessageContaining("not a transaction identifier");
    }
  }

  @Test
  void anotherFileOfTheRingsNameIsLeftAlone() throws IOException {
    open();
    Files.writeString(ringFile(), "my own notes");
    assertThatThrownBy(() -> store.update(Transaction::id))
        .isInstanceOf(CorruptStoreException.class)
        .hasMessageContaining("libxac.ids");
    store.close();
    assertThat(ringFile()).hasContent("my own notes");
  }

  @Test
  void aRecordCommitsBesideAQueuesMessages() {
    open();
    List<TransactionId> ids = new ArrayList<>();
    for (int i = 0; i < 3; i++) {
      store.run(tx -> NodeStores.append(tx.memory(file), 0, tx.id().toBytes()));
      ids.add(TransactionId.fromBytes(store.update(tx -> Fifo.poll(tx.memory(file), 0))));
    }
    Comparator<TransactionId> order = (one, two) -> before(two, one) ? 1 : -1;
    assertThat(ids).isSortedAccordingTo(order).allMatch(store::isDone);
  }
}
