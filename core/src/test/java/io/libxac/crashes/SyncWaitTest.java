package io.libxac.crashes;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.libxac.CommitUnknownException;
import io.libxac.Internals;
import io.libxac.Options;
import io.libxac.XacException;
import io.libxac.fixtures.FailingSyncs;
import io.libxac.fixtures.StoreFixture;
import io.libxac.threads.Backoff;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** Who waits for a sync of the log, and who shares one. */
class SyncWaitTest extends StoreFixture {
  private final FailingSyncs disk = new FailingSyncs();

  @BeforeEach
  void openOnAWatchedDisk() {
    store = Internals.open(storeFolder(), Options.defaults(), disk.disk);
    file = store.map(dataFile(), 16 * PAGE);
    put(0, 1);
  }

  @Test
  void anExceptionTellsNothingThatIsNotSynced() {
    CompletableFuture<Void> syncing = new CompletableFuture<>();
    CompletableFuture<Void> read = new CompletableFuture<>();
    AtomicBoolean released = new AtomicBoolean();
    disk.beforeSync =
        () -> {
          syncing.complete(null);
          read.join();
          Backoff.sleep(100_000_000);
          released.set(true);
        };
    CompletableFuture<Void> writer = CompletableFuture.runAsync(() -> put(0, 2));
    syncing.join();
    Throwable answer =
        catchThrowable(
            () ->
                store.run(
                    tx -> {
                      long found = tx.memory(file).getLong(0);
                      read.complete(null);
                      throw new ArithmeticException("found " + found);
                    }));
    assertThat(released).isTrue();
    assertThat(answer).hasMessage("found 2");
    writer.join();
  }

  @Test
  void anExceptionSaysIfTheSyncFailed() {
    disk.failing = true;
    assertThatThrownBy(() -> put(0, 2)).isInstanceOf(CommitUnknownException.class);
    Throwable answer = catchThrowable(() -> store.run(tx -> tx.memory(file).getLong(-1)));
    assertThat(answer).isInstanceOf(IndexOutOfBoundsException.class);
    assertThat(answer.getSuppressed()).singleElement().isInstanceOf(XacException.class);
    assertThatThrownBy(store::close).isInstanceOf(XacException.class);
  }

  /** The writers stop one by one, so again and again a group waits for one that never comes. */
  @Test
  void writersShareSyncsAndOutlastTheirGroup() throws Exception {
    disk.beforeSync = () -> Backoff.sleep(2_000_000);
    int before = disk.syncs.get();
    inThreads(
        8,
        writer -> {
          for (int i = 1; i <= 40 + 3 * writer; i++) {
            put((long) writer * PAGE, i);
          }
        });
    assertThat(disk.syncs.get() - before).isLessThan(8 * 40);
    for (int writer = 0; writer < 8; writer++) {
      assertThat(get((long) writer * PAGE)).isEqualTo(40 + 3 * writer);
    }
  }
}
