package io.libxac.identifiers;

import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.Transaction;
import io.libxac.TransactionId;
import io.libxac.fixtures.StoreFixture;
import java.nio.file.Path;
import java.util.List;

/** A store, and short ways to ask it about identifiers. */
abstract class IdFixture extends StoreFixture {
  boolean before(TransactionId first, TransactionId second) {
    return store.isSerializedBefore(first, second);
  }

  void assertOrdered(TransactionId first, TransactionId second) {
    assertThat(List.of(before(first, second), before(second, first))).containsExactly(true, false);
  }

  Path ringFile() {
    return storeFolder().resolve("libxac.ids");
  }

  /** The paper's plain constructor: a child that is begun and committed just for its name. */
  TransactionId unique(Transaction tx) {
    return tx.call(joined -> store.update(Transaction::id));
  }
}
