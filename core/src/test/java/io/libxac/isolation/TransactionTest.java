package io.libxac.isolation;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatIndexOutOfBoundsException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.libxac.Access;
import io.libxac.ConflictPolicy;
import io.libxac.Durability;
import io.libxac.Internals;
import io.libxac.Memory;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.StoreFullException;
import io.libxac.Transaction;
import io.libxac.XacException;
import io.libxac.fixtures.StoreFixture;
import io.libxac.fixtures.Way;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.util.function.Function;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class TransactionTest extends StoreFixture {
  @ParameterizedTest
  @EnumSource
  void theUsersFileStaysPlain(Durability durability) throws IOException {
    Files.writeString(dataFile(), "hello, world");
    open(Options.defaults().withDurability(durability), 3);
    store.run(tx -> tx.window(file).putByte(0, (byte) 'j'));
    store.run(tx -> tx.memory(file).putByte(11, (byte) 'm'));
    store.close();
    assertThat(dataFile()).hasContent("jello, worlm");
    assertThat(storeFolder().toFile().list())
        .extracting(name -> name.replaceAll("[0-9a-f]{16}", "H"))
        .containsExactlyInAnyOrder("xac.catalog", "xac.lock", "xac.sums.H");
  }

  @ParameterizedTest
  @EnumSource
  void failedNestedUpdateUndoesOnlyItsOwnWrites(Way way) {
    open();
    store.run(
        outer -> {
          Memory memory = way.of(outer, file);
          memory.putLong(0, 1);
          store.run(inner -> way.of(inner, file).putLong(8, 2));
          assertThatIndexOutOfBoundsException()
              .isThrownBy(
                  () ->
                      store.run(
                          inner -> {
                            memory.putLong(0, 99);
                            memory.grow(20 * PAGE);
                            memory.putLong(19 * PAGE, 99);
                            memory.putLong(20 * PAGE, 99);
                          }));
          assertThatIndexOutOfBoundsException().isThrownBy(() -> memory.getLong(19 * PAGE));
          assertThat(get(0) + get(8)).isEqualTo(3);
        });
    assertThat(get(0) + get(8)).isEqualTo(3);
    assertThat(store.<Long>read(file, Memory::size)).isEqualTo(16 * PAGE);
  }

  @Test
  void timestampsOrderWritersAcrossStoresAndRestarts() {
    long last = 0;
    for (Durability durability : Durability.values()) {
      Options options = Options.defaults().withDurability(durability);
      open(options, PAGE);
      try (Store first = store;
          Store second = Store.open(storeFolder(), options)) {
        for (Store each : new Store[] {first, second, first}) {
          Transaction tx = each.begin();
          tx.memory(each.map(dataFile(), 0)).addLong(0, 1);
          assertThatIllegalStateException().isThrownBy(tx::commitTimestamp);
          tx.commit();
          assertThat(tx.commitTimestamp()).isGreaterThan(last);
          last = tx.commitTimestamp();
        }
      }
    }
  }

  @ParameterizedTest
  @EnumSource
  void misuseIsNamedAndLosesNothing(Way way) {
    open();
    Transaction tx = store.begin();
    Memory memory = way.of(tx, file);
    memory.putLong(0, 1);
    assertThatIndexOutOfBoundsException().isThrownBy(() -> memory.putLong(16 * PAGE - 7, -1));
    assertThatIndexOutOfBoundsException().isThrownBy(() -> memory.getByte(Long.MIN_VALUE));
    assertThatIndexOutOfBoundsException()
        .isThrownBy(() -> memory.fill(8, Long.MAX_VALUE, (byte) 1));
    assertThatIndexOutOfBoundsException().isThrownBy(() -> memory.copy(0, 8, -1));
    assertThatIllegalArgumentException().isThrownBy(() -> memory.addLong(4, 1));
    assertThatThrownBy(() -> memory.grow(Memory.MAX_SIZE + 1))
        .isInstanceOf(StoreFullException.class)
        .hasMessageContaining("1 TiB");
    Transaction nested = tx.beginNested();
    assertThatIllegalStateException().isThrownBy(tx::commit);
    assertThatIllegalStateException().isThrownBy(tx::beginNested);
    nested.close();
    tx.commit();
    store.run(
        next -> {
          way.of(next, file).getLong(0);
          assertThatIllegalStateException().isThrownBy(() -> memory.putLong(0, 2));
          assertThatIllegalStateException().isThrownBy(tx::commit);
        });
    assertThatIllegalStateException().isThrownBy(() -> store.query(q -> store.update(u -> 0)));
    try (Transaction query = store.beginQuery()) {
      assertThatIllegalStateException().isThrownBy(() -> way.of(query, file).putLong(0, 2));
      assertThatIllegalStateException().isThrownBy(() -> way.of(query, file).grow(1 << 20));
    }
    assertThat(get(0) + get(16 * PAGE - 8)).isEqualTo(1);
  }

  /** Tries a page's first touch with ever more stack, so that each step of it overflows once. */
  @ParameterizedTest
  @EnumSource(names = {"OPTIMISTIC", "OLDEST_WINS"})
  void caughtStackOverflowNeverCommitsHalfAStep(ConflictPolicy policy) {
    open(FAST.withPolicy(policy), PAGE);
    for (int round = 1; round <= 10; round++) {
      put(64, round);
      try (Transaction tx = store.begin()) {
        writeFromTheDeep(tx.memory(file));
        tx.commit();
      } catch (IllegalStateException refused) {
        assertThat(refused).hasMessageContaining("half way");
      }
      assertThat(get(64)).isEqualTo(round);
    }
  }

  private static void writeFromTheDeep(Memory memory) {
    try {
      writeFromTheDeep(memory);
    } catch (StackOverflowError bottom) {
      memory.putLong(0, 1);
    }
  }

  /** With nothing in the pool, a query reads the file without resolving its pages. */
  @ParameterizedTest
  @EnumSource
  void queryOfAnEmptyPoolKeepsItsSnapshot(Durability durability) {
    open(Options.defaults().withDurability(durability), 2 * PAGE);
    put(PAGE, 1);
    store.checkpoint();
    assertThat(Internals.engine(store).session.versions.isEmpty()).isTrue();
    try (Transaction query = store.beginQuery()) {
      Memory memory = query.memory(file);
      assertThat(memory.getLong(0)).isZero();
      store.map(dataFile(), 3 * PAGE);
      put(PAGE, 2);
      store.checkpoint();
      assertThat(get(PAGE)).isEqualTo(2);
      assertThat(memory.getLong(PAGE)).isEqualTo(1);
      assertThatThrownBy(() -> memory.getLong(2 * PAGE))
          .isInstanceOf(IndexOutOfBoundsException.class);
    }
  }

  @Test
  void badPathsAreRefused() throws IOException {
    open();
    assertThatIllegalArgumentException().isThrownBy(() -> store.map(folder, 0));
    assertThatIllegalArgumentException().isThrownBy(() -> store.map(dataFile(), -1));
    assertThatIllegalArgumentException()
        .isThrownBy(() -> store.map(storeFolder().resolve("xac.pool"), 0));
    assertThatIllegalArgumentException().isThrownBy(() -> Store.open(dataFile()));
    assertThatThrownBy(() -> store.map(folder.resolve("no/such"), 0))
        .isInstanceOf(XacException.class);
    assertThat(store.map(Files.createLink(folder.resolve("link"), dataFile()), 0)).isSameAs(file);
    try (Store other = Store.open(folder.resolve("other"))) {
      assertThatIllegalArgumentException().isThrownBy(() -> other.run(tx -> tx.memory(file)));
    }
  }

  @Test
  void systemCallsCanFillAdvisedPages() throws IOException {
    open();
    Files.writeString(folder.resolve("in"), "x".repeat(2 * PAGE));
    try (FileChannel in = FileChannel.open(folder.resolve("in"));
        Transaction tx = store.begin()) {
      ByteBuffer buffer = tx.window(file).buffer(100, 2 * PAGE);
      assertThatThrownBy(() -> in.read(buffer, 0)).isInstanceOf(IOException.class);
      tx.window(file).setPageAccess(100, 2 * PAGE, Access.READ_WRITE);
      assertThat(in.read(buffer, 0)).isEqualTo(2 * PAGE);
      tx.commit();
    }
    assertThat(get(2 * PAGE)).isEqualTo(0x7878787878787878L);
  }

  @Test
  void readAllocatesNothingAndUpdateLittle() {
    assumeTrue(Store.supportsMappedAccess(), "asking the JVM for a failed access allocates");
    open();
    put(0, 1);
    Function<Memory, Boolean> body = memory -> memory.getLong(0) + memory.getLong(PAGE) > 0;
    assertThat(bytesAllocatedEach(() -> store.read(file, body))).isZero();
    assertThat(bytesAllocatedEach(() -> put(0, 1))).isLessThan(512);
  }

  private static long bytesAllocatedEach(Runnable operation) {
    com.sun.management.ThreadMXBean threads =
        (com.sun.management.ThreadMXBean) ManagementFactory.getThreadMXBean();
    operation.run();
    long before = threads.getCurrentThreadAllocatedBytes();
    for (int i = 0; i < 50_000; i++) {
      operation.run();
    }
    return (threads.getCurrentThreadAllocatedBytes() - before) / 50_000;
  }
}
