package io.libxac.windows;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.junit.jupiter.api.Assumptions.assumeFalse;

import com.sun.jna.Pointer;
import io.libxac.MappedFile;
import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.WindowMode;
import io.libxac.fixtures.StoreFixture;
import io.libxac.fixtures.Way;
import io.libxac.testing.Child;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.LongBuffer;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** What a thread's window keeps between transactions, and what speculation may and may not cost. */
class KeptWindowTest extends StoreFixture {
  private ByteBuffer bytes(Transaction tx) {
    return tx.window(file).buffer(0, 16 * PAGE);
  }

  /** Returns a buffer whose first page stays writable, with 5 in its first long. */
  private ByteBuffer heatFirstPage() {
    ByteBuffer kept = store.update(this::bytes);
    for (int i = 0; i < 5; i++) {
      store.run(tx -> bytes(tx).putLong(0, kept.getLong(0) + 1));
    }
    return kept;
  }

  @Test
  void keptWrapperShowsEachLaterTransaction() {
    open();
    LongBuffer wrapper = store.update(tx -> bytes(tx).asLongBuffer());
    for (long round = 1; round <= 50; round++) {
      put(PAGE, round);
      store.run(
          tx -> {
            tx.window(file);
            wrapper.put(0, wrapper.get(0) + wrapper.get(PAGE / 8));
          });
    }
    assertThat(get(0)).isEqualTo(50 * 51 / 2);
  }

  @Test
  void strayStoreToAWritablePageIsUndoneAndReported() {
    assumeFalse(Hook.isInstalled(), "with the agent the store itself throws");
    open();
    List<Runnable> followers =
        List.of(
            () -> store.run(this::bytes),
            () -> store.query(this::bytes),
            () -> put(PAGE, 1),
            () -> store.run(tx -> tx.memory(file).putLong(PAGE, 1)));
    for (Runnable next : followers) {
      put(0, 0);
      heatFirstPage().putLong(8, 99);
      assertThatIllegalStateException()
          .isThrownBy(next::run)
          .withMessageContainingAll(dataFile().toString(), "written outside a transaction");
      store.run(tx -> bytes(tx).putLong(16, bytes(tx).getLong(8) + bytes(tx).getLong(0)));
      assertThat(List.of(get(0), get(8), get(16), get(PAGE))).containsExactly(5L, 0L, 5L, 0L);
    }
    heatFirstPage().putLong(8, 99);
    assertThatIllegalStateException().isThrownBy(store::close).withMessageContaining("outside");
    open();
    assertThat(get(8)).isZero();
  }

  @Test
  void overflowInsideWindowLeavesNoKeptBufferStale() {
    open();
    ByteBuffer kept = heatFirstPage();
    for (long round = 1; round <= 10; round++) {
      put(0, round);
      long seen;
      try (Transaction tx = store.beginQuery()) {
        askAtEveryDepth(tx);
        tx.window(file);
        seen = kept.getLong(0);
      } catch (IllegalStateException refused) {
        assertThat(refused).hasMessageContaining("failed to open earlier");
        seen = store.query(tx -> bytes(tx).getLong(0));
      }
      assertThat(seen).isEqualTo(round);
    }
  }

  /** Overflows the stack, and calls {@code window} on the way back until one call returns. */
  private void askAtEveryDepth(Transaction tx) {
    try {
      askAtEveryDepth(tx);
    } catch (StackOverflowError deeper) {
      tx.window(file);
    }
  }

  @Test
  void storeToAWritablePageInAQueryIsUndoneAndReported() {
    open();
    heatFirstPage();
    assertThatIllegalStateException()
        .isThrownBy(() -> store.query(tx -> bytes(tx).putLong(0, 99)))
        .withMessageContaining("written in a query");
    assertThat(store.<Long>query(tx -> bytes(tx).getLong(0))).isEqualTo(5);
  }

  @Test
  void storePastTheEndInTheLastPageIsCaught() {
    open(FAST, PAGE + 8);
    assertThatIllegalStateException()
        .isThrownBy(
            () -> store.run(tx -> new Pointer(tx.window(file).address()).setLong(PAGE + 8, 1)))
        .withMessageContaining("past the end");
    store.run(tx -> tx.memory(file).grow(2 * PAGE));
    assertThat(store.<Long>query(tx -> tx.window(file).buffer(PAGE, 16).getLong(8))).isZero();
  }

  @Test
  void rerunForSpeculationIsNoAbortAndNoAttempt() {
    assumeFalse(Hook.isInstalled(), "with the agent an update does not speculate");
    open(FAST.withMaxAttempts(1), 16 * PAGE);
    int[] runs = {0};
    store.run(
        tx -> {
          bytes(tx).putLong(0, bytes(tx).getLong(PAGE) + 1);
          put(2 * PAGE, ++runs[0]);
        });
    assertThat(runs[0]).isEqualTo(2);
    assertThat(get(0)).isEqualTo(1);
    assertThat(store.stats().aborts()).isZero();
  }

  @Test
  void uncapturedReadStillConflicts() {
    open();
    heatFirstPage();
    store.run(
        tx -> {
          long seen = bytes(tx).getLong(PAGE);
          if (seen == 0) {
            put(PAGE, 7);
          }
          bytes(tx).putLong(0, seen);
        });
    assertThat(get(0)).isEqualTo(7);
  }

  @ParameterizedTest
  @EnumSource
  void onlySpeculativeModeLetsOtherPagesFailAnExplicitUpdate(WindowMode mode) {
    assumeFalse(Hook.isInstalled(), "with the agent an update does not speculate");
    open(FAST.withWindowMode(mode), 16 * PAGE);
    for (int attempt = 1; attempt <= 2; attempt++) {
      try (Transaction tx = store.begin()) {
        bytes(tx).putLong(0, attempt);
        put(PAGE, attempt);
        assertThat(commits(tx)).isEqualTo(mode != WindowMode.SPECULATIVE || attempt == 2);
      }
    }
  }

  @Test
  void storesCountAsLinesForCheckedRivals() {
    open();
    try (Transaction rival = store.begin()) {
      rival.memory(file).putLong(128, rival.memory(file).getLong(64) + 1);
      store.run(tx -> bytes(tx).putLong(0, 5));
      rival.commit();
    }
    assertThat(List.of(get(0), get(128))).containsExactly(5L, 1L);
  }

  @Test
  void scanMakesNoCopyAndIdleWindowsGiveMemoryBack() throws IOException {
    open(FAST, 1L << 30);
    long before = framesKib();
    store.query(
        tx -> {
          ByteBuffer all = tx.window(file).buffer(0, 1 << 30);
          assertThat(IntStream.range(0, 1 << 18).mapToLong(p -> all.getLong(p * PAGE)).sum())
              .isZero();
          return assertThat(framesKib() - before).isLessThan(1024);
        });
    store.run(
        tx -> {
          Way.MAPPED.of(tx, file).putBytes(0, new byte[32 << 20], 0, 32 << 20);
          assertThat(framesKib() - before).isGreaterThan(31 << 10);
        });
    assertThat(framesKib() - before).isLessThan(10 << 10);
  }

  /** The memory behind all of this process's windows. */
  private static long framesKib() {
    try (Child du =
        Child.run(
            List.of(
                "sh",
                "-c",
                "find /proc/$PPID/fd -lname '*libxac-window*' -exec stat -L -c %b {} + 2>&-; echo 0"))) {
      return du.succeed().stream().mapToLong(Long::parseLong).sum() / 2;
    }
  }

  @Test
  void endedThreadsWindowServesTheNext() throws InterruptedException {
    open();
    Set<Long> addresses = ConcurrentHashMap.newKeySet();
    for (int i = 0; i < 20; i++) {
      Thread thread = new Thread(() -> store.run(tx -> addresses.add(tx.window(file).address())));
      thread.start();
      thread.join();
    }
    assertThat(addresses).hasSize(1);
  }

  @Tag("soak")
  @Test
  @Timeout(3600)
  void hundredThousandStoresComeAndGo() {
    for (long i = 0; i < 100_000; i++) {
      try (Store brief = Store.open(folder.resolve("s" + i % 50), FAST)) {
        MappedFile data = brief.map(folder.resolve("f" + i % 50), PAGE);
        boolean raw = i % 3 == 0;
        long visits =
            brief.update(
                tx -> {
                  assertThat(raw ? tx.window(data).address() : 1).isPositive();
                  ByteBuffer buffer = tx.window(data).buffer(0, 8);
                  return buffer.putLong(0, buffer.getLong(0) + 1).getLong(0);
                });
        assertThat(visits).isEqualTo(i / 50 + 1);
      }
    }
  }

  /** A hot page's stores are found by comparing it with its twin, which must follow a rollback. */
  @Test
  void aHotPageThatGoesBackToEarlierBytesIsStillCommitted() {
    open();
    for (long n = 0; n < 4; n++) {
      long value = n;
      store.run(tx -> tx.window(file).buffer(0, PAGE).putLong(0, value));
    }
    store.run(
        tx -> {
          ByteBuffer page = tx.window(file).buffer(0, PAGE);
          try (Transaction undone = tx.beginNested()) {
            page.putLong(0, 7);
          }
          page.putLong(0, 7);
        });
    assertThat(get(0)).isEqualTo(7);
    store.run(
        tx -> {
          tx.memory(file).putLong(0, 8);
          tx.window(file).buffer(0, PAGE).putLong(0, 7);
        });
    assertThat(get(0)).isEqualTo(7);
  }
}
