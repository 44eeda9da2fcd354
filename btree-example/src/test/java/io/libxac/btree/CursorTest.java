package io.libxac.btree;

import static io.libxac.btree.Fixtures.key;
import static io.libxac.btree.Fixtures.number;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.sun.management.ThreadMXBean;
import io.libxac.Memory;
import io.libxac.Store;
import io.libxac.Transaction;
import java.lang.management.ManagementFactory;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Cursors in transactions. BTreeModelTest checks their moves against a model. */
class CursorTest {
  @TempDir Path folder;
  private Store store;
  private BTreeMap tree;

  @BeforeEach
  void open() {
    store = Fixtures.open(folder);
    tree = BTreeMap.open(store, folder.resolve("tree"));
  }

  @AfterEach
  void verifyAndClose() {
    tree.verify();
    store.close();
  }

  private void fill(int count, int valueBytes) {
    for (int i = 0; i < count; i++) {
      tree.put(key(i), new byte[valueBytes]);
    }
  }

  @Test
  void movingAndReadingAllocateNothing() {
    fill(200, 512);
    tree.put(key(7), new byte[9000]);
    byte[] target = key(100);
    ThreadMXBean threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
    try (Transaction query = store.beginQuery()) {
      Cursor cursor = tree.cursor(query, null, null);
      long least = Long.MAX_VALUE;
      long bytes = 0;
      for (int round = 0; round < 5; round++) {
        long before = threads.getCurrentThreadAllocatedBytes();
        for (boolean more = cursor.first(); more; more = cursor.next()) {
          bytes += cursor.key().size() + cursor.value().size() + cursor.value().getLong(500);
        }
        for (boolean more = cursor.seek(target); more; more = cursor.previous()) {
          bytes += cursor.key().getByte(0);
        }
        least = Math.min(least, threads.getCurrentThreadAllocatedBytes() - before);
      }
      assertThat(least).isZero();
      assertThat(bytes).isEqualTo(5 * (200 * 8 + 199 * 512 + 9000));
    }
  }

  @Test
  void aCursorIsDeadOnceItsTransactionHasEnded() {
    fill(3, 8);
    for (int steps = 0; steps < 5; steps++) {
      Transaction query = store.beginQuery();
      Cursor cursor = tree.cursor(query, null, null);
      Memory value = cursor.value();
      for (int i = 0; i < steps; i++) {
        cursor.next();
      }
      query.close();
      tree.put(key(1), key(steps));
      for (Runnable use :
          List.<Runnable>of(
              cursor::next,
              cursor::previous,
              cursor::first,
              cursor::copyKey,
              cursor::copyValue,
              value::size,
              () -> value.getLong(0))) {
        assertThatIllegalStateException()
            .isThrownBy(use::run)
            .withMessage("the transaction has ended");
      }
    }
  }

  @Test
  void aKeyOrValueCannotBeWrittenOrReadPastItsEnd() {
    fill(3, 8);
    store.run(
        tx -> {
          Cursor cursor = tree.cursor(tx, null, null);
          assertThatThrownBy(cursor.key()::size).hasMessage("the cursor is not at an entry");
          cursor.next();
          assertThatIllegalStateException().isThrownBy(() -> cursor.value().putLong(0, 1));
          assertThatThrownBy(() -> cursor.key().getInt(5))
              .isInstanceOf(IndexOutOfBoundsException.class)
              .hasMessage("4 bytes at offset 5 are outside the key's 8 bytes");
          assertThat(cursor.value().search(0, 2, 4, 1)).isEqualTo(2);
        });
  }

  @Test
  void aPrefixMayEndInTheHighestByte() {
    HexFormat hex = HexFormat.of();
    for (String key : List.of("", "01", "01fe", "01ff", "01ff00", "02", "ff", "ffff")) {
      tree.put(hex.parseHex(key), key(0));
    }
    List<String> found = new ArrayList<>();
    try (Transaction query = store.beginQuery()) {
      for (String prefix : List.of("01ff", "ff", "03")) {
        Cursor cursor = tree.prefixCursor(query, hex.parseHex(prefix));
        while (cursor.previous()) {
          found.add(hex.formatHex(cursor.copyKey()));
        }
      }
    }
    assertThat(found).containsExactly("01ff00", "01ff", "ffff", "ff");
  }

  /** The rollback brings back freed leaves that hold the same keys, or takes the pages away. */
  @Test
  void aCursorSeesNothingOfANestedTransactionThatRolledBack() {
    fill(100, 512);
    tree.clear();
    for (int at = 0; at < 400; at += 30) {
      byte[] target = key(at);
      store.run(
          tx -> {
            Cursor cursor = tree.cursor(tx, null, null);
            Transaction nested = tx.beginNested();
            fill(400, 512);
            assertThat(cursor.seek(target)).isTrue();
            nested.close();
            assertThatThrownBy(cursor::copyValue).hasMessageContaining("has been removed");
            assertThat(cursor.next()).isFalse();
          });
    }
  }

  @Test
  void anotherEntryInThePlaceOfOneThatRolledBackIsNotTakenForIt() {
    tree.put(key(1), key(1));
    tree.put(key(9), key(9));
    store.run(
        tx -> {
          Cursor cursor = tree.cursor(tx, null, null);
          Transaction nested = tx.beginNested();
          tree.put(key(4), key(4));
          cursor.seek(key(4));
          nested.close();
          tree.put(key(5), key(5));
          assertThatThrownBy(cursor::copyValue).hasMessageContaining("has been removed");
          cursor.next();
          assertThat(number(cursor.copyValue())).isEqualTo(5);
        });
  }
}
