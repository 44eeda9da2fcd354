package io.libxac.isolation;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeFalse;

import io.libxac.ConflictPolicy;
import io.libxac.CorruptStoreException;
import io.libxac.Fifo;
import io.libxac.Memory;
import io.libxac.Transaction;
import io.libxac.fixtures.StoreFixture;
import io.libxac.fixtures.Way;
import io.libxac.windows.Hook;
import java.nio.ByteBuffer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Work that does not truly conflict commits together. */
class CommutingTest extends StoreFixture {
  @ParameterizedTest
  @EnumSource
  void onlyCheckedAccessCoalesces(Way way) {
    assumeFalse(way == Way.MAPPED && Hook.isInstalled(), "the agent makes it checked access");
    open();
    try (Transaction tx = store.begin()) {
      Memory memory = way.of(tx, file);
      memory.putLong(64, memory.getLong(128) + 2);
      put(56, 1);
      assertThat(commits(tx)).isEqualTo(way == Way.CHECKED);
    }
    assertThat(get(56)).isEqualTo(1);
    assertThat(get(64)).isEqualTo(way == Way.CHECKED ? 2 : 0);
  }

  @Test
  void collapsedVersionStillConflicts() {
    open();
    try (Transaction tx = store.begin()) {
      tx.memory(file).putLong(PAGE, tx.memory(file).getLong(0) + 1);
      put(0, 1);
      for (int i = 0; i < 1000; i++) {
        put(64, i);
      }
      assertThat(commits(tx)).isFalse();
    }
  }

  @ParameterizedTest
  @EnumSource
  void addersAndAppendersNeverAbort(ConflictPolicy policy) throws Exception {
    open(FAST.withPolicy(policy), 2 * PAGE);
    inThreads(
        4,
        thread -> {
          for (int i = 0; i < 2000; i++) {
            byte[] message = ByteBuffer.allocate(8 + i % 300).putInt(thread).putInt(i).array();
            store.run(
                tx -> {
                  Fifo.append(tx.memory(file), PAGE, message);
                  tx.memory(file).addLong(0, 1);
                });
          }
        });
    assertThat(store.stats().aborts()).isZero();
    assertThat(get(0)).isEqualTo(8000);
    int[] next = new int[4];
    for (int i = 0; i < 8000; i++) {
      ByteBuffer message = ByteBuffer.wrap(store.update(tx -> Fifo.poll(tx.memory(file), PAGE)));
      assertThat(message.getInt(4)).isEqualTo(next[message.getInt(0)]++);
    }
  }

  @Test
  void readingOnesOwnSumMakesItADependency() {
    open();
    try (Transaction reader = store.begin();
        Transaction blind = store.begin()) {
      reader.memory(file).addLong(0, 5);
      blind.memory(file).addLong(0, 7);
      blind.memory(file).getLong(64);
      assertThat(reader.memory(file).getLong(0)).isEqualTo(5);
      put(0, 100);
      assertThat(commits(reader)).isFalse();
      blind.commit();
    }
    assertThat(get(0)).isEqualTo(107);
  }

  @Test
  void queueIsInCommitOrderAndReusesSpace() {
    open(FAST, PAGE);
    try (Transaction x = store.begin();
        Transaction y = store.begin()) {
      Fifo.append(x.memory(file), 0, "1".getBytes(US_ASCII));
      Fifo.append(y.memory(file), 0, "2".getBytes(US_ASCII));
      y.commit();
      x.commit();
    }
    assertThat(poll()).asString().isEqualTo("2");
    assertThat(poll()).asString().isEqualTo("1");
    assertThat(poll()).isNull();
    for (int i = 0; i < 2000; i++) {
      store.run(tx -> Fifo.append(tx.memory(file), 0, new byte[5000]));
      assertThat(poll()).hasSize(5000);
    }
    assertThat(store.<Long>read(file, Memory::size)).isLessThan(10 * PAGE);
  }

  @Test
  void damagedQueueFailsTheAppendAlone() {
    open();
    put(0, 1L << 50);
    assertThatThrownBy(() -> store.run(tx -> Fifo.append(tx.memory(file), 0, new byte[1])))
        .isInstanceOf(CorruptStoreException.class);
    put(0, 0);
    assertThat(poll()).isNull();
  }

  @Test
  void effectsSurviveARolledBackWindow() {
    open();
    try (Transaction tx = store.begin()) {
      Memory memory = tx.memory(file);
      memory.addLong(0, 5);
      Fifo.append(memory, PAGE, new byte[] {1});
      try (Transaction nested = tx.beginNested()) {
        nested.window(file);
      }
      assertThat(tx.window(file).getLong(0)).isEqualTo(5);
      memory.putLong(0, 100);
      Fifo.append(tx.window(file), PAGE, new byte[] {2});
      assertThat(Fifo.poll(memory, PAGE)).containsExactly(1);
      tx.commit();
    }
    assertThat(get(0)).isEqualTo(100);
    assertThat(store.<byte[]>update(tx -> Fifo.poll(tx.memory(file), PAGE))).containsExactly(2);
  }

  private byte[] poll() {
    return store.update(tx -> Fifo.poll(tx.memory(file), 0));
  }
}
