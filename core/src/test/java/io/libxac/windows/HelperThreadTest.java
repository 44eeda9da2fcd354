package io.libxac.windows;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.Internals;
import io.libxac.MappedFile;
import io.libxac.Memory;
import io.libxac.Transaction;
import io.libxac.Window;
import io.libxac.fixtures.StoreFixture;
import io.libxac.threads.Backoff;
import java.nio.ByteBuffer;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** Page faults in a helper thread, while the transaction's own thread goes on working. */
class HelperThreadTest extends StoreFixture {
  private static final int PAGES = 40;
  private static final long BAIT = 1L << 30;

  private volatile boolean finished;
  private volatile int wanted = -1;
  private volatile int served = -1;

  /** Each fault moves the snapshot, so the frame that held the size is freed and used again. */
  @Test
  void movingTheSnapshotNeverGivesTheOwnerAFalseSize() throws Exception {
    open(FAST, (PAGES + 64) * PAGE);
    CompletableFuture<?> writer = CompletableFuture.runAsync(this::growAndServe, this::inNewThread);
    try {
      for (int round = 0; round < Integer.getInteger("rounds", 20); round++) {
        try (Transaction tx = store.begin()) {
          ByteBuffer buffer = tx.window(file).buffer(0, PAGES * PAGE);
          CompletableFuture<?> helper =
              CompletableFuture.runAsync(() -> faultOnNewerPages(buffer), this::inNewThread);
          Memory memory = tx.memory(file);
          while (!helper.isDone()) {
            memory.grow(PAGE);
            assertThat(Internals.workspace(tx).sizes().current(0) < BAIT).isTrue();
          }
          helper.get();
        }
        assertThatThrownBy(() -> put(BAIT / 2, 42)).isInstanceOf(IndexOutOfBoundsException.class);
      }
    } finally {
      finished = true;
      writer.get();
    }
  }

  private void inNewThread(Runnable work) {
    new Thread(work).start();
  }

  private void faultOnNewerPages(ByteBuffer buffer) {
    for (int page = 0; page < PAGES; page++) {
      wanted = page;
      while (served != page) {
        Backoff.sleep(20_000);
      }
      buffer.getLong(page * PAGE);
    }
  }

  private void growAndServe() {
    for (long size = (PAGES + 64) * PAGE; !finished; size++) {
      int page = wanted;
      long next = size + 1;
      store.run(
          tx -> {
            Memory memory = tx.memory(file);
            memory.grow(next);
            if (page != served) {
              memory.putLong(page * PAGE, BAIT);
            }
            for (int i = 0; i < 16; i++) {
              memory.putLong((PAGES + i) * PAGE, BAIT);
            }
          });
      served = page;
    }
  }

  @Test
  void ownerMayWriteThroughABufferThatAHelperAskedFor() {
    open();
    MappedFile other = store.map(folder.resolve("other"), PAGE);
    store.run(
        tx -> {
          Window window = tx.window(file);
          CompletableFuture.supplyAsync(
                  () -> {
                    store.query(own -> own.window(other).buffer(0, 8)); // The handler now knows it.
                    return window.buffer(0, 8);
                  },
                  this::inNewThread)
              .join()
              .putLong(0, 4);
        });
    assertThat(get(0)).isEqualTo(4);
  }

  @Test
  void storesAreKeptWhileTheOwnerOpensNestedTransactions() throws Exception {
    int pages = 2000;
    open(FAST, pages * PAGE);
    for (long round = 1; round <= 10; round++) {
      long value = round;
      try (Transaction tx = store.begin()) {
        ByteBuffer buffer = tx.window(file).buffer(0, pages * PAGE);
        CompletableFuture<?> helper =
            CompletableFuture.runAsync(
                () -> IntStream.range(0, pages).forEach(p -> buffer.putLong(p * PAGE, value)));
        while (!helper.isDone()) {
          tx.beginNested().commit();
        }
        helper.get();
        tx.commit();
      }
      assertThat(IntStream.range(0, pages).filter(page -> get(page * PAGE) != value)).isEmpty();
    }
  }
}
